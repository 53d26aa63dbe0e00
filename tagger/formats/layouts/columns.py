"""A table with tabs or spaces between its columns, as the CoNLL shared tasks have them."""

import re
from collections import Counter
from functools import partial

from tagger.formats.guessing import names, quotes
from tagger.formats.guessing.grid import Grid, Row
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.separators import tagged_share
from tagger.formats.guessing.shapes import (
    ENTITY_SHAPE,
    NO_VALUE,
    TAB_FIELD,
    TOKEN,
    are_probabilities,
    is_punctuation,
    looks_like_tag,
    repeats,
    tag_share,
)
from tagger.formats.layouts.base import MEND, UNSAFE_IN_CELL
from tagger.formats.layouts.course import has_identifiers
from tagger.formats.layouts.table import Table
from tagger.text.counting import share

_CELL = re.compile(r"(?:^|(?<=\t)) *((?:[^\t]*[^ \t])?)")  # which may be empty


class Columns(Table):
    """Where tabs separate the columns, a word may hold spaces."""

    def __init__(self, sample: Sample) -> None:
        grid = _grid(sample)
        tabbed = grid.delimiter == "\t"
        self.has_features = tabbed and bool(sample.options.features)
        if tabbed:
            self.unsafe = UNSAFE_IN_CELL
        super().__init__(sample, grid)
        self.tabs = max(_tabs_in_each_row(sample), self.width - 1) if tabbed else -1
        self.short_rows = tabbed and bool(self.header)
        given = self.choice.word_given or self.choice.tag_given
        both_given = self.choice.word_given and self.choice.tag_given
        if tabbed and any(one.is_open for one in self.choice.features) and both_given:
            self.ragged = True
        elif grid.regular_share < 0.9:
            self.ragged = given if tabbed else both_given
        else:  # an odd row is safe to read only if all that varies comes after the word and the tag
            come_first = {self.word, self.tag} == {0, 1} and self.width > 2
            self.ragged = tabbed and both_given and come_first
        self.quotes = tabbed and sample.guessing and not quotes.bare_share(sample)

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        if sample.has_suffix(".tsv") and names.matches(names.WORDS, "".join(sample.rows[:1])):
            return True  # a header above one column
        lengths = Counter(len(tokens) for tokens in sample.tokens if len(tokens) > 1)
        if not lengths or has_identifiers(sample):
            return False
        is_uneven = 2 * max(lengths.values()) <= lengths.total() > 4
        if is_uneven and not (_has_tabs(sample) or _has_word_column(sample)):
            return False
        ends = [[tokens[0], tokens[-1]] for tokens in sample.tokens]
        slashed = share(lambda pair: "/" in pair[0] and "/" in pair[1], ends)
        if slashed > 0.5 or tagged_share(sample, ends) > 0.7:  # the tags are joined to the words
            return False
        grid = _grid(sample)
        if grid.width == 1:
            return False
        return _fits_with_tabs(grid) if grid.delimiter == "\t" else _fits_with_spaces(grid)

    def __str__(self) -> str:
        return self.describe(f"columns between {'spaces' if self.delimiter == ' ' else 'tabs'}")

    def _pattern(self, line: str) -> re.Pattern[str]:
        if "\t" in line:
            if line.count("\t") == self.tabs:
                return _CELL
            spaced = self.delimiter == " " and len(TOKEN.findall(line)) == self.width
            return TOKEN if spaced else TAB_FIELD
        if self.delimiter == " ":
            return TOKEN
        # A row typed with spaces among rows with tabs is told from `9 000` by its tag.
        tokens = TOKEN.findall(line)
        shape = self.profile.shape
        shaped = len(tokens) == self.width and shape and shape.fullmatch(tokens[-1])
        tagged = self.width > 1 and (shaped or tokens[-1] in self.profile.endings)
        return TOKEN if tagged else TAB_FIELD

    def cells(self, line: str) -> Row:
        if line.count("\t") != self.tabs:
            cells = self._pattern(line).findall(line)
            if self._lacks_first_cell(line, cells):
                return ["", *cells]
            if len(cells) == self.width - 1 and line.endswith("\t"):
                cells.append("")
            return cells
        cells = _split_at_tabs(line, self.tabs) if " " in line else line.split("\t")
        # A spreadsheet's first quotes may come after the sample.
        return list(map(quotes.unquoted, cells)) if '"' in line and self.quotes else cells

    def _lacks_first_cell(self, line: str, cells: Row) -> bool:
        """A row of features may open with an empty tag. In any other, a tab only indents it."""
        if line.startswith("\t"):
            return self.has_features and line.count("\t") != self.tabs
        return line.startswith(" ") and self._lacks_word(cells)

    def _lacks_word(self, cells: Row) -> bool:
        """Between spaces, a word that is a space or nothing leaves a row that starts with one."""
        is_one_short = self.delimiter == " " and self.word == 0 and 0 < len(cells) == self.width - 1
        return is_one_short and self.profile.is_row_ending(cells[-1])

    def has_space_for_word(self, line: str) -> bool:
        if self.delimiter == " ":
            return line.startswith("  ")
        return line.split("\t")[self.word : self.word + 1] == [" "]

    def holds_tag(self, tag: str) -> bool:
        return super().holds_tag(tag) and quotes.unquoted(tag) == tag

    def remedy_for_width(self) -> str:
        if self.delimiter == "\t":
            return f"{MEND}; rows of features need --column and --word-column"
        return f"{MEND}; write _ for a missing tag" if self.sample.options.keeps_tags else MEND

    def retag(self, line: str, old: str | None, new: str) -> str:
        tag_is_last = self.tag == self.width - 1
        if old and tag_is_last and line.endswith(old) and not self.ragged:
            return line.removesuffix(old) + new  # the usual case, which needs no search
        spans = self._spans(line)
        if self.tag < len(spans):
            start, end = spans[self.tag]
            if self.tag < self.width or start == end:
                return line[:start] + new + line[end:]
        if line.count("\t") != self.tabs:
            line = line.removesuffix(self.delimiter)
        # A bare word gets its tag next to it, unless the tag's place in the row matters.
        missing = 0 if tag_is_last and not self.short_rows else self.tag - len(spans)
        return self._append(line, new, missing)

    def put(self, line: str, column: int, value: str) -> str:
        if column < self.width and column < len(spans := self._spans(line)):
            start, end = spans[column]
            return line[:start] + value + line[end:]
        line = line.rstrip(" \t")
        cells = max(len(self._spans(line)), line.count("\t") + 1)
        missing = 0 if self.ragged else column - cells
        return self._append(line, value, missing)

    def _spans(self, line: str) -> list[tuple[int, int]]:
        """Find the cells. A cell is the pattern's group if it has one, or else the whole match."""
        pattern = self._pattern(line)
        spans = [match.span(pattern.groups) for match in pattern.finditer(line)]
        is_indented = line.startswith((" ", "\t"))
        if is_indented and self._lacks_first_cell(line, pattern.findall(line)):
            return [(0, 0), *spans]
        return spans

    def _append(self, line: str, value: str, missing: int) -> str:
        """Add a cell to the row, after an empty one for each that is `missing`."""
        if missing > 0:
            empty = "" if self.short_rows else "_"
            line += (self.delimiter + empty) * missing
        return line + self.delimiter + value


