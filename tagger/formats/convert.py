"""Write tagged sentences in the layout that they came in or, for --output-format, in another."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import count

from tagger.formats.layouts import Layout, Passage
from tagger.formats.layouts.base import (
    CONFIDENCE,
    KEPT_BY_JSONL,
    UNSAFE_IN_CELL,
    Confidence,
    as_cell,
)
from tagger.formats.layouts.conllu import COLUMNS, CONFIDENCE_KEY, Conllu
from tagger.formats.layouts.escaping import course_line, made_readable, spaces_replaced
from tagger.formats.layouts.in_memory import InMemory
from tagger.formats.layouts.jsonl import LEMMAS_KEY, JsonLines, as_integers
from tagger.formats.layouts.running import Running
from tagger.formats.misc import MiscKey
from tagger.formats.notes import Notes
from tagger.formats.options import CONLLU_TAGS, joint_names, misc_keys, named_columns, split_joint
from tagger.formats.proofreading import Proofreader
from tagger.formats.span_writing import (
    OUR_SPAN,
    RecordEntities,
    SpanWriter,
    predictions,
    with_confidence,
)
from tagger.formats.stand_ins import escaped_in_json
from tagger.formats.treebank_text import TreebankText
from tagger.formats.ud.spacing import Cells, on_one_line, with_spacing
from tagger.formats.ud.strict import StrictWriter, is_out_of_place
from tagger.schemes import with_letters
from tagger.text.sentences import Split, joined

Render = Callable[[Passage, Sequence[str], Confidence], str]


class Converter:
    """Another layout gets only the words and the new tags. `warn` names what was not kept."""

    def __init__(self, source: Layout, notes: Notes, scheme: str | None = None) -> None:
        """`scheme` is that of the tags, or "none" if they are plain and so each a span."""
        self.source = source
        self.scheme = scheme
        self.entities = RecordEntities()
        self.treebank = TreebankText(source) if isinstance(source, Conllu) else None
        self.notes = notes
        self.proofreader = Proofreader(notes)
        self.numbers: Iterator[int | str] = count(1)  # for sent_id
        options = source.sample.options
        name = options.tag_names[0].lower() if options.tag_names else ""
        keys = {key.lower(): key for key in misc_keys(options.remembered)}
        usual = name if name in (*CONLLU_TAGS, *keys) else "upos"
        joint = joint_names(options.remembered)
        names = named_columns(options.tag_column, joint) or joint or [usual]
        self.tag_columns = [keys.get(name, name.upper()) for name in names]

    def renderer(self, format: str | None) -> Render:
        """With no `format`, the source's own is written, or the course's if it has no lines."""
        if not format and not isinstance(self.source, Running | InMemory):
            return self.own_spans if self.source.holds_spans else self.source.render_with
        if format == "spans":
            return self.spans
        write = getattr(self, format or "course")
        same = format == "conllu" and self.source.is_standard_conllu

        def render(passage: Passage, tags: Sequence[str], confidence: Confidence = None) -> str:
            if same and not passage.split:
                return self.source.render_with(passage, tags, confidence)  # keeps the other columns
            if not passage.words:  # a program's empty sentence keeps its line
                return "" if format else self.source.render(passage, tags)
            return write(passage, tags, confidence)

        return render

    def conllu_columns(self, is_split_afresh: bool) -> list[str]:
        """Name the columns of CoNLL-U, or the keys of its MISC, that the tags are written to."""
        if self.source.is_standard_conllu and self.source.choice and not is_split_afresh:
            return list(map(self.source.choice.fields.name, self.source.choice.tag_columns))
        return self.tag_columns

    def misplaced(self, tags: Collection[str], is_split_afresh: bool) -> str | None:
        """Name the column of CoNLL-U that these tags are written to, if UD forbids them there."""
        column, *others = self.conllu_columns(is_split_afresh)
        is_wrong = not others and is_out_of_place(column, tags, self._has_entities)
        return column if is_wrong else None

    @property
    def _has_entities(self) -> bool:
        return self.scheme not in (None, "none")

    def strict_renderer(self, tags: Collection[str], is_split_afresh: bool = False) -> Render:
        """Write CoNLL-U that the official tools accept, for a model with these tags."""
        render = self.renderer("conllu")
        writer = StrictWriter(self.misplaced(tags, is_split_afresh), self._has_entities)

        def strictly(passage: Passage, tags: Sequence[str], confidence: Confidence = None) -> str:
            return writer.mended(passage, render(passage, tags, confidence))

        return strictly

    def warn(self) -> None:
        """Call this when all is written."""
        self.proofreader.check()
        self.source.notes.warn()
        self.notes.warn()

    def own_spans(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        return self.source.render_with(passage, with_letters(tags, self.scheme), confidence)

    def spans(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        """Write a record for each of the source's own or, if it has none, for each sentence."""
        tags = with_letters(tags, self.scheme)
        if passage.record:
            text = passage.record.text
            found = self.entities.add(passage, tags, confidence)
        elif sentence := self._as_text(passage):
            text = sentence.text
            places = [(a - sentence.start, b - sentence.start) for a, b in sentence.spans]
            found = predictions(places, tags, confidence)
        else:
            found = None
        if found is None:
            return ""
        writer = SpanWriter(OUR_SPAN, text)
        entities = [with_confidence(writer.item(span), value) for span, value in found]
        return _json_line({"text": text, "entities": entities})

    def _as_text(self, passage: Passage) -> Split | None:
        if passage.split:
            return passage.split
        if self.treebank:  # which must also see the comments, as they have the text
            placed = list(self.treebank.sentences([passage]))
            return placed[0].split if placed else None
        if not passage.words:
            return None
        return joined(passage.words, [True] * (len(passage.words) - 1), passage.first_line)

    def _pairs(self, passage: Passage, tags: Sequence[str]) -> Iterator[tuple[str, str]]:
        words = spaces_replaced(passage, passage.forms, UNSAFE_IN_CELL, self.notes)
        return zip(words, spaces_replaced(passage, tags, UNSAFE_IN_CELL, self.notes))

    def _lemmas(self, passage: Passage) -> Sequence[str]:
        return spaces_replaced(passage, passage.lemmas or (), UNSAFE_IN_CELL, self.notes)

    def course(self, passage: Passage, tags: Sequence[str], _: Confidence) -> str:
        line = course_line(passage, tags, self.notes)
        if "/" not in "".join(tags):  # which has had its warning
            self.proofreader.add(passage, tags, line)
        return line

    def columns(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        rows = list(map("\t".join, self._pairs(passage, tags)))
        if passage.lemmas is not None:
            rows = [f"{row}\t{lemma}" for row, lemma in zip(rows, self._lemmas(passage))]
        if confidence is not None:
            rows = [f"{row}\t{as_cell(value)}" for row, value in zip(rows, confidence)]
        text = made_readable(passage, "\n".join(rows) + "\n\n", self.notes)
        if passage.lemmas is None:  # or else it is read back by a model, or with --column 2
            self.proofreader.add(passage, tags, text)
        return text

    def conllu(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        if "_" in tags and self.tag_columns != ["FEATS"]:
            cause = "the tag '_' is read back as no tag"
            self.notes.odd_line(passage.line_of(tags.index("_")), f"{cause}; {KEPT_BY_JSONL}")
        pairs = list(self._pairs(passage, tags))
        rows = [self._cells(number, *pair) for number, pair in enumerate(pairs, 1)]
        for row, lemma in zip(rows, self._lemmas(passage)):
            row["LEMMA"] = on_one_line(lemma) if passage.split else lemma
        for row, value in zip(rows, confidence or ()):
            row["MISC"] = CONFIDENCE_KEY.write(row["MISC"], as_cell(value))
        text = " ".join(word for word, _ in pairs)
        lines = []
        if split := passage.split:
            text = on_one_line(split.text)
            rows = list(with_spacing(split, rows))
            if split.opens_paragraph:
                lines.append("# newpar")
        lines += [f"# sent_id = {next(self.numbers)}", f"# text = {text}"]
        lines += ["\t".join(row.get(name) or "_" for name in COLUMNS) for row in rows]
        return made_readable(passage, "\n".join(lines) + "\n\n", self.notes)

    def _cells(self, number: int, word: str, tag: str) -> Cells:
        cells = dict(zip(self.tag_columns, split_joint(tag, len(self.tag_columns))))
        misc = cells.get("MISC", "")
        for name, value in cells.items():
            if name not in COLUMNS:
                misc = MiscKey(name).write(misc, value)
        return cells | {"ID": str(number), "FORM": word, "MISC": misc}

    def jsonl(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        integers = isinstance(self.source, JsonLines) and self.source.integers
        record: dict[str, object] = {"tokens": passage.forms}
        record["tags"] = as_integers(tags) if integers else list(tags)
        if passage.lemmas is not None:
            record[LEMMAS_KEY] = passage.lemmas
        if confidence is not None:
            record[CONFIDENCE] = confidence
        if passage.split:
            record["offsets"] = passage.split.spans
        return _json_line(record)


def _json_line(record: dict[str, object]) -> str:
    return escaped_in_json(json.dumps(record, ensure_ascii=False)) + "\n"
