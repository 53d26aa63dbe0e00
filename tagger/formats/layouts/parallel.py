"""A table with a row for each sentence, which has its words in one cell and its tags in another."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from tagger.formats.guessing import names, remarks
from tagger.formats.guessing.choice import ColumnChoice, choose
from tagger.formats.guessing.column_checks import check_choice
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.grid import MAX_TITLE_LINES, Row, filled
from tagger.formats.guessing.lists import are_parallel, find_pairing, is_list, items, joined_like
from tagger.formats.guessing.quotes import bare_share, has_quoted_cells, unquoted
from tagger.formats.guessing.sample import CONTINUED, Sample
from tagger.formats.guessing.separators import tagged_share
from tagger.formats.guessing.shapes import NO_VALUE, is_blank, looks_like_tag
from tagger.formats.layouts.base import WHITE_SPACE, Blocks, Layout, Passage, numbered
from tagger.formats.layouts.delimited import HINT, Dialect, find_delimiter
from tagger.formats.layouts.escaping import spaces_replaced
from tagger.text.characters import composed
from tagger.text.counting import plural, share

CELL = "cell"  # what the log and a model call this layout's columns
NO_TAG = (*NO_VALUE, "-100")  # the last is that of transformers
ROWS_SAMPLED = 200
MOST_COLUMNS = 30
_ONE_NAME = re.compile(r"[\w$-]+")  # of a column or a tag


class _Rows:
    """The sample's rows of the usual width, and any header above them."""

    def __init__(self, sample: Sample) -> None:
        delimiter = find_delimiter(sample)
        if "".join(sample.rows[:1]) in _remembered_names(sample):  # a header above one column
            delimiter = "," if sample.has_suffix(".csv") else "\t"
        sample = Dialect(delimiter).in_whole_rows(sample)
        self.dialect = Dialect(delimiter, quotes=delimiter != "\t" or has_quoted_cells(sample))
        self.may_have_quotes = not (self.dialect.quotes or bare_share(sample))
        lines = list(sample.content.items())[:ROWS_SAMPLED]
        rows = {n: cells for n, line in lines if any(cells := self.cells(line))}
        widths = Counter(map(len, rows.values()))
        self.width = max(reversed(widths), key=widths.__getitem__, default=1)
        full = {number: row for number, row in rows.items() if len(row) == self.width}
        self.regular = len(full) >= 0.6 * len(rows) and self.width <= MOST_COLUMNS
        self.header: Row = []
        self.start = min(full, default=1) - 1  # the header's line, or else the last title's
        for number, cells in list(full.items())[:MAX_TITLE_LINES]:
            below = [row for later, row in full.items() if later > number]
            if _is_header(cells, sample) or _names_the_tags(cells, below):
                self.header = cells
                self.start = number
            if self.header or filled(cells) == self.width:  # and so is no title
                break
        body = [row for number, row in full.items() if number > self.start]
        self.columns = [[row[column] for row in body] for column in range(self.width)]

    def cells(self, line: str) -> Row:
        """Between tabs, a spreadsheet's first quotes may come after the sample."""
        cells = self.dialect.cells(line)
        return list(map(unquoted, cells)) if self.may_have_quotes and '"' in line else cells


def _remembered_names(sample: Sample) -> list[str]:
    """Return the names of the training files' columns of sentences."""
    memories = [memory for memory in sample.options.remembered if memory.get("noun") == CELL]
    return [memory["word_name"] for memory in memories if memory["word_name"]]


def _is_header(cells: Row, sample: Sample) -> bool:
    """It differs from a sentence of one word in having no tag."""
    if names.is_header(cells) and not any(map(is_list, cells)):
        return True
    others = [cell for cell in cells if not names.is_usual(cell)]
    for cell in others:
        is_several = is_list(cell) or " " in cell or "\x02" in cell
        if is_several or cell.isdigit() or looks_like_tag(cell, sample.known_tags):
            return False
    return len(others) < len(cells) or all(cells)


def _names_the_tags(cells: Row, below: list[Row]) -> bool:
    """Is it a header like `SATZ LABEL`? In the sentence `Tags NNS`, the tag occurs again below."""
    single = [cell for cell in cells if _ONE_NAME.fullmatch(cell)]
    if filled(cells) - len(single) > 1:  # several words, and their tags
        return False
    if not any(names.matches(names.SURE_TAGS, cell) for cell in single):
        return False
    for column, cell in enumerate(cells):
        if any(cell in _ONE_NAME.findall(row[column]) for row in below):
            return False
    return True


