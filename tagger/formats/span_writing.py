"""From the tags of sentences to spans of their text, spelled as a file spells its own."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from tagger.formats.guessing import names
from tagger.formats.guessing.span_keys import is_label_studio_task, is_pair, span_body, span_keys
from tagger.formats.json_text import Json, value_at
from tagger.formats.layouts.base import CONFIDENCE, Confidence, Passage
from tagger.formats.span_tags import LabelledSpan
from tagger.schemes import spans
from tagger.text.sentences import Span

OUR_SPAN = {"start": 0, "end": 0, "label": "", "text": ""}
_TRIPLE = [0, 0, ""]
_DOCCANO_SPAN = {"id": 0, "label": "", "start_offset": 0, "end_offset": 0}
_PRODIGY_SPAN = {"start": 0, "end": 0, "token_start": 0, "token_end": 0, "label": ""}
_LABEL_STUDIO_SPAN = {
    "id": "",
    "from_name": "label",
    "to_name": "text",
    "type": "labels",
    "value": {"start": 0, "end": 0, "text": "", "labels": [""]},
}
_SAME_FOR_ALL = ("from_name", "to_name", "type")  # these name parts of Label Studio's form


class Prediction(NamedTuple):
    span: LabelledSpan
    confidence: float | None


class RecordEntities:
    """Holds the entities of a record's earlier sentences, until its last has been tagged."""

    def __init__(self) -> None:
        self.found: list[Prediction] = []

    def add(
        self, passage: Passage, tags: Sequence[str], confidence: Confidence
    ) -> list[Prediction] | None:
        """Return all the entities of the passage's record, or None if more of it is to come."""
        if passage.split and passage.record:
            self.found += predictions(passage.split.spans, tags, confidence)
            if passage.split.end < passage.record.end:
                return None
        found = self.found
        self.found = []
        return found


def predictions(places: Sequence[Span], tags: Sequence[str], given: Confidence) -> list[Prediction]:
    """`places` are those of the words. Each word of an entity has the whole one's confidence."""
    found = []
    for kind, first, after_last in spans(tags):
        start, _ = places[first]
        _, end = places[after_last - 1]
        found.append(Prediction(LabelledSpan(start, end, kind), given[first] if given else None))
    return found


def usual_example(record: Json, key: str) -> Json:
    """Return a span as the tool would write it, for a file that has shown none."""
    if is_label_studio_task(record):
        return _LABEL_STUDIO_SPAN
    if is_pair(record) or key in ("label", "labels"):
        return _TRIPLE
    if key == "entities" and "relations" in record:
        return _DOCCANO_SPAN
    return _PRODIGY_SPAN if key == "spans" else OUR_SPAN


class SpanWriter:
    """Writes one record's spans like an example, less the keys that were true only of that one."""

    def __init__(
        self, example: Json, text: str, old: Sequence[Json] = (), tokens: Sequence[Span] = ()
    ) -> None:
        """`old` are the record's earlier spans, and `tokens` the places of its own tokens."""
        self.example = example
        self.text = text
        self.token_starts = [start for start, _ in tokens]
        # Relations refer to ids, so a new span must not get the id of an old one.
        ids = [value_at(item, ("id",)) for item in old]
        self.latest_id = max((number for number in ids if isinstance(number, int)), default=0)

    def item(self, span: LabelledSpan) -> Json:
        body = span_body(self.example)
        keys = span_keys(body)
        assert keys
        values: dict[str | int, Json] = {keys.start: span.start, keys.end: span.end}
        values[keys.label] = _label_like(body[keys.label], span.label)
        if isinstance(body, list):
            return [values[place] for place in range(len(values))]
        if keys.text:
            values[keys.text] = self.text[span.start : span.end]
        if self.token_starts:
            values["token_start"] = bisect_right(self.token_starts, span.start) - 1
            values["token_end"] = bisect_right(self.token_starts, span.end - 1) - 1
        if body is not self.example:
            inner = {key: values[key] for key in body if key in values}
            values = {key: self.example.get(key) for key in _SAME_FOR_ALL}
            values["value"] = inner
        if "id" in self.example:
            values["id"] = self._new_id(span)
        return {key: values[key] for key in self.example if key in values}

    def _new_id(self, span: LabelledSpan) -> int | str:
        if isinstance(self.example["id"], str):
            return f"{names.plain(span.label)}-{span.start}-{span.end}"
        self.latest_id += 1
        return self.latest_id


def _label_like(example: Json, label: str) -> Json:
    if isinstance(example, list):
        return [label]
    return int(label) if isinstance(example, int) and label.isdecimal() else label


def with_confidence(item: Json, confidence: float | None) -> Json:
    return item if confidence is None or isinstance(item, list) else item | {CONFIDENCE: confidence}
