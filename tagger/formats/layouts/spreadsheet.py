"""CSV and TSV as spreadsheets save them, with quotes around the cells that need them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from tagger.errors import TaggerError
from tagger.formats.guessing import names
from tagger.formats.guessing.grid import Grid, Row
from tagger.formats.guessing.quotes import QUOTED, bare_share, has_quoted_cells
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.separators import tagged_share
from tagger.formats.guessing.shapes import is_punctuation, is_wordy, repeats, tag_share
from tagger.formats.layouts.base import UNSAFE_IN_CELL, Blocks, Passage
from tagger.formats.layouts.lines import OTHER, Parsed
from tagger.formats.layouts.table import Table
from tagger.text.counting import share

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}  # the first wins a tie
MAX_LINES_IN_A_ROW = 200
_HINT = re.compile('"?sep=([^" ])"?')  # a first line that tells Excel the delimiter
_CONTINUED = "\0"  # stands for a later line of a row; the file itself cannot have this


class Spreadsheet(Table):
    unsafe = UNSAFE_IN_CELL
    short_rows = True

    def __init__(self, sample: Sample) -> None:
        self.delimiter = _delimiter(sample)
        self.quotes = self.delimiter != "\t" or bare_share(sample) < 0.5
        super().__init__(sample, Grid(sample, self.cells, self.delimiter))
        d = re.escape(self.delimiter)
        start = rf"(?:^|(?<={d})) *"
        bare = rf"(?:[^{d}]*[^ {d}])?"
        end = rf" *(?:{d}|\Z)"
        self.bare_cell = re.compile(f"{start}({bare}){end}")
        self.any_cell = re.compile(f"{start}({QUOTED}|{bare}){end}")
        self.open_cell = re.compile(rf'(?: *(?:{QUOTED} *|[^ "{d}][^{d}]*)?{d})* *"(?:[^"]|"")*')
        column = self.word if self.choice.adds_column else self.tag
        cells = []
        for row in sample.rows[:200]:
            spans = self._spans(row)
            if column < len(spans):
                start_of_cell, end_of_cell = spans[column]
                cells.append(row[start_of_cell:end_of_cell])
        self.quotes_all = share(lambda cell: cell.startswith('"'), filter(is_wordy, cells)) > 0.6

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        delimiter = _delimiter(sample)
        rows = sample.rows[:200]
        if delimiter == "\t":
            return has_quoted_cells(sample)
        by_name = sample.has_suffix(".csv")
        if not by_name and share(lambda row: delimiter in row, rows) < 0.5:
            return False
        split = partial(_split, delimiter=delimiter)
        tokenized = share(lambda row: f" {delimiter}" in row, rows) > 0.3  # as in `yes , sir`
        if tokenized and not any(names.is_header(split(row)) for row in rows[:3]):
            return False
        grid = Grid(sample, split, delimiter)
        joined = tagged_share(sample, sample.tokens) > 0.7  # as in `we/P nap/V`
        at_top = grid.start == sample.first
        one_token = share(lambda tokens: len(tokens) == 1, sample.tokens) > 0.7
        if grid.named and (not joined or (at_top and one_token)):
            return grid.regular_share > 0.9 or not tokenized
        if grid.width == 1 or grid.regular_share < 0.8 or 2 * len(grid.full_rows) < len(grid.body):
            return False
        if tokenized or delimiter not in ",;":  # `we|P` is the vertical layout
            return False
        spaced = [share(lambda cell: " " in cell, values) > 0.3 for values in grid.columns]
        if not by_name and (spaced[0] or spaced[-1] or joined):
            return False
        return by_name or any(_are_tags(values, sample) for values in grid.columns)

    def __str__(self) -> str:
        return self.describe(f"CSV with {DELIMITERS.get(self.delimiter, self.delimiter)}")

    def cells(self, line: str) -> Row:
        return _split(line, self.delimiter, self.quotes)

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        return super().read(self._whole_rows(blocks))

    def _whole_rows(self, blocks: Blocks) -> Blocks:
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
                    whole += [text, *[_CONTINUED] * (len(row) - 1)]
                    row = []
                elif len(row) > MAX_LINES_IN_A_ROW:
                    raise self._unclosed(number - len(row) + 1)
            yield whole
        if row:
            raise self._unclosed(number - len(row) + 1)

    def _is_open(self, line: str) -> bool:
        if not self.quotes or line.startswith("# ") or _has_bare_quote(line, self.delimiter):
            return False
        return bool(self.open_cell.fullmatch(line))

    def _unclosed(self, number: int) -> TaggerError:
        return self.error(number, 'a quote is not closed on its line; write the word " as """"')

    def parse(self, line: str, number: int) -> Parsed:
        if line == _CONTINUED or (number == 1 and _HINT.fullmatch(line)):
            return OTHER
        parsed = super().parse(line, number)
        _, word, tag = parsed
        if "\n" in line and "\n" in word + (tag or ""):
            raise self._unclosed(number)
        return parsed

    def remedy_for_width(self) -> str:
        return f"put quotes around a cell that has '{self.delimiter}' in it"

    def _spans(self, line: str) -> list[tuple[int, int]]:
        """Find the cells, since writing the row anew would change the others' quotes and spaces."""
        quotes = self.quotes and not _has_bare_quote(line, self.delimiter)
        pattern = self.any_cell if quotes else self.bare_cell
        return [match.span(1) for match in pattern.finditer(line)]

    def retag(self, line: str, old: str | None, new: str) -> str:
        return self.put(line, self.tag, new)

    def put(self, line: str, column: int, value: str) -> str:
        if self.quotes and (self.quotes_all or self.delimiter in value or '"' in value):
            value = '"' + value.replace('"', '""') + '"'
        spans = self._spans(line)
        if column < len(spans):
            start, end = spans[column]
            return line[:start] + value + line[end:]
        return line + self.delimiter * (column - len(spans) + 1) + value

    def as_text(self, lines: list[str]) -> str:
        return super().as_text(lines).replace(_CONTINUED + "\n", "")