def _has_tabs(sample: Sample) -> bool:
    rows = sum("\t" in row.strip() for row in sample.rows[: len(sample.tokens)])
    return 2 * rows >= sum(len(tokens) > 1 for tokens in sample.tokens)


def _tabs_in_each_row(sample: Sample) -> int:
    """Return how many tabs each row has, or -1 if two together only line the columns up."""
    rows = [row for row in sample.rows if "\t" in row.strip()]
    counts = Counter(row.count("\t") for row in rows)
    tabs, alike = max(counts.items(), key=lambda pair: pair[1], default=(-1, 0))
    allowed = len(rows) // 50  # rows with some other number of tabs
    if alike > 2:
        allowed += 1
    if len(rows) - alike > allowed:
        return -1
    # The last column may be empty throughout, as the tags of untagged text are.
    columns = zip(*(row.split("\t")[:tabs] for row in rows if row.count("\t") == tabs))
    return tabs if all(map(any, columns)) or _has_numbers(sample) else -1


def _has_numbers(sample: Sample) -> bool:
    return any(
        str(label).isdigit() for label in (sample.options.column, sample.options.word_column)
    )


def _has_word_column(sample: Sample) -> bool:
    """Have the flags, now or in training, said which column of a table has the words?"""
    options = sample.options
    return options.word_column is not None or any("word" in m for m in options.remembered)


def _split_at_tabs(line: str, tabs: int, has_features: bool = False) -> Row:
    if line.count("\t") != tabs:
        first = [""] if has_features and line.startswith("\t") else []
        return first + TAB_FIELD.findall(line)
    cells = line.split("\t")
    return [cell.strip(" ") for cell in cells] if " " in line else cells


