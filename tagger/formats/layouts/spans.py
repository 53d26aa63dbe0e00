"""JSON records of a text and its entities as character offsets, as annotation tools export them."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import count

from tagger.formats.guessing import names, span_keys
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.span_choice import SpanChoice
from tagger.formats.json_records import JsonPart
from tagger.formats.json_text import Json, has_half_a_character, value_at, with_value
from tagger.formats.layouts.base import Blocks, Confidence, Passage
from tagger.formats.layouts.json_base import HALF_A_CHARACTER, JsonLayout, is_json
from tagger.formats.layouts.jsonl import has_list_of_words, lists_in, parallel_keys
from tagger.formats.layouts.running import SplitsText, as_passage
from tagger.formats.layouts.span_record import SpanRecord, is_annotated, own_tokens, read_spans
from tagger.formats.span_tags import Location, SpanTagger
from tagger.formats.span_writing import RecordEntities, SpanWriter, usual_example, with_confidence
from tagger.text.records import cut_at_edges, cut_each, joined_within, sentences_around
from tagger.text.sentences import END, FORM, START, TOKEN, Piece

OTHER_TOKENS = "the tokens do not spell the text, so it is split afresh"
NOT_ACCEPTED = "the answer is not accept, so the text is read as untagged"
SEVERAL_ANNOTATIONS = "the text has several annotations, and only the first is read"


class Spans(JsonLayout, SplitsText):
    example = '{"text": "Ann sings", "entities": [[0, 3, "PER"]]}'
    holds_spans = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.keys = SpanChoice(sample)
        self.example_span = self.keys.example or usual_example(self.keys.first, self.keys.key)
        self.holds_confidence = not isinstance(self.example_span, list)
        self.tagger = SpanTagger(sample, has_spans=bool(self.keys.example))
        self.entities = RecordEntities()
        self.numbers = count(1)
        self.spans_read = self.words_cut = 0

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        """A record that has a text may also have lists of words and tags, which then come first."""
        if not is_json(sample):
            return False
        keys = SpanChoice(sample)
        if not keys.records or 2 * len(keys.records) < len(sample.records):
            return False
        objects = [record for record in keys.records if isinstance(record, dict)]
        if keys.with_spans:
            is_asked_for = sample.options.tag_column in keys.with_spans
            return is_asked_for or not any(map(_has_tag_list, objects))
        return not (has_list_of_words(objects, sample) or parallel_keys(objects, sample))

    def __str__(self) -> str:
        if self.keys.tokens_key:
            return f"{self.kind}, {self.keys}, words in key '{self.keys.tokens_key}'"
        whole = ", each as one sentence" if self.keeps_lines_whole else ""
        return f"{self.kind}, {self.keys}, split by {self.splitter.name}{whole}"

    def why_no_tags(self) -> str:
        return f"no record has spans with a start, an end and a label, as in {self.example}"

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        yield from super().read(blocks)
        if self.words_cut > max(2, self.spans_read / 2):
            cause = f"its {self.spans_read:,} spans cut {self.words_cut:,} words"
            remedy = "check that they count characters from 0, and end after the entity"
            self.notes.doubt(f"{cause} between two letters; {remedy}")

    def passages(self, parts: list[JsonPart]) -> list[Passage]:
        records = [self._record(part) for part in parts if part.value is not None]
        split = iter(cut_each(self.splitter, [one.text for one in records if not one.tokens]))
        remaining = iter(records)
        passages = []
        for part in parts:
            if part.value is None:
                passages.append(Passage([], [], [part.text], part.line))
                continue
            record = next(remaining)
            own = [(a, b, TOKEN, record.text[a:b]) for a, b in record.tokens if a < b]
            passages += self._sentences(record, own if record.tokens else next(split))
        return passages

    def _record(self, part: JsonPart) -> SpanRecord:
        number = next(self.numbers)
        text = self.keys.text_of(part.value)
        if text is None:
            raise self.error(part.line, f"record {number:,} has no text; {self.shape}")
        path = self.keys.spans_path(part.value)
        items = value_at(part.value, path)
        if not isinstance(items, list | None):
            cause = f"'{self.keys.key}' is not a list of spans in record {number:,}"
            raise self.error(part.line, f"{cause}; {self.shape}")
        record = SpanRecord(text, part=part, path=path, is_tagged=is_annotated(part.value, items))
        if record.is_tagged:
            where = Location(part.line, number if self.sample.is_document else None)
            record.spans = read_spans(record.items, text, self.tagger, where)
        elif items:
            self.notes.odd_line(part.line, NOT_ACCEPTED)
        if items is None and span_keys.is_label_studio_task(part.value):
            record.path = span_keys.new_prediction_path(part.value)
        if span_keys.has_later_annotation(part.value, path):
            self.notes.odd_line(part.line, SEVERAL_ANNOTATIONS)
        if has_half_a_character(text + "".join(span.label for span in record.spans)):
            raise self.error(part.line, HALF_A_CHARACTER)
        if tokens := span_keys.span_holder(part.value).get(self.keys.tokens_key or "tokens"):
            record.tokens = own_tokens(tokens, text)
            if not record.tokens:
                self.notes.odd_line(part.line, OTHER_TOKENS)
        return record

    def _sentences(self, record: SpanRecord, pieces: list[Piece]) -> list[Passage]:
        text, line, _ = record.part
        if not pieces:
            return [Passage([], [], [text], line, record=record)]
        record.end = pieces[-1][END]
        spans = list(record.spans)
        places = [(span.start, span.end) for span in spans]
        fitted = cut_at_edges(record.text, pieces, places)
        self._count_cuts(len(spans), pieces, fitted)
        if self.tagger.scheme == "none":  # the labels are plain tags, each of one word
            fitted = joined_within(record.text, fitted, places)
        whole = [(0, len(record.text))] if self.keeps_lines_whole else places
        passages = []
        for sentence in sentences_around(record.text, fitted, whole, line):
            self.check_length(len(sentence.forms), line)
            passage = as_passage(sentence, self.splitter)._replace(record=record)
            if record.is_tagged:
                first = bisect_left(places, (sentence.start, 0))
                after_last = bisect_left(places, (sentence.end, 0))
                tags = self.tagger.tags(sentence.spans, spans[first:after_last])
                passage = passage._replace(tags=tags)
            passages.append(passage)
        return passages

    def _count_cuts(self, spans: int, before: list[Piece], after: list[Piece]) -> None:
        """Many cuts between letters are the sign of offsets that count something else."""
        self.spans_read += spans
        if len(after) > len(before):
            starts = {piece[START] for piece in before}
            new = (piece[FORM] for piece in after if piece[START] not in starts)
            self.words_cut += sum(form[0].islower() for form in new)

    def render_with(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        """A record is written with its last sentence. A span that is found again is kept as is."""
        record = passage.record
        if not isinstance(record, SpanRecord):
            return passage.lines[0]
        found = self.entities.add(passage, tags, confidence)
        if found is None:
            return ""
        writer = SpanWriter(
            example=span_keys.first_span(record.items) or self.example_span,
            text=record.text,
            old=record.items,
            tokens=record.tokens,
        )
        items = []
        for span, probability in found:
            items.append(with_confidence(record.spans.get(span) or writer.item(span), probability))
        items += filter(span_keys.is_other_result, record.items)
        # Writing the same items again would change their order and their spacing.
        is_same = set(map(id, items)) == set(map(id, record.items))
        if is_same and (record.is_tagged or not passage.words):
            return record.part.text
        return with_value(record.part.text, record.path, items)


def _has_tag_list(record: dict[str, Json]) -> bool:
    """Does it also have a list of words, and another as long that may be their tags?"""
    lists = lists_in(record)
    lengths = {len(value) for key, value in lists.items() if names.matches(names.WORDS, key)}
    return any(
        len(value) in lengths and not isinstance(value[0], bool)
        for key, value in lists.items()
        if not names.matches([*names.WORDS, *names.OTHERS], key)
    )
