"""Read the rows of a list that a user brings, and gazetteers of names."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from tagger.errors import TaggerError, log
from tagger.features.gazetteer import MOST_TOKENS, Gazetteer, Names
from tagger.formats.find import find_data
from tagger.formats.guessing import names
from tagger.formats.guessing.quotes import QUOTED
from tagger.formats.guessing.shapes import repeats
from tagger.formats.layouts.base import numbered
from tagger.formats.notes import Notes
from tagger.formats.text import display_name, read_blocks
from tagger.text.characters import composed
from tagger.text.counting import listed, plural, share

MOST_TYPES = 1_000
ROWS_SAMPLED = 200
MOST, NEARLY_ALL = 0.7, 0.9  # shares of those rows
NAMES_AT_ONCE = 20_000
FIRST_HEADINGS = [*names.WORDS, "names?|entity|entities|terms?|phrases?|mentions?"]
SECOND_HEADINGS = [*names.TAGS, "tags?[0-9]+", "types?|kinds?|category"]
_QUOTED = re.compile(QUOTED)


class Row(NamedTuple):
    line: int
    cells: list[str]  # with no empty ones at the end
    lemma: str = ""  # if a header names a column of them


class ListFile:
    """Rows with tabs between their cells, or with what a spreadsheet puts there."""

    def __init__(self, path: Path | str, encoding: str | None) -> None:
        self.path = find_data(path)
        self.name = display_name(self.path)
        self.notes = Notes(self.name)
        blocks = read_blocks(self.path, encoding)
        head = next(blocks, [])
        self._blocks = chain([head], blocks)
        sample = [line for line in head if line.strip() and not _is_comment(line)][:ROWS_SAMPLED]
        self.delimiter = self._find_delimiter(sample)
        self.sample = list(filter(None, map(self._cells, sample)))
        self.columns = _named_columns(self.sample[0]) if self.sample else []  # by any header
        self.lemma_column: int | None = None

    def _find_delimiter(self, lines: list[str]) -> str:
        """Names have commas too, so other files must be called CSV, or show it on every line."""
        if any("\t" in line.strip() for line in lines):
            return "\t"
        if ".csv" in self.path.name.lower():
            return max(";,", key=lambda mark: sum(mark in line for line in lines))
        for mark in ",;|":
            lasts = [line.rpartition(mark)[2] for line in lines if mark in line[1:]]
            is_prose = any(last.startswith(" ") for last in lasts)  # as in `Austin, TX`
            if len(lasts) == len(lines) > 1 and share(str.isupper, lasts) > MOST and not is_prose:
                return mark
        return "\t"

    def _cells(self, line: str) -> list[str]:
        line = composed(line)
        if '"' not in line:
            cells = line.split(self.delimiter)
        elif self.delimiter == "\t" or len(line) >= csv.field_size_limit():
            cells = list(map(_unquoted, line.split(self.delimiter)))
        else:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        return _trimmed(list(map(str.strip, cells)))

    def rows(self) -> Iterator[Row]:
        """Yield all but the empty lines, the comments and any header."""
        lines = chain.from_iterable(numbered(self._blocks))
        each = (Row(n, self._cells(line)) for n, line in lines if not _is_comment(line))
        rows = (row for row in each if row.cells)
        if not self.columns:
            yield from rows
            return
        header = next(rows)
        read = self.columns + ([] if self.lemma_column is None else [self.lemma_column])
        used = ", ".join(header.cells[column] for column in read)
        log.info(
            "%s: line %d is a header, and the columns read are %s", self.name, header.line, used
        )
        for line, cells, _ in rows:
            cells += [""] * (len(header.cells) - len(cells))
            wanted = [cells[column] for column in self.columns]
            lemma = "" if self.lemma_column is None else cells[self.lemma_column]
            yield Row(line, _trimmed(wanted + cells[len(header.cells) :]) or [""], lemma)

    def error(self, line: int, complaint: str) -> TaggerError:
        return TaggerError(f"{self.name}, line {line}: {complaint}")


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if _QUOTED.fullmatch(cell) else cell


def _is_comment(line: str) -> bool:
    """`#` with a tab is a word and its tags, and `#metoo` is a name."""
    return line.startswith(("# ", "sep=")) and "\t" not in line.strip() and line.strip() != "# #"


def _named_columns(cells: list[str]) -> list[int]:
    """If this is a header, return the column of the words, and then those of the tags or types.

    `word NOUN` is an entry, and so is `name POS`, since POS is a tag too.
    """
    first = names.best(FIRST_HEADINGS, cells, range(len(cells)))
    others = [
        i for i, cell in enumerate(cells) if i != first and names.matches(SECOND_HEADINGS, cell)
    ]
    is_entry = len(cells) == 2 and cells[1].isupper() and not cells[0].isupper()
    if first is None or is_entry:
        return []
    if not others and not all(names.is_usual(cell) for cell in cells if cell != cells[first]):
        return []
    return [first, *others]


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_gazetteer(paths: Sequence[Path | str], encoding: str | None = None) -> Gazetteer:
    """Each line has a name, and perhaps a tab and its type. The default type is the file's name."""
    types: set[str] = set()
    files = (ListFile(path, encoding) for path in paths)
    return Gazetteer.of(block for file in files for block in _names_in(file, types))


