"""Change one value in a JSON record, and leave every other character as it is."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any, NamedTuple

from tagger.formats.stand_ins import escaped_in_json

Json = Any  # whatever a file holds, which a reader must check before use
KeyPath = tuple[str | int, ...]  # the keys and the places in lists that lead to a value

DECODER = json.JSONDecoder(strict=False)
_GAP = re.compile(r"[\s,:]*")
_FIRST_COLON_OR_COMMA = re.compile(r'\s*[\[{]\s*"(?:[^"\\]|\\.)*"\s*[:,](\s?)')
_INDENT = re.compile(r"\n([ \t]*)")
_SURROGATE = re.compile("[\ud800-\udfff]")


class _Member(NamedTuple):
    key: str | int
    value: Json
    start: int  # of the value, in the text
    end: int


def has_half_a_character(text: str) -> bool:
    """JSON can spell half of a surrogate pair, which cannot be written as UTF-8."""
    return not text.isascii() and bool(_SURROGATE.search(text))


def keys_of(records: Iterable[dict[str, Json]]) -> list[str]:
    return list(dict.fromkeys(key for record in records for key in record))


def value_at(value: Json, path: KeyPath) -> Json:
    """Return None if the path leads nowhere."""
    for key in path:
        if isinstance(value, dict):
            value = value.get(key)
        elif isinstance(value, list) and isinstance(key, int) and key < len(value):
            value = value[key]
        else:
            return None
    return value


def with_value(record: str, path: KeyPath, value: Json) -> str:
    """Put a value into a valid record, making whatever part of the path is missing."""
    style = _Style.of(record)
    start = len(record) - len(record.lstrip())
    for depth, key in enumerate(path, 1):
        members = list(_members(record, start))
        inner = _nested(path[depth:], value)
        found = {member.key: member for member in members}.get(key)
        if found is None:
            end = members[-1].end if members else start + 1
            comma = style.comma(depth) if members else ""
            name = f"{style.dumps(key, depth)}{style.colon}" if isinstance(key, str) else ""
            return f"{record[:end]}{comma}{name}{style.dumps(inner, depth)}{record[end:]}"
        start = found.start
        if depth == len(path) or not isinstance(found.value, type(inner)):
            return record[:start] + style.dumps(inner, depth) + record[found.end :]
    raise ValueError("the path is empty")


def _nested(path: KeyPath, value: Json) -> Json:
    for key in reversed(path):
        value = {key: value} if isinstance(key, str) else [value]
    return value


def _members(text: str, start: int) -> Iterator[_Member]:
    """Go through the object or the list that opens at `start`."""

    def skip(position: int) -> int:
        return _GAP.match(text, position).end()  # type: ignore[union-attr]

    position = skip(start + 1)
    for place in count():
        if text[position] in "]}":
            return
        key = place
        if text[start] == "{":
            key, position = DECODER.raw_decode(text, position)
            position = skip(position)
        value, end = DECODER.raw_decode(text, position)
        yield _Member(key, value, position, end)
        position = skip(end)


class _Style(NamedTuple):
    """How a record is written, so that a new value looks like the rest."""

    space: str  # after a comma or a colon
    is_escaped: bool
    margin: str  # of its last line, if it has several
    indent: str | None

    @classmethod
    def of(cls, record: str) -> "_Style":
        first = _FIRST_COLON_OR_COMMA.match(record)
        space = " " if first and first[1] else ""
        is_escaped = record.isascii() and "\\u" in record
        margins = _INDENT.findall(record.strip())
        if len(margins) < 2 or len(margins[0]) <= len(margins[-1]):
            return cls(space, is_escaped, margin="", indent=None)
        return cls(space, is_escaped, margins[-1], indent=margins[0][len(margins[-1]) :])

    @property
    def colon(self) -> str:
        return f":{self.space}"

    def _new_line(self, depth: int) -> str:
        return f"\n{self.margin}{(self.indent or '') * depth}"

    def comma(self, depth: int) -> str:
        return f",{self._new_line(depth) if self.indent else self.space}"

    def dumps(self, value: Json, depth: int) -> str:
        comma = "," if self.indent else f",{self.space}"
        text = json.dumps(
            value, separators=(comma, self.colon), ensure_ascii=self.is_escaped, indent=self.indent
        )
        return escaped_in_json(text).replace("\n", self._new_line(depth))
