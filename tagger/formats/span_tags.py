"""From spans of characters to tags of words, with a count of the spans that do not fit."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import Tags
from tagger.schemes import WordSpan, detect_scheme, split_tag, tags_for, with_letter
from tagger.symbols import BOS_TAG, EOS_TAG
from tagger.text.characters import composed, with_plain_spaces
from tagger.text.clusters import inner_places
from tagger.text.sentences import Span

# Each follows a count, as in "2 spans".
OVERLAPPING = "left out for overlapping another, at least as long"
UNALIGNED = "left out for offsets that cannot be aligned with the text"
WIDENED = "widened, as an end cannot be aligned with the edge of a {}"


class LabelledSpan(NamedTuple):
    start: int  # in characters
    end: int
    label: str

    def __str__(self) -> str:
        return f"{self.label[:40]} at {self.start}-{self.end}"


class Location(NamedTuple):
    line: int
    record: int | None = None  # its number, in a file whose records may all be on one line
    offset: int = 0  # of the text, if the file's offsets count from the start of a whole document


class SpanTagger:
    """Spells the tags as the model does. `has_spans` says whether the sample showed any."""

    def __init__(self, sample: Sample, has_spans: bool, is_plain: bool = False) -> None:
        self.notes = sample.notes
        known = [tag for tag in sample.known_tags if tag not in (BOS_TAG, EOS_TAG)]
        self.scheme = sample.options.scheme or detect_scheme(known) or "BIO"
        if is_plain:
            self.scheme = "none"
        self.spellings = {split_tag(with_letter(t, self.scheme)): t for t in sorted(known)[::-1]}
        # A tool also exports texts that nobody has annotated yet, with an empty list of spans.
        self.is_annotated = has_spans or sample.goes_on or not sample.guessing

    def count(self, span: object, why: str, where: Location) -> None:
        if isinstance(span, LabelledSpan):
            span = span._replace(start=span.start + where.offset, end=span.end + where.offset)
        record = f" in record {where.record:,}" if where.record else ""
        self.notes.count(where.line, "span", why, example=f"{span}{record}")

    def fitted(
        self, spans: Sequence[LabelledSpan], text: str, where: Location
    ) -> dict[LabelledSpan, int]:
        """Return the spans that tags can stand for, in order, each with its place among the given.

        White space is trimmed off them. Of two that overlap, the longer stays, or else the first.
        """
        if spans and not self.is_annotated:
            self.is_annotated = True
            cause = "the first span is here, so any texts before it were read as untagged"
            self.notes.odd_line(where.line, f"{cause}; with --format, they have no entities")
        text = with_plain_spaces(text)
        inner = inner_places(text) if spans else set()
        trimmed: dict[LabelledSpan, int] = {}
        for place, span in enumerate(spans):
            if own := self._trimmed(span, text, inner, where):
                trimmed.setdefault(own, place)
        taken = bytearray(len(text))
        kept = []
        for span in sorted(trimmed, key=lambda span: span.start - span.end):
            if taken.find(1, span.start, span.end) >= 0:
                self.count(span, OVERLAPPING, where)
            else:
                taken[span.start : span.end] = b"\1" * (span.end - span.start)
                kept.append(span)
        return {span: trimmed[span] for span in sorted(kept)}

    def _trimmed(
        self, span: LabelledSpan, text: str, inner: set[int], where: Location
    ) -> LabelledSpan | None:
        covered = text[span.start : span.end]
        if span.start < 0 or not span.start < span.end <= len(text) or covered.isspace():
            self.count(span, UNALIGNED, where)
            return None
        start = span.end - len(covered.lstrip())
        end = span.start + len(covered.rstrip())
        if start in inner or end in inner:
            self.count(span, WIDENED.format("whole character"), where)
        while start in inner:
            start -= 1
        while end in inner:
            end += 1
        return LabelledSpan(start, end, composed(span.label))

    def tags(self, words: Sequence[Span], spans: Sequence[LabelledSpan]) -> Tags:
        """Tag the words of a sentence that each span has some of."""
        tags: Tags = [None] * len(words)
        starts = [start for start, _ in words]
        ends = [end for _, end in words]
        entities = []
        for start, end, label in spans:
            # The last word of a multiword token may have no character of its own.
            after_last = max(bisect_left(starts, end), bisect_right(ends, end))
            entities.append(WordSpan(label, bisect_right(ends, start), after_last))
        if self.scheme == "none":
            for label, first, after_last in entities:
                tags[first:after_last] = [label] * (after_last - first)
        elif self.is_annotated:
            tags = list(map(self.spelled, tags_for(entities, len(words), self.scheme)))
        return tags

    def spelled(self, tag: str) -> str:
        """A model may have `PER-B` or `B_PER` for `B-PER`."""
        if tag == "O":
            return tag
        return self.spellings.get(split_tag(with_letter(tag, self.scheme)), tag)
