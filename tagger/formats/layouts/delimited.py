"""Rows and cells as spreadsheets save them, with quotes around the cells that need them."""

import csv
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from tagger.errors import TaggerError
from tagger.formats.guessing import names
from tagger.formats.guessing.grid import Row
from tagger.formats.guessing.quotes import QUOTED
from tagger.formats.guessing.sample import CONTINUED, Sample
from tagger.formats.layouts.base import Blocks

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}  # the first wins a tie
MAX_LINES_IN_A_ROW = 200
HINT = re.compile('"?sep=([^" ])"?')  # a first line that tells Excel the delimiter
UNCLOSED = 'a quote is not closed on its line; write the word " as """"'


class Dialect:
    def __init__(self, delimiter: str, quotes: bool = True) -> None:
        self.delimiter = delimiter
        self.quotes = quotes
        d = re.escape(delimiter)
        start = rf"(?:^|(?<={d})) *"
        bare = rf"(?:[^{d}]*[^ {d}])?"
        end = rf" *(?:{d}|\Z)"
        self.bare_cell = re.compile(f"{start}({bare}){end}")
        self.any_cell = re.compile(f"{start}({QUOTED}|{bare}){end}")
        self.open_cell = re.compile(rf'(?: *(?:{QUOTED} *|[^ "{d}][^{d}]*)?{d})* *"(?:[^"]|"")*')

    def __str__(self) -> str:
        return DELIMITERS.get(self.delimiter, self.delimiter)

    def cells(self, line: str) -> Row:
        cells = line.split(self.delimiter)
        if '"' in line and self._reads_quotes(line):
            with suppress(csv.Error):  # a cell too long for the module is not really in quotes
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        return [cell.strip(" \t") for cell in cells] if " " in line or "\t" in line else cells

    def _reads_quotes(self, line: str) -> bool:
        """A program that joins the cells itself leaves the word " as it is."""
        if not self.quotes:
            return False
        is_bare = line.count('"') == 1 and '"' in line.split(self.delimiter)[:-1]
        return not is_bare

    def matches(self, line: str) -> list[re.Match[str]]:
        """Find the cells. Each match has the padding and the delimiter too, and its group not."""
        pattern = self.any_cell if self._reads_quotes(line) else self.bare_cell
        return list(pattern.finditer(line))

    def put(self, line: str, column: int, value: str, quoted: bool = False) -> str:
        """Change one cell, since writing the row anew would change others' quotes and spaces."""
        if self.quotes and (quoted or self.delimiter in value or '"' in value):
            value = '"' + value.replace('"', '""') + '"'
        cells = self.matches(line)
        if column < len(cells):
            start, end = cells[column].span(1)
            return line[:start] + value + line[end:]
        return line + self.delimiter * (column - len(cells) + 1) + value

    def whole_rows(self, blocks: Blocks, name: str) -> Blocks:
        """Join the lines of a row that has line breaks in a cell, and keep the count of lines."""
        number = 0
        row: list[str] = []
        for lines in blocks:
            whole = []
            for line in lines:
                number += 1
                if not (row or ('"' in line and self._is_open(line))):
                    whole.append(line)
                    continue
                row.append(line)
                if not self.open_cell.fullmatch(text := "\n".join(row)):
                    whole += [text, *[CONTINUED] * (len(row) - 1)]
                    row = []
                elif len(row) > MAX_LINES_IN_A_ROW:
                    raise TaggerError(f"{name}, line {number - len(row) + 1}: {UNCLOSED}")
            yield whole
        if row:
            raise TaggerError(f"{name}, line {number - len(row) + 1}: {UNCLOSED}")

    def _is_open(self, line: str) -> bool:
        if line.startswith("# ") or not self._reads_quotes(line):
            return False
        return bool(self.open_cell.fullmatch(line))

    def in_whole_rows(self, sample: Sample) -> Sample:
        """Return the sample with such rows joined, unless its quotes may as well be words."""
        if not any(row.count('"') % 2 for row in sample.rows):
            return sample
        try:
            lines = next(self.whole_rows(iter([sample.lines]), sample.name))
        except TaggerError:
            return sample
        broken = [c for line in lines if "\n" in line for c in self.cells(line) if "\n" in c]
        if not broken or any("\t" in cell for cell in broken):
            return sample
        return sample.with_lines(lines)


class _Fit(NamedTuple):
    makes_header: bool = False
    alike: float = 0  # the share of rows with the usual number of cells, or 0 if it is under half


def find_delimiter(sample: Sample) -> str:
    """Prefer the one that makes a header, and then the one that makes the rows most alike."""
    if hint := HINT.fullmatch("".join(sample.rows[:1])):
        return hint[1]
    given = sample.options.separator or ""
    if sample.options.format in ("csv", "parallel") and len(given) == 1:
        return given

    def score(delimiter: str) -> _Fit:
        if not any(delimiter in row for row in sample.rows[:100]):
            return _Fit()
        dialect = Dialect(delimiter)
        rows = [row[:1000] for row in dialect.in_whole_rows(sample).rows[:100]]
        table = [dialect.cells(row) for row in rows if delimiter in row]
        headed = 2 * len(table) >= len(rows) and any(map(names.is_header, table[:3]))
        alike = max(Counter(map(len, table)).values(), default=0) / max(1, len(rows))
        return _Fit(headed, round(alike, 1) if alike >= 0.5 else 0)

    # One flag covers all the files of a run, so elsewhere it may be what joins words to tags.
    is_for_this_file = len(given) == 1 and given not in ' "' and sample.has_suffix(".csv")
    candidates = [given, *DELIMITERS] if is_for_this_file else list(DELIMITERS)
    scores = {delimiter: score(delimiter) for delimiter in candidates}
    best = max(scores, key=scores.__getitem__)
    return best if any(scores[best]) or any("\t" in row for row in sample.rows[:100]) else ","
