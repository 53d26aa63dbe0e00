"""Find the records in a JSON file, be they on lines of their own or in one long array."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from tagger.errors import MAX_JSON_DEPTH, MAX_LINE_CHARACTERS, TaggerError
from tagger.formats.json_text import DECODER, Json

ALWAYS_RETRIED = 1 << 18  # characters of an unfinished record. A longer one must double first
STRING = r'"(?:[^"\\\n]|\\.)*"'
# spaCy's NER Annotator wraps its array in an object.
_WRAPPER = r'\{\s*"classes"\s*:\s*\[[^\]]*\]\s*,\s*"annotations"\s*:\s*\['
_PAIR = rf'\[\s*(?:{STRING}\s*,|"[^"\n]{{4000}})'  # whose text may be too long to wait for
_ARRAY = rf"\[\s*(?:\{{\s*{STRING}\s*:|{_PAIR}|\]\s*\Z)"
_RECORD_ON_SEVERAL_LINES = r'\{\s*"[^"\n]*"\s*:[^}\n]*\n|\[\r?\n[ \t]+"'
_DOCUMENT = re.compile(rf"[\s\ufeff]*(?:{_ARRAY}|{_WRAPPER}|{_RECORD_ON_SEVERAL_LINES})")
_UNDECIDED = re.compile(r'[\s\ufeff]*[\[{][\s\[{]*(?:"[^\n]{0,4096})?')
_OPENS_ARRAY = re.compile(rf'{_WRAPPER}|\[(?=\s*[^\s"])')
_CLOSES_ARRAY = re.compile(r"\]")
_FILLER = re.compile(r"(?:[\s,}\ufeff]|null)*")
_QUOTED_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*"?|[\[\]{}]')


class JsonPart(NamedTuple):
    """A record, or what lies between two. Together they are the whole file."""

    text: str
    line: int
    value: Json = None  # unless it is no record


class NotJson(ValueError):
    """`lines` counts the line breaks before the fault."""

    def __init__(self, cause: str, lines: int = 0) -> None:
        super().__init__(cause)
        self.lines = lines


def opens_document(start: str) -> bool:
    """Does a file that starts so have records that are not one to a line?"""
    return bool(_DOCUMENT.match(start))


def may_yet_open_document(start: str) -> bool:
    return not opens_document(start) and bool(_UNDECIDED.fullmatch(start))


def parse(text: str) -> Json:
    value, end = _parse_from(text, len(text) - len(text.lstrip()))
    if text[end:].strip():
        raise NotJson(f"not valid JSON (Extra data at character {end + 1})")
    return value


def _parse_from(text: str, start: int) -> tuple[Json, int]:
    """Return a value, and where it ends."""
    too_deep = f"JSON nested deeper than the limit of {MAX_JSON_DEPTH}"
    try:
        value, end = DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        column = error.pos - max(start, text.rfind("\n", 0, error.pos) + 1) + 1
        cause = f"not valid JSON ({error.msg.removesuffix(' at')} at character {column})"
        raise NotJson(cause, text.count("\n", start, error.pos)) from None
    except ValueError:
        raise NotJson("a number is too long to read, unless it is put in quotes") from None
    except RecursionError:
        raise NotJson(too_deep) from None
    if _is_too_deep(text[start:end]):
        raise NotJson(too_deep)
    return value, end


def _is_too_deep(text: str) -> bool:
    if text.count("[") + text.count("{") <= MAX_JSON_DEPTH:
        return False
    depth = 0
    for match in _QUOTED_OR_BRACKET.finditer(text):
        if match[0] in ("[", "{"):
            depth += 1
        elif match[0] in ("]", "}"):
            depth -= 1
        if depth > MAX_JSON_DEPTH:
            return True
    return False


def read_document(portions: Iterable[str], name: str) -> Iterator[list[JsonPart]]:
    """Yield the parts that each portion completes, so that memory stays flat."""
    document = _Document(name)
    for portion in chain(portions, [None]):
        yield document.feed(portion or "", is_last=portion is None)


class _Document:
    def __init__(self, name: str) -> None:
        self.name = name
        self.text = ""  # that is not yet in a part
        self.at = 0
        self.line = 1
        self.in_array = False
        self.awaited = 0  # how long the text must be before it is tried again

    def feed(self, portion: str, is_last: bool) -> list[JsonPart]:
        self.text += portion
        if len(self.text) < self.awaited and not is_last:
            return []
        done = []
        try:
            while self.at < len(self.text):
                done.append(self._next_part())
        except NotJson as fault:  # which more text may mend
            if is_last or len(self.text) - self.at > MAX_LINE_CHARACTERS:
                raise self._error(fault.lines, f"{fault}; mend it, or export it again") from None
        if is_last and self.in_array:
            raise self._error(0, "the array is never closed; the file may have been cut short")
        self.text = self.text[self.at :]
        self.at = 0
        self.awaited = 2 * len(self.text) if len(self.text) > ALWAYS_RETRIED else 0
        return done

    def _next_part(self) -> JsonPart:
        value = None
        filler = _FILLER.match(self.text, self.at)
        bracket = _CLOSES_ARRAY if self.in_array else _OPENS_ARRAY
        if filler and filler[0]:
            end = filler.end()
        elif match := bracket.match(self.text, self.at):
            end = match.end()
            self.in_array = not self.in_array
        else:
            value, end = _parse_from(self.text, self.at)
        part = JsonPart(self.text[self.at : end], self.line, value)
        self.line += part.text.count("\n")
        self.at = end
        return part

    def _error(self, more_lines: int, complaint: str) -> TaggerError:
        return TaggerError(f"{self.name}, line {self.line + more_lines}: {complaint}")
