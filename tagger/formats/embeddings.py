"""Read word vectors: the course's lexicons, word2vec text files and GloVe files."""

import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

import numpy as np

from tagger.errors import TaggerError, log
from tagger.formats.layouts import TOKEN, is_blank
from tagger.formats.text import read_lines


def read_embeddings(
    path: Path | str, wanted: Collection[str], encoding: str | None = None
) -> tuple[dict[str, np.ndarray], int]:
    """Return the vectors of the wanted words, and their length. Every row is checked."""
    vectors: dict[str, np.ndarray] = {}
    promised, width, rows = None, 0, 0
    for number, line in enumerate(read_lines(path, encoding), 1):
        if is_blank(line):
            continue
        where, fields = f"{path}, line {number}", _fields(line)
        if not width and re.fullmatch("[0-9]{1,11}\t[0-9]{1,11}", "\t".join(fields)):
            promised, width = (where, int(fields[0])), int(fields[1])
            if not width:
                raise TaggerError(f"{where}: the header gives 0 columns; write ROWS COLUMNS")
            continue
        width = width or len(fields) - 1
        word, vector = _parse_row(fields, width, where)
        rows += 1
        if word in wanted:
            vectors.setdefault(word, vector)
    if not rows:
        raise TaggerError(f"{path} holds no word vectors; check the file given to --lexicon")
    if promised and promised[1] != rows:
        log.warning("%s: the header gives %d rows, but the file has %d", *promised, rows)
    return vectors, width


def _fields(line: str) -> list[str]:
    """Split a row. A word that a tab ends may hold spaces."""
    word, tab, numbers = line.strip(" \t").partition("\t")
    return [word.strip(" "), *TOKEN.findall(numbers)] if tab else TOKEN.findall(line)


def _parse_row(fields: list[str], width: int, where: str) -> tuple[str, np.ndarray]:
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
            f"{where}: '{culprit}' is not a number; a lexicon's rows look like 'cat 0.25 -1.5'"
        ) from None
    if not (np.abs(values) < np.finfo(np.float32).max).all():
        raise TaggerError(f"{where}: a value is nan or infinite; mend or delete the row")
    return unicodedata.normalize("NFC", " ".join(fields[:-width])), values.astype(np.float32)


def _is_number(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True
