"""One JSON record of a text: its spans, and any tokens of its own."""

from dataclasses import dataclass, field
from itertools import accumulate

from tagger.formats.guessing import names
from tagger.formats.guessing.span_keys import is_other_result, later_labels, own_text, read_span
from tagger.formats.json_records import JsonPart
from tagger.formats.json_text import Json, KeyPath, value_at
from tagger.formats.layouts.base import TextRecord
from tagger.formats.span_tags import OVERLAPPING, UNALIGNED, LabelledSpan, Location, SpanTagger
from tagger.text.sentences import Span, places_of


@dataclass(kw_only=True)
class SpanRecord(TextRecord):
    part: JsonPart
    path: KeyPath  # to its list of spans, which may be missing
    is_tagged: bool
    # Each as it was fitted to the text, and as the file has it
    spans: dict[LabelledSpan, Json] = field(default_factory=dict)
    tokens: list[Span] = field(default_factory=list)  # its own. One of white space is empty

    @property
    def items(self) -> list[Json]:
        return value_at(self.part.value, self.path) or []


def is_annotated(record: Json, items: Json) -> bool:
    """Prodigy and Label Studio's JSON-MIN leave the list out if a text has no entities."""
    answer = value_at(record, ("answer",))
    if answer in ("reject", "ignore"):
        return False
    is_done = answer == "accept" or value_at(record, ("annotation_id",)) not in (None, "")
    return items is not None or is_done


def read_spans(
    items: list[Json], text: str, tagger: SpanTagger, where: Location
) -> dict[LabelledSpan, Json]:
    found: dict[LabelledSpan, Json] = {}
    in_code_points: dict[int, int] = {}
    for item in items:
        span = read_span(item)
        if span and not _has_own_text(span, item, text):
            in_code_points = in_code_points or _from_utf16(text)
            start = in_code_points.get(span.start, -1)
            span = span._replace(start=start, end=in_code_points.get(span.end, -1))
        if span and _has_own_text(span, item, text):
            found.setdefault(span, item)
            for label in later_labels(item):
                tagger.count(span._replace(label=label), OVERLAPPING, where)
        elif not is_other_result(item):
            tagger.count(read_span(item) or f"{item!r:.60}", UNALIGNED, where)
    given = list(found.values())
    return {span: given[place] for span, place in tagger.fitted(list(found), text, where).items()}


def _has_own_text(span: LabelledSpan, item: Json, text: str) -> bool:
    """Tools differ on case, and on how to write a line break, so only the letters must agree."""
    claimed = own_text(item)
    covered = text[span.start : span.end]
    if claimed is None or claimed == covered:
        return True
    return names.plain(claimed.replace("\\n", " ")) == names.plain(covered)


def _from_utf16(text: str) -> dict[int, int]:
    """A tool that runs in a browser may count an emoji as two characters."""
    units = accumulate((2 if character > "\uffff" else 1 for character in text), initial=0)
    return {unit: place for place, unit in enumerate(units)}


def own_tokens(tokens: Json, text: str) -> list[Span]:
    """Find a record's tokens in its text, or return nothing if they do not spell it."""
    if not isinstance(tokens, list):
        return []
    forms = [_form(token, text) for token in tokens]
    return places_of(forms, text)


def _form(token: Json, text: str) -> str:
    start = value_at(token, ("start",))
    end = value_at(token, ("end",))
    form = value_at(token, ("text",)) if isinstance(token, dict) else token
    if form is None and isinstance(start, int) and isinstance(end, int):
        return text[start:end]
    return str(form)
