"""JSON lines, as Hugging Face datasets are exported: `{"tokens": [...], "ner_tags": [...]}`."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from tagger.errors import MAX_JSON_DEPTH
from tagger.formats.guessing import remarks
from tagger.formats.guessing.choice import ColumnChoice, choose
from tagger.formats.guessing.column_checks import check_choice
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import is_blank
from tagger.formats.layouts.base import CONFIDENCE, Blocks, Confidence, Layout, Passage
from tagger.formats.stand_ins import escaped_in_json
from tagger.text.characters import composed
from tagger.text.counting import share

NO_LABEL = (None, "", -1, -100)  # the numbers are those of datasets and of transformers
SHAPE = 'each line must be one object, like {"tokens": ["we", "nap"], "tags": ["P", "V"]}'
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_OPENING = re.compile(r'\s*(\{|\[\s*([\[{"]|$))')
_OBJECT = re.compile(rf"\s*\{{\s*{_STRING}\s*:")
_ARRAY = re.compile(rf"\s*\[(?:[\s\[]*(?:\{{\s*{_STRING}\s*:|{_STRING},)|\[{{{MAX_JSON_DEPTH}}})")
_QUOTED_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*"?|[\[\]{}]')
_GAP = re.compile(r"[\s,:]*")
_INTEGER = re.compile("0|[1-9][0-9]{0,15}")
_SURROGATE = re.compile("[\ud800-\udfff]")
_DECODER = json.JSONDecoder(strict=False)


class _Member(NamedTuple):
    """A value in a JSON object, and where it lies in the line."""

    value: Any
    start: int
    end: int


def _text(value: Any) -> str:
    """Return a word or a label as text."""
    if isinstance(value, str):
        return composed(value)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None or value != value else json.dumps(value)  # NaN is pandas' null


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)


def as_integers(tags: Sequence[Any]) -> list[Any]:
    return [int(t) if isinstance(t, str) and _INTEGER.fullmatch(t) else t for t in tags]


class JsonLines(Layout):
    ends_sentences = "give each sentence an object of its own"
    holds_confidence = True
    unmistakable = True
    choice: ColumnChoice

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        lines = {n: line for n, line in sample.content.items() if _OPENING.match(line)}
        self.first = min(lines, default=0)
        records = [self._parse(line, number) for number, line in islice(lines.items(), 500)]
        self.choice = choose(self._fields(records), sample)
        keys = self.choice.fields.names
        self.word_key = keys[self.choice.word]
        if records and self.choice.word in self.choice.fields.excluded:
            cause = f"no list of words among the keys {', '.join(keys)}"
            raise self.error(self.first, f"{cause}; {SHAPE}, or see --word-column")
        check_choice(self.choice, sample)
        self.tag_key = self.new_name("tags") if self.choice.adds_column else keys[self.choice.tag]
        given = (record.get(self.tag_key) for record in records)
        labels = (label for value in given if isinstance(value, list) for label in value)
        self.integers = not any(isinstance(label, str) for label in labels)

    @staticmethod
    def _fields(records: list[dict[str, Any]]) -> Fields:
        keys = list(dict.fromkeys(key for record in records for key in record)) or ["tokens"]
        columns: list[list[str]] = [[] for _ in keys]
        excluded = set()
        for column, key in enumerate(keys):
            values = [record[key] for record in records if record.get(key) is not None]
            if values and share(_is_sequence, values) < 0.5:
                excluded.add(column)
            for value in filter(_is_sequence, values):
                columns[column] += ["" if item in NO_LABEL else _text(item) for item in value]
        return Fields(columns, keys, excluded, "key")

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        start = "\n".join(sample.rows[:20])[:10_000]
        if _ARRAY.match(start) or (_OBJECT.match(start) and "}" not in sample.rows[0]):
            return True  # one JSON document, which gets a message and must not pass for words
        return share(_OBJECT.match, sample.rows) >= 0.5

    def __str__(self) -> str:
        if self.integers and not self.choice.adds_column:
            return f"JSON lines, {self.choice} (numbers, so not scored as entities)"
        return f"JSON lines, {self.choice}"

    def _parse(self, line: str, number: int) -> dict[str, Any]:
        if line.count("[") + line.count("{") > MAX_JSON_DEPTH and _is_too_deep(line):
            cause = f"JSON nested deeper than the limit of {MAX_JSON_DEPTH}"
            raise self.error(number, f"{cause}; {SHAPE}")
        if line.lstrip().startswith("["):
            raise self.error(number, f"a JSON array, but {SHAPE}; jq -c '.[]' makes such lines")
        try:
            record = _DECODER.decode(line.strip())
        except json.JSONDecodeError as error:
            cause = f"{error.msg.removesuffix(' at')} at character {error.colno}"
            raise self.error(number, f"not valid JSON ({cause}); {SHAPE}") from None
        except ValueError:
            raise self.error(number, "a number is too long to read; put it in quotes") from None
        if not isinstance(record, dict):
            raise self.error(number, f"not an object; {SHAPE}")
        return record

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        number = 1
        for lines in blocks:
            yield [self._passage(line, n) for n, line in enumerate(lines, number)]
            number += len(lines)

    def _passage(self, line: str, number: int) -> Passage:
        passage = Passage([], [], [line], number)
        if is_blank(line):
            return passage
        if not line.lstrip().startswith("{"):
            kind = self.sample.remarks.kind(line, True)
            if kind or (self.first and not re.search(r'[{}\[\]]|":', line)):
                self.set_aside(number, kind or remarks.TITLE)
                return passage
        record = self._parse(line, number)
        words: Any = record.get(self.word_key)
        labels: Any = record.get(self.tag_key)
        if not _is_sequence(words):
            raise self.error(number, f"'{self.word_key}' is not a list of words; {SHAPE}")
        if labels in (None, []):
            labels = [None] * len(words)
        if not _is_sequence(labels) or len(labels) != len(words):
            cause = f"'{self.tag_key}' is not a list of {len(words)} tags, one for each word"
            raise self.error(number, f"{cause}; mend it, or see --column")
        self.check_length(len(words), number)
        for word, label in zip(map(_text, words), labels):
            if word:
                passage.words.append(word)
                passage.tags.append(None if label in NO_LABEL else _text(label) or None)
            else:
                self.set_aside(number, "a word is empty or null")
        if "\\u" in line and _SURROGATE.search("".join(map(str, [*words, *labels]))):
            raise self.error(number, "half of a \\u surrogate pair is no character; mend the text")
        return passage

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        return self.render_with(passage, tags, None)

    def render_with(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        line = passage.lines[0]
        if passage.words:
            line = self._put(line, self.tag_key, as_integers(tags) if self.integers else tags)
            if confidence is not None:
                line = self._put(line, CONFIDENCE, confidence)
        return line + "\n"

    def _put(self, line: str, key: str, values: Sequence[Any]) -> str:
        """Give the object a list with a value for each word. An empty word keeps its old tag."""
        members = dict(_members(line))
        new = iter(values)
        words = members[self.word_key]
        old = members[key].value if key == self.tag_key and key in members else None
        labels = []
        for i, word in enumerate(words.value):
            if _text(word):
                labels.append(next(new))
            else:
                labels.append(old[i] if old else None)
        spaced = line[words.start - 1] == " "
        comma = ", " if spaced else ","
        colon = ": " if spaced else ":"
        escaped = line.isascii() and "\\u" in line
        text = escaped_in_json(json.dumps(labels, separators=(comma, colon), ensure_ascii=escaped))
        if key in members:
            _, start, end = members[key]
        else:
            start = end = max(member.end for member in members.values())
            text = f"{comma}{json.dumps(key)}{colon}{text}"
        return line[:start] + text + line[end:]


def _is_too_deep(line: str) -> bool:
    depth = 0
    for match in _QUOTED_OR_BRACKET.finditer(line):
        if match[0] in ("[", "{"):
            depth += 1
        elif match[0] in ("]", "}"):
            depth -= 1
        if depth > MAX_JSON_DEPTH:
            return True
    return False


def _members(line: str) -> Iterator[tuple[str, _Member]]:
    """Yield each key of a valid object, with its value."""

    def skip(position: int) -> int:
        return position + len(_GAP.match(line, position)[0])  # type: ignore[index]

    position = skip(line.index("{") + 1)
    while line[position] != "}":
        key, position = _DECODER.raw_decode(line, position)
        start = skip(position)
        value, end = _DECODER.raw_decode(line, start)
        yield key, _Member(value, start, end)
        position = skip(end)