def default_type(path: Path) -> str:
    return path.name.partition(".")[0] or path.name


def _names_in(file: ListFile, types: set[str]) -> Iterator[Names]:
    _doubt_names(file)
    default, counts = default_type(file.path), Counter[str]()
    is_typed = share(lambda cells: len(cells) > 1, file.sample) > MOST
    block = Names([], [])
    for line, (name, *others), _ in file.rows():
        if not name or len(others) > 1:
            cause = f"{len(others) + 1} cells" if name else "a type with no name"
            raise file.error(line, f"{cause}; give a name, and perhaps a tab and its type")
        if name.count(" ") >= MOST_TOKENS:
            file.notes.odd_line(line, f"over {MOST_TOKENS} words is no name, so it is skipped")
            continue
        if is_typed and not others:
            file.notes.odd_line(line, f"no type, unlike the rest, so it is read as {default}")
        kind = others[0] if others else default
        counts[kind] += 1
        types.add(kind)
        if len(types) > MOST_TYPES:
            remedy = "put the name first, and then a type such as PER, or none"
            raise file.error(line, f"more than {MOST_TYPES:,} types of name; {remedy}")
        if len(block.names) == NAMES_AT_ONCE:
            yield block
            block = Names([], [])
        block.names.append(name)
        block.types.append(kind)
    file.notes.warn()
    if not counts:
        raise TaggerError(f"{file.name} has no names; put one on each line")
    yield block
    sizes = f"{counts.total():,} {plural('name', counts.total())}"
    log.info("%s: %s, of the %s %s", file.name, sizes, plural("type", len(counts)), listed(counts))


def _doubt_names(file: ListFile) -> None:
    """Look for types that are in the wrong place, and so would be read as part of the names."""
    pairs = [cells for cells in file.sample if len(cells) == 2]
    firsts, seconds = [first for first, _ in pairs], [second for _, second in pairs]
    are_few = len(set(firsts)) < len(set(seconds))
    if are_few and not file.columns and (repeats(firsts) or all(map(str.isupper, firsts))):
        cause = f"{file.name}: the first column looks like types, as '{firsts[0]}' does"
        raise TaggerError(f"{cause}; put the name first, and then a tab and its type")
    # `Oslo LOC` and `LOC Oslo` have a space where there should be a tab.
    words = [cells[0].split() for cells in file.sample if len(cells) == 1]
    for end in 0, -1:  # the first word, and the last
        capitals = [one[end] for one in words if len(one) > 1 and one[end].isupper()]
        if (
            len(capitals) > max(1, NEARLY_ALL * len(file.sample))
            and not file.sample[0][0].isupper()
        ):
            cause = f"'{capitals[0]}' is read as part of a name"
            file.notes.doubt(f"{cause}; if it is a type, put it last, after a tab")
