"""Choose the key of a span file's texts and the key of its spans, from its first records."""

from itertools import chain

from tagger.formats.guessing import names, span_keys
from tagger.formats.guessing.sample import Sample
from tagger.formats.json_text import Json, KeyPath, keys_of, value_at


class SpanChoice:
    """--word-column names the first, and --column the second."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.asked_text = str(sample.options.word_column or "")
        self.records = [r for r in sample.records if span_keys.text_path(r, self.asked_text)]
        self.first = self.records[0] if self.records else {"text": ""}
        self.text_path = span_keys.text_path(self.first, self.asked_text) or ()
        self.keys = keys_of(map(span_keys.span_holder, self.records))
        self.tokens_key = names.best_name(names.TOKENS, self.keys)
        self.with_spans = list(dict.fromkeys(chain(*map(span_keys.keys_with_spans, self.records))))
        self.key = self._key_of_spans() or self._key_for_new_spans()
        self.example = span_keys.first_span(self._items(self.key))  # or None

    def _items(self, key: str) -> list[Json]:
        lists = (value_at(record, span_keys.spans_path(record, key)) for record in self.records)
        return [item for items in lists if isinstance(items, list) for item in items]

    def _key_of_spans(self) -> str | None:
        asked = self.sample.options.tag_column
        if asked in self.with_spans or asked in self._empty_keys():
            return asked
        usable = list(filter(self._may_be_replaced, self.with_spans))
        return span_keys.best_key(usable) if usable else None

    def _may_be_replaced(self, key: str) -> bool:
        """A model of parts of speech must not overwrite entities."""
        sample = self.sample
        if sample.raw:
            return False
        if sample.learning or sample.options.scheme != "none":
            return True
        spans = filter(None, map(span_keys.read_span, self._items(key)))
        return any(span.label in sample.known_tags for span in spans)

    def _key_for_new_spans(self) -> str:
        if span_keys.is_label_studio_task(self.first):
            return "predictions"
        if empty := [key for key in self._empty_keys() if names.matches(span_keys.SPAN_LISTS, key)]:
            return span_keys.best_key(empty)
        is_prodigy = "_input_hash" in self.keys
        key = "spans" if is_prodigy else "entities"
        while key in self.keys:
            key = f"predicted_{key}"
        return key

    def _empty_keys(self) -> list[str]:
        holders = list(map(span_keys.span_holder, self.records))
        return [key for key in self.keys if all(one.get(key) in (None, []) for one in holders)]

    def has_key(self, label: str) -> bool:
        return label in (self.key, self.text_path[-1])

    def text_of(self, record: Json) -> str | None:
        text = value_at(record, self.text_path)
        if isinstance(text, str):
            return text
        path = span_keys.text_path(record, self.asked_text)
        return value_at(record, path) if path else None

    def spans_path(self, record: Json) -> KeyPath:
        """Files from two tools may have been joined, or the sample may have had no spans."""
        key = self.key
        if key not in span_keys.span_holder(record) and not self.sample.raw:
            others = [k for k in span_keys.keys_with_spans(record) if k not in self.with_spans]
            key = span_keys.best_key(others) if others else key
        return span_keys.spans_path(record, key)

    def __str__(self) -> str:
        place = self.text_path[-1]
        parts = [f"texts in key '{place}'" if isinstance(place, str) else "a text in each pair"]
        if self.example:
            parts.append(f"spans in key '{self.key}'")
        else:
            parts.append(f"no spans at the start, so key '{self.key}' gets them")
        if unused := [key for key in self.with_spans if key != self.key]:
            parts.append(f"key '{unused[0]}' unused (--column picks it)")
        return ", ".join(parts)
