"""CSV and TSV as spreadsheets save them, with a row for each word."""

from collections.abc import Iterator

from tagger.formats.guessing import names
from tagger.formats.guessing.grid import Grid, Row
from tagger.formats.guessing.quotes import bare_share, has_quoted_cells
from tagger.formats.guessing.sample import CONTINUED, Sample
from tagger.formats.guessing.separators import tagged_share
from tagger.formats.guessing.shapes import is_punctuation, is_wordy, repeats, tag_share
from tagger.formats.layouts.base import UNSAFE_IN_CELL, Blocks, Passage
from tagger.formats.layouts.delimited import HINT, UNCLOSED, Dialect, find_delimiter
from tagger.formats.layouts.lines import OTHER, Parsed
from tagger.formats.layouts.table import Table
from tagger.text.counting import share


class Spreadsheet(Table):
    unsafe = UNSAFE_IN_CELL
    short_rows = True

    def __init__(self, sample: Sample) -> None:
        delimiter = find_delimiter(sample)
        sample = Dialect(delimiter).in_whole_rows(sample)
        self.dialect = Dialect(delimiter, quotes=delimiter != "\t" or bare_share(sample) < 0.5)
        super().__init__(sample, Grid(sample, self.cells, delimiter))
        column = self.word if self.choice.adds_column else self.tag
        rows = map(self.dialect.matches, sample.rows[:200])
        cells = [row[column][1] for row in rows if column < len(row)]
        self.quotes_all = share(lambda cell: cell.startswith('"'), filter(is_wordy, cells)) > 0.6

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        delimiter = find_delimiter(sample)
        dialect = Dialect(delimiter)
        sample = dialect.in_whole_rows(sample)
        rows = sample.rows[:200]
        if delimiter == "\t":
            return has_quoted_cells(sample)
        by_name = sample.has_suffix(".csv")
        if not by_name and share(lambda row: delimiter in row, rows) < 0.5:
            return False
        tokenized = share(lambda row: f" {delimiter}" in row[1:], rows) > 0.3  # as in `yes , sir`
        if tokenized and not any(names.is_header(dialect.cells(row)) for row in rows[:3]):
            return False
        grid = Grid(sample, dialect.cells, delimiter)
        joined = tagged_share(sample, sample.tokens) > 0.7  # as in `we/P nap/V`
        at_top = grid.start == sample.first
        one_token = share(lambda tokens: len(tokens) == 1, sample.tokens) > 0.7
        if grid.named and (not joined or (at_top and one_token)):
            return grid.regular_share > 0.9 or not tokenized
        if grid.width == 1 or grid.regular_share < 0.8 or 2 * len(grid.full_rows) < len(grid.body):
            return False
        if by_name and delimiter == sample.options.separator:
            return True
        if tokenized or delimiter not in ",;":  # `we|P` is the vertical layout
            return False
        spaced = [share(lambda cell: " " in cell, values) > 0.3 for values in grid.columns]
        if not by_name and (spaced[0] or spaced[-1] or joined):
            return False
        return by_name or any(_are_tags(values, sample) for values in grid.columns)

    def __str__(self) -> str:
        return self.describe(f"CSV with {self.dialect}")

    def cells(self, line: str) -> Row:
        return self.dialect.cells(line)

    def has_space_for_word(self, line: str) -> bool:
        """In `1, ,O` it has, but in `1, , O` every cell has a space before it."""
        cells = self.dialect.matches(line)
        padded = [column for column, cell in enumerate(cells) if cell[0].startswith(" ")]
        is_quoted = self.word < len(cells) and cells[self.word][1] == '" "'
        return is_quoted or padded == [self.word]

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        return super().read(self.dialect.whole_rows(blocks, self.name))

    def parse(self, line: str, number: int) -> Parsed:
        if line == CONTINUED or (number == 1 and HINT.fullmatch(line)):
            return OTHER
        parsed = super().parse(line, number)
        _, word, tag = parsed
        # Two stray quotes would make one word of all the rows between them.
        if "\n" in line and ("\n" in (tag or "") or ("\n" in word and self.delimiter in word)):
            raise self.error(number, UNCLOSED)
        return parsed

    def remedy_for_width(self) -> str:
        return f"put quotes around a cell that has '{self.delimiter}' in it"

    def retag(self, line: str, old: str | None, new: str) -> str:
        return self.put(line, self.tag, new)

    def put(self, line: str, column: int, value: str) -> str:
        return self.dialect.put(line, column, value, self.quotes_all)

    def as_text(self, lines: list[str]) -> str:
        return super().as_text(lines).replace(CONTINUED + "\n", "")


def _are_tags(values: Row, sample: Sample) -> bool:
    informative = [value for value in values if not is_punctuation(value)]
    if len(values) < 2 or 2 * len(informative) < len(values):
        return False
    few = len(informative) >= 4 and repeats(informative)
    few = few and (len(sample.sentence_sizes) > 1 or any(map(is_wordy, informative)))
    return few or tag_share(informative, sample.known_tags) > 0.5