def _split(line: str, delimiter: str, quotes: bool = True) -> Row:
    cells = line.split(delimiter)
    if quotes and '"' in line and not _has_bare_quote(line, delimiter):
        with suppress(csv.Error):  # a cell too long for the module is not really in quotes
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip(" \t") for cell in cells] if " " in line or "\t" in line else cells


def _has_bare_quote(line: str, delimiter: str) -> bool:
    """A program that joins the cells itself leaves the word " as it is."""
    return line.count('"') == 1 and '"' in line.split(delimiter)[:-1]


def _delimiter(sample: Sample) -> str:
    """Prefer the one that makes a header, and then the one that makes the rows most alike."""
    if hint := _HINT.fullmatch("".join(sample.rows[:1])):
        return hint[1]
    given = sample.options.separator or ""
    if sample.options.format == "csv" and len(given) == 1:
        return given
    rows = [row[:1000] for row in sample.rows[:100]]

    def score(delimiter: str) -> tuple[bool, float]:
        table = [_split(row, delimiter) for row in rows if delimiter in row]
        headed = 2 * len(table) >= len(rows) and any(map(names.is_header, table[:3]))
        alike = max(Counter(map(len, table)).values(), default=0) / max(1, len(rows))
        return headed, round(alike, 1) if alike >= 0.5 else 0

    best = max(DELIMITERS, key=score)
    return best if any(score(best)) or any("\t" in row for row in rows) else ","


def _are_tags(values: Row, sample: Sample) -> bool:
    informative = [value for value in values if not is_punctuation(value)]
    if len(values) < 2 or 2 * len(informative) < len(values):
        return False
    few = len(informative) >= 4 and repeats(informative)
    few = few and (len(sample.sentence_sizes) > 1 or any(map(is_wordy, informative)))
    return few or tag_share(informative, sample.known_tags) > 0.5
