"""The shape of a table: its width, and any titles and header above it."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from itertools import islice

from tagger.formats.guessing import names
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.numbering import Numbering, find_numbering
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import (
    ENTITY_SHAPE,
    NUMBER,
    TAG_SHAPE,
    is_wordy,
    repeats,
    tag_share,
)
from tagger.text.counting import share

MAX_TITLE_LINES = 10

Row = list[str]


def filled(cells: Row) -> int:
    return len(cells) - cells.count("")


class Grid:
    """`delimiter` is what `split` cuts at. Between spaces there can be no empty cells."""

    def __init__(self, sample: Sample, split: Callable[[str], Row], delimiter: str) -> None:
        self.sample = sample
        self.delimiter = delimiter
        self.rows = {n: cells for n, line in sample.content.items() if any(cells := split(line))}
        widths = Counter(len(cells) for cells in self.rows.values() if len(cells) > 1)
        self.width = max(reversed(widths), key=widths.__getitem__, default=1)
        self._endings = Counter(row[-1] for row in self.rows.values() if len(row) == self.width)
        self.header: Row = []
        self.start = 0  # the number of the header's line, or else of the last title's
        self._find_named_header()
        self.named = bool(self.header)  # in words that we know, or that the flags give
        if not self.named:
            self._find_titles()
            self._find_odd_header()
        self.body = [row for n, row in self.rows.items() if n > self.start and row != self.header]
        if self.header and delimiter != " ":
            self.body = [row + [""] * (self.width - len(row)) for row in self.body]
        self.full_rows = [row for row in self.body if len(row) == self.width]
        self._drop_trailing_separators()

    def _drop_trailing_separators(self) -> None:
        rows = [*self.full_rows, self.header] if self.header else self.full_rows
        width = self.width
        while width > 1 and not any(row[width - 1] for row in rows):
            width -= 1
        if width < self.width:
            self.width = width
            self.header = self.header[:width]
            self.full_rows = [row[:width] for row in self.full_rows]

    @property
    def regular_share(self) -> float:
        """Return the share of the rows with several cells that have the usual number of them."""
        return len(self.full_rows) / max(1, sum(len(row) > 1 for row in self.body))

    @cached_property
    def columns(self) -> list[Row]:
        return [[row[column] for row in self.full_rows] for column in range(self.width)]

    @cached_property
    def numbering(self) -> Numbering:
        return find_numbering(self.columns, self.header, self.sample.known_tags)

    def fields(self) -> Fields:
        return Fields(self.columns, self.header, {*self.numbering.counters, *self.numbering.groups})

    def _ends_as_usual(self, cells: Row) -> bool:
        last = cells[-1]
        own_count = 1 if len(cells) == self.width else 0  # the row itself is no evidence
        recurs = self._endings[last] > own_count or last in self.sample.known_tags
        return bool(last) and (recurs or bool(ENTITY_SHAPE.fullmatch(last)))

    def _find_named_header(self) -> None:
        for number, cells in islice(self.rows.items(), MAX_TITLE_LINES):
            if self._names_columns(cells):
                self.start = number
                self.width = max(self.width, len(cells))
                self.header = [""] * (self.width - len(cells)) + cells  # as R writes row names
                return
            is_row = self._ends_as_usual(cells) or TAG_SHAPE.fullmatch(cells[-1])
            if self.width == 1 or (len(cells) == self.width and is_row):
                return

    def _names_columns(self, cells: Row) -> bool:
        if self.width == 1 == len(cells):
            listed = self.delimiter not in " \t" or self.sample.has_suffix(".tsv")
            return listed and names.matches(names.WORDS, cells[0])
        # Where cells can be empty, a header may lack the first, as R writes it.
        fewest = self.width if self.delimiter == " " else self.width - 1
        if not fewest <= len(cells) <= names.MAX_COLUMNS:
            return False
        if self._recurs(cells):
            return False
        if names.is_header(cells):
            return True
        if self.delimiter in ",;" and any(names.matches(names.WORDS, cell) for cell in cells):
            plain = all(cell.islower() or cell.istitle() for cell in cells if cell)
            if plain and not self._ends_as_usual(cells):
                return True
        options = self.sample.options
        labels = [*options.tag_names, str(options.word_column or "")]
        asked = {names.plain(label) for label in labels if not label.isdigit()} - {""}
        return len(cells) == self.width and not asked.isdisjoint(map(names.plain, cells))

    def _recurs(self, cells: Row) -> bool:
        """Is a cell also a value of its column? The word "word" and the tag POS prove nothing."""
        others = [row for row in self.rows.values() if len(row) == len(cells) and row != cells]
        return any(
            any(row[column] == cell for row in others)
            for column, cell in enumerate(cells)
            if cell not in ("", "POS") and (cell.isupper() or not names.is_usual(cell))
        )

    def _find_titles(self) -> None:
        """A title is no row of the table, and is more than one word or stands alone."""
        bare = [number for number, row in self.rows.items() if filled(row) == 1]
        for number, cells in islice(self.rows.items(), MAX_TITLE_LINES):
            words = " ".join(cells).split()
            if self.width == 1 or not any(map(is_wordy, words)):
                return
            if filled(cells) > 1 and (len(cells) == self.width or self._is_ragged_row(number)):
                return
            if self._ends_as_usual(words[-1:]):
                return
            apart = self.sample.stands_alone(number) and max(self.sample.sentence_sizes) > 1
            if len(words) == 1 and not (apart and bare[-1] == number):
                return
            self.start = number

    def _is_ragged_row(self, number: int) -> bool:
        first = self.rows[number][0]
        if self.delimiter == " " or " " in first or first.endswith(":"):
            return False
        return self.delimiter == "\t" or not self.sample.stands_alone(number)

    def _find_odd_header(self) -> None:
        """A header in words that we do not know still does not look like what is under it."""
        full = [(n, r) for n, r in self.rows.items() if n > self.start and len(r) == self.width]
        if len(full) < 2 or self.width == 1 or self.sample.options.format == "columns":
            return
        number, cells = full[0]
        others = [row for _, row in full if row != cells]
        alone = self.delimiter == " " and self.sample.stands_alone(number)
        # Where tags look like words, only these two are likelier than a rare tag in the first row.
        likely = self.delimiter not in " \t" or (alone and cells[0][0].isupper())
        if not any(self._stands_out(cells, others, c, likely) for c in range(self.width)):
            return
        if alone:
            self.start = number  # a title that happens to be as wide as the table
        elif all(map(is_wordy, filter(None, cells))):
            self.start = number
            self.header = cells

    def _stands_out(self, cells: Row, others: list[Row], column: int, likely: bool) -> bool:
        cell = cells[column]
        known = self.sample.known_tags
        values = [row[column] for row in others if row[column]]
        if len(cell) < 2 or not is_wordy(cell) or any(map(str.isdigit, cell)):
            return False
        if cell in known or cell.upper() in map(str.upper, values) or self._ends_as_usual(cells):
            return False
        if len(values) > 1 and share(NUMBER.fullmatch, values) > 0.95:
            return len(values) > 5 or column > 0
        if column == 0:
            return False
        if share(ENTITY_SHAPE.fullmatch, values) > 0.95 and values != ["O"]:
            # `Ann PER` is a word with a stray tag, but `WORT KLASSE` is a header.
            plain = all(map(str.isupper, cells)) or not cell.isupper()
            return plain and not ENTITY_SHAPE.fullmatch(cell)
        if len(values) > 1 and tag_share(values, ()) > 0.95:
            return len(cell) > 2 and cell != cell.upper()
        rare = sum(count == 1 for count in Counter(values).values())
        if likely and len(values) >= 20 and rare < len(values) / 50:  # a closed set, as tags are
            return True
        return len(values) > 1 and repeats(values) and names.matches(names.WORDS, cells[0])
