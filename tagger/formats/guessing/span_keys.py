"""Where a JSON record has its text and its spans, and how it spells a span.

Every annotation tool has its own keys, so they are found by their names and their shapes.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from tagger.formats.guessing import names
from tagger.formats.json_text import Json, KeyPath, value_at
from tagger.formats.span_tags import LabelledSpan

# In each list, an earlier pattern is preferred.
TEXTS = ["text", "data|content|sentence|document|utterance|raw|input", ".*text.*"]
SPAN_LISTS = ["entities|ents|spans", "labels?|ner|annotations?|completions"]
_STARTS = ["(char)?(start|begin)(offset|char|index|idx|pos|position)?"]
_ENDS = ["(char)?(end|stop)(offset|char|index|idx|pos|position)?"]
_LABELS = ["labels?", "(entity)?(type|group|label|name)|entity|tag|category|class"]
_SURFACES = ["text|word"]


class SpanKeys(NamedTuple):
    """Keys of an object, or places in a list."""

    start: str | int
    end: str | int
    label: str | int
    text: str | None = None


def is_pair(record: Json) -> bool:
    """spaCy's training data is pairs such as ["Ann sings", {"entities": [[0, 3, "PER"]]}]."""
    return isinstance(record, list) and list(map(type, record)) == [str, dict]


def text_path(record: Json, asked: str | None) -> KeyPath | None:
    if is_pair(record):
        return (0,)
    if not isinstance(record, dict):
        return None
    # Label Studio keeps what it was given under "data".
    above = ("data",) if is_label_studio_task(record) else ()
    holder = value_at(record, above)
    keys = [key for key, value in holder.items() if isinstance(value, str)]
    if asked in keys:
        return (*above, str(asked))
    if best := names.best_name(TEXTS, keys):
        return (*above, best)
    has_tokens = names.best_name(names.TOKENS, list(record))
    if keys and (above or (keys_with_spans(record) and not has_tokens)):
        return (*above, max(keys, key=lambda key: len(holder[key])))
    return None


def span_holder(record: Json) -> dict[str, Json]:
    return record[1] if is_pair(record) else record


def spans_path(record: Json, key: str) -> KeyPath:
    """Label Studio has a list of annotations, each with its "result". The first real one counts."""
    path: KeyPath = (1, key) if is_pair(record) else (key,)
    value = value_at(record, path)
    if isinstance(value, list) and isinstance(value_at(value, (0, "result")), list):
        real = [i for i, one in enumerate(value) if not value_at(one, ("was_cancelled",))]
        return (*path, real[0] if real else len(value), "result")
    return (*path, 0, "result") if is_label_studio_task(record) and not value else path


def new_prediction_path(task: Json) -> KeyPath:
    """In a Label Studio task that nobody has annotated, a model's spans must not pass for gold."""
    earlier = task.get("predictions")
    return "predictions", len(earlier) if isinstance(earlier, list) else 0, "result"


def has_later_annotation(record: Json, path: KeyPath) -> bool:
    match path:
        case (*above, int(number), "result"):
            return bool(value_at(record, (*above, number + 1)))
    return False


def is_label_studio_task(record: Json) -> bool:
    return isinstance(value_at(record, ("data",)), dict) and "text" not in record


def keys_with_spans(record: Json) -> list[str]:
    found = []
    for key, value in span_holder(record).items():
        items = value_at(record, spans_path(record, key)) if value else None
        if isinstance(items, list) and not names.matches(names.WORDS, key) and first_span(items):
            found.append(key)
    return found


def best_key(keys: Sequence[str]) -> str:
    return names.best_name(SPAN_LISTS, keys) or keys[0]


def span_body(item: Json) -> Json:
    """Label Studio has the span itself under "value"."""
    return item["value"] if isinstance(value_at(item, ("value",)), dict) else item


def span_keys(body: Json) -> SpanKeys | None:
    if isinstance(body, dict):
        return _keys_among(tuple(body))
    if not isinstance(body, list) or len(body) < 3:
        return None
    keys = SpanKeys(1, 2, label=0) if _offset(body[0]) is None else SpanKeys(0, 1, label=2)
    return keys if isinstance(body[int(keys.label)], str) else None  # or it may be a box's corners


@lru_cache(maxsize=256)
def _keys_among(keys: tuple[str, ...]) -> SpanKeys | None:
    start = names.best_name(_STARTS, keys)
    end = names.best_name(_ENDS, keys)
    label = names.best_name(_LABELS, keys)
    if not (start and end and label):
        return None
    return SpanKeys(start, end, label, text=names.best_name(_SURFACES, keys))


def read_span(item: Json) -> LabelledSpan | None:
    body = span_body(item)
    if not (keys := span_keys(body)):
        return None
    start = _offset(body[keys.start])
    end = _offset(body[keys.end])
    label = body[keys.label]
    if isinstance(label, list) and label:
        label = label[0]
    if start is None or end is None or label == "" or type(label) not in (str, int):
        return None
    return LabelledSpan(start, end, str(label))


def later_labels(item: Json) -> list[str]:
    """Label Studio lets one span have several labels, of which `read_span` takes the first."""
    body = span_body(item)
    keys = span_keys(body)
    labels = body[keys.label] if keys else None
    return list(map(str, labels[1:])) if isinstance(labels, list) else []


def own_text(item: Json) -> str | None:
    """Return the characters that a span says it covers, if it does say."""
    body = span_body(item)
    keys = span_keys(body)
    text = body[keys.text] if keys and keys.text else None
    return text if isinstance(text, str) else None


def is_other_result(item: Json) -> bool:
    """Label Studio lists relations and choices among the spans."""
    return isinstance(item, dict) and "type" in item and not span_keys(span_body(item))


def first_span(items: Iterable[Json]) -> Json:
    for item in items:
        if read_span(item):
            return item
    return None


def _offset(value: Json) -> int | None:
    """A spreadsheet may have made 7 into 7.0 or "7"."""
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 16:
        return int(value)
    is_whole = type(value) is int or (isinstance(value, float) and value.is_integer())
    return int(value) if is_whole else None
