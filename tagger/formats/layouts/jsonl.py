"""JSON records of words, as Hugging Face datasets have them: `{"tokens": [...], "tags": [...]}`."""

import json
import re
from collections.abc import Sequence

from tagger.formats.guessing import names
from tagger.formats.guessing.choice import ColumnChoice, choose
from tagger.formats.guessing.column_checks import check_choice
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.lists import find_pairing, items
from tagger.formats.guessing.sample import Sample
from tagger.formats.json_records import JsonPart, parse
from tagger.formats.json_text import Json, has_half_a_character, keys_of, with_value
from tagger.formats.layouts.base import CONFIDENCE, Confidence, Passage
from tagger.formats.layouts.json_base import HALF_A_CHARACTER, JsonLayout, is_json
from tagger.text.characters import composed
from tagger.text.counting import share
from tagger.text.sentences import places_of

LEMMAS_KEY = "lemmas"  # unless the records have a key of their own
NO_LABEL = (None, "", -1, -100)  # the numbers are those of datasets and of transformers
_INTEGER = re.compile("0|[1-9][0-9]{0,15}")


def _text(value: Json) -> str:
    """Return a word or a label as text."""
    if isinstance(value, str):
        return composed(value)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None or value != value else json.dumps(value)  # NaN is pandas' null


def is_sequence(value: Json) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)


def lists_in(record: dict[str, Json]) -> dict[str, list[Json]]:
    """Return those that may hold words or tags, by their keys."""
    return {key: value for key, value in record.items() if value and is_sequence(value)}


def as_integers(tags: Sequence[Json]) -> list[Json]:
    return [int(t) if isinstance(t, str) and _INTEGER.fullmatch(t) else t for t in tags]


def parallel_keys(records: Sequence[dict[str, Json]], sample: Sample) -> list[str]:
    """Return the keys of a sentence and its tags, as in {"text": "we nap", "tags": "P V"}."""
    keys = keys_of(records)
    columns = [[_as_cell(record.get(key)) for record in records] for key in keys]
    pairing = find_pairing(Fields(columns, keys), sample)
    if not (pairing and pairing.word_gap == pairing.tag_gap == " "):
        return []
    return [keys[pairing.words], keys[pairing.tags]]


def _as_cell(value: Json) -> str:
    if is_sequence(value):
        return " ".join(map(_text, value))
    return value if isinstance(value, str) else ""


