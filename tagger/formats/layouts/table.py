"""What tables share: a header, numbered rows, a sentence column, and lines that are no rows."""

import itertools
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property

from tagger.formats.guessing import names, remarks
from tagger.formats.guessing.choice import ColumnChoice, choose
from tagger.formats.guessing.column_checks import check_choice
from tagger.formats.guessing.grid import Grid, Row, filled
from tagger.formats.guessing.numbering import SPAN
from tagger.formats.guessing.row_profile import RowProfile
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import NO_VALUE, NUMBER, is_blank, looks_like_tag
from tagger.formats.layouts.base import CONFIDENCE, MEND, NO_TAG, Confidence, Passage, as_cell
from tagger.formats.layouts.lines import (
    BREAK,
    FIRST_WORD,
    NO_WORD,
    OTHER,
    WORD,
    Parsed,
    TokenPerLine,
)
from tagger.text.characters import is_stop
from tagger.text.counting import plural, share


class Table(TokenPerLine):
    ends_sentences = "put an empty line after each sentence, or add a sentence column"
    holds_confidence = True
    holds_lemmas = True
    choice: ColumnChoice
    short_rows = False  # may a row leave out its last cells?
    ragged = False  # may it have any number of cells, so long as it has the two that are read?

    def __init__(self, sample: Sample, grid: Grid) -> None:
        super().__init__(sample)
        self.width = grid.width
        self.delimiter = grid.delimiter
        self.start = grid.start
        self.header = sample.content[grid.start] if grid.header else None
        self.header_is_odd = not grid.named
        self.choice = choose(grid.fields(), sample)
        check_choice(self.choice, sample)
        self.word = self.choice.word
        self.tag = self.choice.tag
        self._note_numbering(grid)
        self.profile = RowProfile(grid, self.tag, self.counter)

    def _note_numbering(self, grid: Grid) -> None:
        counters = set(grid.numbering.counters) - {self.word, self.tag}
        groups = set(grid.numbering.groups) - {self.word, self.tag}
        whole = [column for column in counters if any(map(NUMBER.fullmatch, grid.columns[column]))]
        self.counter = max(whole, default=None)
        self.count = -1.0
        self.groups = dict.fromkeys(sorted(groups), "")  # each with its latest value
        self.sparse = {column for column in groups if share(bool, grid.columns[column]) < 0.9}
        if any(names.matches(names.SENTENCES, self.choice.fields.name(c)) for c in groups):
            self.blank = OTHER

    @abstractmethod
    def cells(self, line: str) -> Row: ...

    @abstractmethod
    def has_space_for_word(self, line: str) -> bool:
        """Given a row whose word has been stripped to nothing, say whether it was a space."""

    def cells_of(self, passage: Passage) -> list[Row]:
        return [self.cells(passage.lines[row]) for row in passage.rows]

    def _is_wordless(self, line: str, cells: Row) -> bool:
        is_empty = len(cells) >= self.width and not cells[self.word] and any(cells)
        return is_empty and not self.has_space_for_word(line)

    @cached_property
    def _ends_at_wordless_rows(self) -> bool:
        """Some programs give even the row between two sentences a tag. Others just lose a word."""
        if self.groups or self.counter is not None:
            return False
        lines = self.sample.lines[self.start :]
        rows = [(line, [] if is_blank(line) else self.cells(line)) for line in lines]
        before = [cells for (_, cells), row in itertools.pairwise(rows) if self._is_wordless(*row)]
        words = ["".join(cells[self.word : self.word + 1]) for cells in before]
        has_empty_rows = not all(any(cells) for _, cells in rows[:-1])
        return share(is_stop, words) > 0.5 or (len(words) > 1 and not has_empty_rows)

    @abstractmethod
    def put(self, line: str, column: int, value: str) -> str:
        """Write one cell of a row, adding empty ones before it if the row is short."""

    def describe(self, kind: str) -> str:
        title = self.choice.fields.title
        parts = [kind]
        if self.header:
            parts.append(f"a header on line {self.start}")
        if self.counter is not None:
            parts.append(f"rows numbered in {title(self.counter)}")
        for column in self.groups:
            parts.append(f"sentences by {title(column)}")
        if self._ends_at_wordless_rows:
            parts.append("sentences ended by rows with no word")
        if self.sample.remarks.closed:
            parts.append("markup kept")
        return ", ".join([*parts, str(self.choice)])

    def parse(self, line: str, number: int) -> Parsed:
        cells = self.cells(line)
        while len(cells) > self.width and not cells[-1]:
            cells.pop()
        plain = len(cells) == self.width and cells[-1] and line[0] not in remarks.FIRST_CHARACTERS
        if not plain or number <= self.start + 1 or line == self.header:
            if aside := self._parse_non_row(line, number, cells):
                return aside
            cells = self._padded(cells, number)
        return self._token(line, cells, number)

    def _parse_non_row(self, line: str, number: int, cells: Row) -> Parsed | None:
        """Deal with the line if it is no row."""
        if not any(cells):
            return self.blank
        if line == self.header:
            if self.header_is_odd:
                self.set_aside(number, "a header")
            return BREAK
        if cells[0].startswith(remarks.DOCUMENT_START):
            return BREAK
        underlines = "---" in line and not line.strip("-=:| \t,;")
        if self.header and number == self.start + 1 and underlines:
            return OTHER
        if number > self.start and self._is_short_row(cells):
            return None
        text = line if filled(cells) > 1 else "".join(cells)
        kind = self.profile.remark_kind(text, cells, self.in_sentence)
        if not kind and number <= self.start:
            kind = remarks.TITLE
        return self.remark(text, number, kind) if kind else None

    def _is_short_row(self, cells: Row) -> bool:
        """Tell the word # and its tag from a comment, where a row need not have all its cells."""
        if not (self.short_rows or self.ragged) or len(cells) <= max(self.word, self.tag):
            return False
        is_tagged = looks_like_tag(cells[self.tag], self.profile.usual_tags)
        return is_tagged and " " not in cells[0] and bool(cells[self.word])

    def _padded(self, cells: Row, number: int) -> Row:
        has_both = len(cells) > max(self.word, self.tag % self.width)
        bare = len(cells) == 1 and self.word == 0
        short = self.short_rows and len(cells) < self.width
        if len(cells) == self.width or bare or short or (self.ragged and has_both):
            return cells + [""] * (self.width - len(cells))
        cause = f"{len(cells)} {plural('column', len(cells))} where other rows have {self.width}"
        raise self.error(number, f"{cause}; {self.remedy_for_width()}")

    def remedy_for_width(self) -> str:
        return MEND

    def _role(self, cells: Row) -> str:
        """Follow the numbering, which shows where a sentence starts."""
        role = WORD
        if self.counter is not None:
            if NUMBER.fullmatch(count := cells[self.counter]):
                if float(count) <= min(1, self.count):
                    role = FIRST_WORD
                self.count = float(count)
            elif SPAN.fullmatch(count):
                return NO_WORD
        for column, latest in self.groups.items():
            if cells[column] and (cells[column] != latest or column in self.sparse):
                role = FIRST_WORD
                self.groups[column] = cells[column]
        return role

    def _token(self, line: str, cells: Row, number: int) -> Parsed:
        role = self._role(cells) if self.groups or self.counter is not None else WORD
        word = cells[self.word]
        tag = cells[self.tag] if self.tag < self.width else ""
        if role is NO_WORD:
            return OTHER
        if not word and self.has_space_for_word(line):
            word = " "
        if not word:
            if self._ends_at_wordless_rows:
                return BREAK
            self.set_aside(number, "a row with no word")
        elif tag in NO_VALUE:
            if self.profile.tagged and not self.sample.options.keeps_tags:
                self.notes.odd_line(number, NO_TAG)
            return role, word, None
        elif tag not in self.profile.usual_tags:
            if names.is_usual(tag) and names.is_header(cells):  # where two files were joined
                self.set_aside(number, "a header")
                return BREAK
            if self.profile.is_odd_tag(tag):
                self.notes.odd_line(number, f"'{tag}' is read as a tag, but is unlike the rest")
        return role, word, tag

    def retagged(self, passage: Passage, tags: Sequence[str]) -> list[str]:
        if self.choice.adds_column and self.header and self.header in passage.lines:
            named = self.retag(self.header, None, self.new_name("tag"))
            lines = [named if line == self.header else line for line in passage.lines]
            passage = passage._replace(lines=lines)
        return super().retagged(passage, tags)

    def render_with(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        """A table that has a column for the lemmas or the confidences has that replaced."""
        lines = self.retagged(passage, tags)
        new = itertools.count(max(self.width, self.tag + 1))
        if passage.lemmas is not None:
            column = next(new) if self.lemma_column is None else self.lemma_column
            self._fill(passage, lines, column, "lemma", self.lemma_cells(passage))
        if confidence is not None:
            old = self._confidence_column
            cells = zip(passage.rows, map(as_cell, confidence), strict=True)
            self._fill(passage, lines, next(new) if old is None else old, CONFIDENCE, cells)
        return self.as_text(lines)

    def _fill(
        self,
        passage: Passage,
        lines: list[str],
        column: int,
        name: str,
        cells: Iterable[tuple[int, str]],
    ) -> None:
        for row, value in cells:
            lines[row] = self.put(lines[row], column, value)
        if self.header and column >= self.width:
            for row, line in enumerate(passage.lines):
                if line == self.header:
                    lines[row] = self.put(lines[row], column, name)

    @cached_property
    def _confidence_column(self) -> int | None:
        old = self.choice.fields.find(CONFIDENCE)
        return None if old in (self.word, self.tag) else old