def _grid(sample: Sample) -> Grid:
    if not _has_tabs(sample):
        grid = Grid(sample, TOKEN.findall, " ")
        # Or else it is a list of words, a few of which have spaces.
        if 2 * len(grid.full_rows) >= len(grid.body) or tag_share(
            grid.columns[-1], sample.known_tags
        ):
            return grid
    tabs, has_features = _tabs_in_each_row(sample), bool(sample.options.features)
    return Grid(sample, partial(_split_at_tabs, tabs=tabs, has_features=has_features), "\t")


def _are_tags(values: Row, grid: Grid) -> bool:
    """Sentences may all have "I" in one place, or be in capitals throughout."""
    informative = [value for value in values if not is_punctuation(value)]
    if len(values) < 2 or 2 * len(informative) < len(values):
        return False
    if tag_share(informative, grid.sample.known_tags) < 0.9 or all(
        map(str.isupper, grid.sample.rows)
    ):
        return False
    if max(map(len, informative)) > 1:
        return True
    return len(set(informative)) > 1 and 1 < len(grid.sample.sentence_sizes) < len(values)


def _has_rows_of_features(grid: Grid) -> bool:
    """CRFsuite's rows are a label, perhaps after the word, and then any number of features."""
    sample = grid.sample
    for column in 0, 1:
        values = [row[column] for row in grid.body if column < len(row)]
        labelled = len(sample.sentence_sizes) > 1 or all(map(ENTITY_SHAPE.fullmatch, values))
        if (labelled or _has_numbers(sample)) and _are_tags(values, grid):
            return True
    return False


def _fits_with_tabs(grid: Grid) -> bool:
    """Is this a table, and not sentences with tabs between their words?"""
    last = grid.columns[-1]
    if grid.named or grid.sample.options.features:
        return True
    if grid.regular_share < 0.6:
        return _has_rows_of_features(grid)
    if grid.width == 2 or _has_numbers(grid.sample) or are_probabilities(last):
        return True
    if len(grid.full_rows) == 1:
        return len(grid.rows) == 1 and grid.width <= 4 and bool(ENTITY_SHAPE.fullmatch(last[0]))
    if grid.numbering.counters or any(_are_tags(values, grid) for values in grid.columns):
        return True
    return share(lambda text: text in NO_VALUE or not is_punctuation(text), last) > 0.5


def _is_called_a_table(grid: Grid) -> bool:
    """By its header, or by flags for columns, though those may be meant for another file."""
    if grid.named and all(map(names.is_usual, grid.header)):
        return True
    options = grid.sample.options
    asked = any(
        grid.fields().find(c) is not None
        for c in (options.tag_column, options.word_column, *options.features)
    )
    return asked and len(grid.full_rows) > 1 and share(is_punctuation, grid.columns[-1]) < 0.5


def _is_like_training_features(grid: Grid) -> bool:
    """A model of features can read only a table, so even two rows of its width are one."""
    options = grid.sample.options
    widths = [memory["width"] for memory in options.remembered if "features" in memory]
    fits = grid.width in widths or grid.width + 1 in widths  # with the tags, or without
    return bool(options.features) and fits and len(grid.full_rows) == len(grid.body) > 1


def _fits_with_spaces(grid: Grid) -> bool:
    """Is this a table, and not sentences that happen to be equally long?"""
    sample = grid.sample
    rows = len(grid.full_rows)
    without_breaks = 2 if grid.start else 1  # a title or header may stand apart
    has_breaks = len(sample.sentence_sizes) > without_breaks or bool(sample.remarks.closed)
    if _is_like_training_features(grid):
        return True
    is_known = all(text in sample.known_tags for text in grid.columns[-1])
    if sample.options.keeps_tags and is_known and max(map(len, sample.tokens)) == 2:
        return True  # a list of words, with a few tags typed in
    if grid.regular_share < 0.9 and _has_word_column(sample) and _has_rows_of_features(grid):
        return True
    if grid.regular_share < 0.6 or 2 * rows < len(grid.body) or (sample.raw and not has_breaks):
        return False
    if rows == len(grid.body) and _is_called_a_table(grid):
        return True
    # Sentences end in punctuation, which is often a tag too, so it is no evidence.
    last = [text for text in grid.columns[-1] if text == "_" or not is_punctuation(text)]
    if rows == 1:
        return grid.width == 2 and any(text in sample.known_tags for text in last)
    if 2 * sum(looks_like_tag(text, sample.known_tags) for text in last) >= rows:
        return True
    if has_breaks and grid.width <= 4 and repeats(last) and 2 * len(last) > rows:
        return True
    if grid.regular_share < 0.9 or sample.raw:
        return False
    if has_breaks and grid.numbering.counters and grid.columns[0].count(grid.columns[0][0]) > 1:
        return max(sample.sentence_sizes) > 1
    return any(len({*values}) > 1 and _are_tags(values, grid) for values in grid.columns)