class JsonLines(JsonLayout):
    ends_sentences = "give each sentence an object of its own"
    example = '{"tokens": ["we", "nap"], "tags": ["P", "V"]}'
    holds_lemmas = True
    choice: ColumnChoice

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        records = [record for record in sample.records if isinstance(record, dict)]
        # Under these keys, a string is a list with spaces between its items.
        self.spaced_keys = []
        if not has_list_of_words(records, sample):
            self.spaced_keys = parallel_keys(records, sample)
        self.choice = choose(self._fields(records), sample)
        keys = self.choice.fields.names
        self.word_key = keys[self.choice.word]
        if records and self.choice.word in self.choice.fields.excluded:
            cause = f"no list of words among the keys {', '.join(keys)}"
            remedy = "see --word-column, or --format spans for a text with offsets"
            raise self.error(self.first, f"{cause}; {self.shape}; {remedy}")
        check_choice(self.choice, sample)
        self.tag_key = self.new_name("tags") if self.choice.adds_column else keys[self.choice.tag]
        given = (self._list(record, self.tag_key) for record in records)
        labels = (label for value in given if isinstance(value, list) for label in value)
        self.integers = not any(isinstance(label, str) for label in labels)

    def _list(self, record: dict[str, Json], key: str) -> Json:
        value = record.get(key)
        return items(value) if isinstance(value, str) and key in self.spaced_keys else value

    def _fields(self, records: list[dict[str, Json]]) -> Fields:
        keys = keys_of(records) or ["tokens"]
        columns: list[list[str]] = [[] for _ in keys]
        excluded = set()
        for column, key in enumerate(keys):
            values = [self._list(record, key) for record in records if record.get(key) is not None]
            if values and share(is_sequence, values) < 0.5:
                excluded.add(column)
            for value in filter(is_sequence, values):
                columns[column] += ["" if item in NO_LABEL else _text(item) for item in value]
        if excluded and not any(columns):  # an empty list, as of relations, is no list of words
            excluded.update(i for i, key in enumerate(keys) if not names.matches(names.WORDS, key))
        return Fields(columns, keys, excluded, "key")

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        return is_json(sample)

    def __str__(self) -> str:
        if self.integers and not self.choice.adds_column:
            return f"{self.kind}, {self.choice} (numbers, so not scored as entities)"
        return f"{self.kind}, {self.choice}"

    def passages(self, parts: list[JsonPart]) -> list[Passage]:
        return list(map(self._passage, parts))

    def _passage(self, part: JsonPart) -> Passage:
        text, number, record = part
        passage = Passage([], [], [text], number)
        if record is None:
            return passage
        if not isinstance(record, dict):
            raise self.error(number, f"not an object; {self.shape}")
        words = self._list(record, self.word_key)
        labels = self._list(record, self.tag_key)
        if not is_sequence(words):
            raise self.error(number, f"'{self.word_key}' is not a list of words; {self.shape}")
        if labels in (None, []):
            labels = [None] * len(words)
        if not is_sequence(labels) or len(labels) != len(words):
            cause = f"'{self.tag_key}' is not a list of {len(words)} tags, one for each word"
            raise self.error(number, f"{cause}; mend it, or see --column")
        self.check_length(len(words), number)
        for word, label in zip(map(_text, words), labels):
            if word:
                passage.words.append(word)
                passage.tags.append(None if label in NO_LABEL else _text(label) or None)
            else:
                self.set_aside(number, "a word is empty or null")
        if "\\u" in text and has_half_a_character("".join(map(str, [*words, *labels]))):
            raise self.error(number, HALF_A_CHARACTER)
        return passage

    def cells_of(self, passage: Passage) -> list[list[Json]]:
        """A number is a label here, as it is among the tags. A list or an object is many."""
        record, keys = parse(passage.lines[0]), self.choice.fields.names
        rows: list[list[Json]] = [[""] * len(keys) for _ in passage.words]
        for column in self.choice.feature_columns(len(keys)):
            values = self._for_words(record, keys[column], passage, "mend it, or see --features")
            for row, value in zip(rows, values):
                row[column] = value if isinstance(value, list | dict) else _text(value)
        return rows

    def values_in(self, passage: Passage, column: int) -> list[str]:
        record, key = parse(passage.lines[0]), self.choice.fields.names[column]
        if not record.get(key):
            return []
        return list(map(_text, self._for_words(record, key, passage, "mend it")))

    def _for_words(
        self, record: dict[str, Json], key: str, passage: Passage, remedy: str
    ) -> list[Json]:
        """Return the key's item for each word that is not empty."""
        words, values = self._list(record, self.word_key), record.get(key)
        values = items(values) if isinstance(values, str) else values
        if not isinstance(values, list) or len(values) != len(words):
            cause = f"'{key}' is not a list of {len(words)}, one for each word"
            raise self.error(passage.first_line, f"{cause}; {remedy}")
        return [value for value, word in zip(values, words) if _text(word)]

    def render_with(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        text = passage.lines[0]
        if not passage.words:
            return text
        record = parse(text)
        words = self._list(record, self.word_key)
        old = record.get(self.tag_key)
        labels: Json = _for_each_word(words, as_integers(tags) if self.integers else tags, old)
        if isinstance(old, str):
            labels = " ".join(map(self.escaped_tags.__getitem__, tags))
        text = with_value(text, (self.tag_key,), labels)
        if passage.lemmas is not None:
            column = self.lemma_column
            key = LEMMAS_KEY if column is None else self.choice.fields.name(column)
            text = with_value(text, (key,), _for_each_word(words, passage.lemmas, None))
        if confidence is not None:
            text = with_value(text, (CONFIDENCE,), _for_each_word(words, confidence, None))
        return text


def _for_each_word(words: list[Json], values: Sequence[Json], old: Json) -> list[Json]:
    """An empty word was not tagged, and keeps any old value."""
    if len(values) == len(words):
        return list(values)
    new = iter(values)
    pairs = zip(words, old or [None] * len(words))
    return [next(new) if _text(word) else kept for word, kept in pairs]


def has_list_of_words(records: Sequence[dict[str, Json]], sample: Sample) -> bool:
    """Is there a list that is called the words, or whose items spell a text of its record?"""
    options = sample.options
    asked = [options.word_column, *(memory.get("word_name") for memory in options.remembered)]
    for record in records:
        lists = lists_in(record)
        if any(key in asked or names.matches(names.WORDS, key) for key in lists):
            return True
        if any(len(value) > 1 and _spells_a_text(value, record) for value in lists.values()):
            return True
    return False


def _spells_a_text(words: list[Json], record: dict[str, Json]) -> bool:
    texts = (value for value in record.values() if isinstance(value, str))
    return any(places_of(list(map(str, words)), text) for text in texts)