class Parallel(Layout):
    ends_sentences = "give each sentence a row of its own"
    holds_lemmas = True
    choice: ColumnChoice

    def __init__(self, sample: Sample) -> None:
        rows = _Rows(sample)
        pairing = find_pairing(Fields(rows.columns, rows.header), sample)
        usual_gap = "\x02" if any("\x02" in row for row in sample.rows) else " "
        self.word_gap = pairing.word_gap if pairing else usual_gap
        self.tag_gap = pairing.tag_gap if pairing else usual_gap
        if self.tag_gap == ",":
            self.unsafe = re.compile("[ \t\r\n,]")
        super().__init__(sample)
        self.dialect = rows.dialect
        self.cells = rows.cells
        self.width = rows.width
        self.header = rows.header
        self.start = rows.start
        words = pairing.words if pairing else _longest(rows.columns, self.word_gap)
        # A model remembers the words' column, since an untagged file shows this layout by no other.
        self.choice = choose(self._fields(rows, words), sample)._replace(word_given=True)
        check_choice(self.choice._replace(word_given=False), sample)

    def _fields(self, rows: _Rows, word_column: int) -> Fields:
        """Give each column a value for each word. Those that cannot have one are excluded."""
        words = [items(cell, self.word_gap) for cell in rows.columns[word_column]]
        columns = []
        excluded = []
        for column, cells in enumerate(rows.columns):
            lists = [items(cell, self.tag_gap) for cell in cells]
            if column == word_column:
                lists = words
            elif any(lists) and not are_parallel(words, lists):
                excluded.append(column)
            fitting = (v if len(v) == len(w) else [""] * len(w) for v, w in zip(lists, words))
            columns.append(list(chain.from_iterable(fitting)))
        return Fields(columns, rows.header, excluded, CELL)

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        rows = _Rows(sample)
        if not rows.regular or tagged_share(sample, sample.tokens) > 0.7:  # as in `we|P nap|V`
            return False
        if rows.width > 1 and find_pairing(Fields(rows.columns, rows.header), sample):
            return True
        return any(name in rows.header for name in _remembered_names(sample))

    def __str__(self) -> str:
        header = f"a header on line {self.start}, " if self.header else ""
        return f"a sentence a row, with {self.dialect} between the cells, {header}{self.choice}"

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        for lines in numbered(self.dialect.whole_rows(blocks, self.name)):
            yield [self._passage(line, n) for n, line in lines if line != CONTINUED]

    def _passage(self, line: str, number: int) -> Passage:
        no_words = Passage([], [], [line], number)
        cells = self.cells(line)
        if cells == self.header and not any(map(names.is_usual, cells)):
            self.set_aside(number, "a header")
        if is_blank("".join(cells)) or cells == self.header or HINT.fullmatch(line):
            return no_words
        kind = self.sample.remarks.kind(line, True) if filled(cells) == 1 else None
        if kind or (number <= self.start and filled(cells) < self.width):
            self.set_aside(number, kind or remarks.TITLE)
            return no_words
        if any(cells[self.width :]):
            cause = f"{len(cells)} cells where other rows have {self.width}"
            raise self.error(number, f"{cause}; put quotes around a cell with {self.dialect} in it")
        cells += [""] * (self.width + 1 - len(cells))
        words = items(composed(cells[self.choice.word]), self.word_gap)
        tags = items(composed(cells[self.choice.tag]), self.tag_gap) or [""] * len(words)
        if len(tags) != len(words) or not all(words):
            self._refuse(words, tags, number)
        self.check_length(len(words), number)
        return Passage(words, [None if t in NO_TAG else t for t in tags], [line], number)

    def cells_of(self, passage: Passage) -> list[Row]:
        rows = [[""] * self.width for _ in passage.words]
        for column in self.choice.feature_columns(self.width):
            for row, value in zip(rows, self._for_words(passage, column)):
                row[column] = value
        return rows

    def values_in(self, passage: Passage, column: int) -> list[str]:
        return self._for_words(passage, column) if self._cell(passage, column) else []

    def _cell(self, passage: Passage, column: int) -> str:
        return "".join(self.cells(passage.lines[0])[column : column + 1])

    def _for_words(self, passage: Passage, column: int) -> list[str]:
        gap = self.word_gap if column == self.lemma_column else self.tag_gap
        values, size = items(self._cell(passage, column), gap), len(passage.words)
        if len(values) != size:
            title = self.choice.fields.title(column)
            cause = f"{size:,} {plural('word', size)} but {len(values):,} in {title}"
            raise self.error(passage.first_line, f"{cause}; give each word one, or _")
        return values

    def _refuse(self, words: list[str], tags: list[str], number: int) -> None:
        if not all(words):
            raise self.error(number, "a word in the list is empty; take it out, with its tag")
        counts = {"word": len(words), "tag": len(tags)}
        cause = " but ".join(f"{n:,} {plural(noun, n)}" for noun, n in counts.items())
        raise self.error(number, f"{cause}; give each word one tag, with spaces between the words")

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        line = passage.lines[0]
        cells = self.cells(line)
        column = self.choice.tag
        if passage.words and list(tags) != passage.tags:
            old = cells[column] if column < len(cells) else ""
            example = old or cells[self.choice.word]
            if not is_list(example):
                tags = [self.escaped_tags[tag] for tag in tags]
            line = self.dialect.put(line, column, joined_like(example, tags, self.tag_gap))
        elif cells == self.header and self.choice.adds_column:
            line = self.dialect.put(line, column, self.new_name("tags"))
        return self._with_lemmas(passage, line) + "\n"

    def _with_lemmas(self, passage: Passage, line: str) -> str:
        if passage.lemmas is None:
            return line
        column = self.lemma_column
        if column is None:
            column = max(self.width, self.choice.tag + 1)
            if self.cells(passage.lines[0]) == self.header:
                return self.dialect.put(line, column, "lemmas")
        if not passage.words:
            return line
        example = self._cell(passage, column) or self._cell(passage, self.choice.word)
        lemmas: Sequence[str] = passage.lemmas
        if not is_list(example):
            lemmas = spaces_replaced(passage, lemmas, WHITE_SPACE, self.notes)
        return self.dialect.put(line, column, joined_like(example, lemmas, self.word_gap))


def _longest(columns: Sequence[Sequence[str]], gap: str) -> int:
    """Return the column with the most cells of several words."""
    shares = [share(lambda cell: len(items(cell, gap)) > 1, cells) for cells in columns]
    return shares.index(max(shares))
