"""Read word vectors: the course's lexicons, and the text files of word2vec, fastText and GloVe.

A word may hold anything but ASCII white space, so lines are taken exactly as they are. Only the
rows of wanted words are parsed, and the first and last, which show a wrong or cut-off file.
"""

import re
from collections.abc import Collection
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tagger.errors import TaggerError, log
from tagger.formats.guessing.shapes import TOKEN
from tagger.formats.text import NOT_UTF8, UNDECODED, as_windows_1252, read_blocks
from tagger.system import progress
from tagger.text.characters import composed

_HEADER = re.compile(r"[ \t]*([0-9]{1,11})[ \t]+([0-9]{1,11})[ \t]*")
_NO_ROW = re.compile(r"[\s\ufeff\x1a]*|```\w*")
_FASTTEXT_MODEL = b"\xba\x16\x4f\x2f"
_WORD2VEC_START = re.compile(rb"[0-9]+ ([0-9]{1,5})\n[^ \t\n]+ ")
_RAW_BYTES = re.compile(rb"[^\t\n\r -~]")


def read_embeddings(
    path: Path | str, wanted: Collection[str], encoding: str | None = None
) -> tuple[dict[str, np.ndarray], int]:
    """Return the vectors of the wanted words, and their length."""
    table = _Table(str(path), wanted)
    blocks = read_blocks(path, encoding, verbatim=True, check_start=_refuse_binary)
    first = next(blocks, [""])
    header = _HEADER.fullmatch(first[0].lstrip("\ufeff"))
    total = int(header[1]) + 1 if header else None
    for lines in progress.shown(chain([first], blocks), total, f"reading {path}", "lines"):
        table.add(lines)
    table.finish()
    return table.respelled | table.exact, table.width


def _refuse_binary(head: bytes, path: str) -> None:
    if head.startswith(_FASTTEXT_MODEL):
        raise TaggerError(f"{path} is a binary fastText model; give its .vec file to --lexicon")
    if start := _WORD2VEC_START.match(head):
        # As text, the first vector has a digit and a space for each number, and nothing raw.
        size = int(start[1])
        row = head[start.end() :][: 4 * size]
        text = row.partition(b"\n")[0]
        if _RAW_BYTES.search(text) or (len(text) < 2 * size - 1 and b"\0" in row):
            remedy = "save it as text, as gensim's save_word2vec_format(binary=False) does"
            raise TaggerError(f"{path} is a binary word2vec file; {remedy}")


class _Header(NamedTuple):
    line: int
    rows: int


class _Table:
    def __init__(self, name: str, wanted: Collection[str]) -> None:
        self.name = name
        self.wanted = wanted
        self.starts = {word.partition(" ")[0] for word in wanted}
        # A word as the corpus spells it is preferred to one that only matches once repaired.
        self.exact: dict[str, np.ndarray] = {}
        self.respelled: dict[str, np.ndarray] = {}
        self.legacy: dict[str, int] = {}  # the lines of those that were not UTF-8
        self.number = self.rows = self.width = 0
        self.header: _Header | None = None
        self.last_number = 0
        self.last_line = ""

    def add(self, lines: list[str]) -> None:
        for number, line in enumerate(lines, self.number + 1):
            if _NO_ROW.fullmatch(line) or (not self.rows and self._is_header(line, number)):
                continue
            self.rows += 1
            self.last_number = number
            self.last_line = line
            if self.rows == 1 or self._may_be_wanted(line):
                word, vector = self._parse(number, line)
                self._keep(word, vector, number)
        self.number += len(lines)

    def _may_be_wanted(self, line: str) -> bool:
        start = next(TOKEN.finditer(line))[0]
        return start in self.starts or (not start.isascii() and _repaired(start) in self.starts)

    def _is_header(self, line: str, number: int) -> bool:
        if self.header or not (match := _HEADER.fullmatch(line.lstrip("\ufeff"))):
            return False
        self.header = _Header(line=number, rows=int(match[1]))
        self.width = int(match[2])
        if not self.width:
            raise TaggerError(
                f"{self.name}, line {number}: the header gives 0 columns; write ROWS COLUMNS"
            )
        return True

    def _keep(self, word: str, vector: np.ndarray, number: int) -> None:
        if word in self.wanted:
            self.exact.setdefault(word, vector)
        elif (repaired := _repaired(word)) in self.wanted and repaired not in self.exact:
            self.respelled.setdefault(repaired, vector)
            if UNDECODED.search(word):
                self.legacy.setdefault(repaired, number)

    def finish(self) -> None:
        if not self.rows:
            raise TaggerError(
                f"{self.name} holds no word vectors; check the file given to --lexicon"
            )
        self._parse(self.last_number, self.last_line)
        if lines := [number for word, number in self.legacy.items() if word not in self.exact]:
            log.warning(NOT_UTF8, self.name, lines[0])
        if self.header and self.header.rows != self.rows:
            message = "%s, line %d: the header gives %d rows, but the file has %d"
            log.warning(message, self.name, self.header.line, self.header.rows, self.rows)

    def _parse(self, number: int, line: str) -> tuple[str, np.ndarray]:
        where = f"{self.name}, line {number}"
        fields = _fields(line)
        if line[0] in " \t" and len(fields) == self.width:  # a tool has stripped the word away
            fields.insert(0, "")
        if not self.width:
            self.width = len(fields) - 1
        width = self.width
        extra = fields[1 : len(fields) - width]  # GloVe has a few words with spaces, like ". . ."
        if width < 1 or len(fields) <= width or any(map(_is_number, extra)):
            raise TaggerError(
                f"{where}: {len(fields) - 1} numbers where {width or 'some'} were expected; "
                "a lexicon's rows are a word and its vector, all of the header's length"
            )
        try:
            values = np.array(fields[-width:], dtype=np.float64)
        except ValueError:
            culprit = next((field for field in fields[-width:] if not _is_number(field)), "")
            raise TaggerError(
                f"{where}: '{culprit[:40]}' is not a number; a row looks like 'cat 0.25 -1.5'"
            ) from None
        if not (np.abs(values) < np.finfo(np.float32).max).all():
            raise TaggerError(f"{where}: a value is nan or infinite; mend or delete the row")
        return " ".join(fields[:-width]), values.astype(np.float32)


def _repaired(word: str) -> str:
    """Spell a word as it would be read in a corpus."""
    if UNDECODED.search(word):
        word = as_windows_1252(word)
    return composed(word.lstrip("\ufeff"))


def _fields(line: str) -> list[str]:
    """Split a row. A word that a tab ends may hold spaces."""
    word, tab, numbers = line.strip(" \t").partition("\t")
    return [word.strip(" "), *TOKEN.findall(numbers)] if tab else TOKEN.findall(line)


def _is_number(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True
