"""What tables share: a header, numbered rows, a sentence column, and lines that are no rows."""

import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence

from tagger.formats.guessing import names, remarks
from tagger.formats.guessing.advice import review
from tagger.formats.guessing.choice import Choice, choose
from tagger.formats.guessing.grid import Grid, Row, filled
from tagger.formats.guessing.numbering import SPAN
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import (
    ENTITY_SHAPE,
    NO_VALUE,
    NUMBER,
    TAG_SHAPE,
    is_punctuation,
    is_wordy,
    share,
    tag_share,
)
from tagger.formats.layouts.base import MEND, Passage
from tagger.formats.layouts.lines import BREAK, OTHER, Parsed, Role, TokenPerLine

_UNDERLINE = re.compile(r"[-=:| \t,;]*---[-=:| \t,;]*")


class Table(TokenPerLine):
    ends_sentences = "put an empty line after each sentence, or add a sentence column"
    choice: Choice
    short_rows = False  # may a row leave out its last cells?
    ragged = False  # may it have any number of cells, so long as it has the two that are read?

    def __init__(self, sample: Sample, grid: Grid) -> None:
        super().__init__(sample)
        self.width, self.delimiter, self.start = grid.width, grid.delimiter, grid.start
        self.header = sample.content[grid.start] if grid.header else None
        self.header_is_odd = not grid.named
        self.choice = choose(grid.fields(), sample)
        review(self.choice, sample)
        self.word, self.tag = self.choice.word, self.choice.tag
        self._note_numbering(grid)
        self._note_what_is_usual(grid)

    def _note_numbering(self, grid: Grid) -> None:
        counters, groups = ({*found} - {self.word, self.tag} for found in grid.numbering)
        whole = [column for column in counters if any(map(NUMBER.fullmatch, grid.columns[column]))]
        self.counter, self.count = max(whole, default=None), -1.0
        self.groups = dict.fromkeys(sorted(groups), "")  # each with its latest value
        self.sparse = {column for column in groups if share(bool, grid.columns[column]) < 0.9}
        if any(names.matches(names.SENTENCES, self.choice.fields.name(c)) for c in groups):
            self.blank = OTHER

    def _note_what_is_usual(self, grid: Grid) -> None:
        last, known = grid.columns[-1], self.sample.known_tags
        self.endings = {*known, *last}
        self.shape = TAG_SHAPE if tag_share(last, known) > 0.9 else None  # of a row's last cell
        self.shape = ENTITY_SHAPE if share(ENTITY_SHAPE.fullmatch, last) > 0.9 else self.shape
        rows = [
            row for row in grid.body if filled(row) > 1 or not self._may_be_remark("".join(row))
        ]
        bare = sum(filled(row) == 1 for row in rows)
        self.several = self.width > 1 and bare <= 1 + len(rows) // 20  # cells in each row
        tags = Counter(row[self.tag] if self.tag < len(row) else "" for row in rows)
        missing = sum(tags.pop(value, 0) for value in NO_VALUE)
        self.tagged = tags.total() > 1 and missing <= 1 + tags.total() // 20
        self.usual_tags = {*known, *(tag for tag in tags if tags[tag] > 1)}
        # Entity tags have a check of their own.
        lower = sum(count for tag, count in tags.items() if tag != tag.upper())
        self.in_capitals = lower <= 1 and len(tags) > 5 and self.shape is not ENTITY_SHAPE

    def _may_be_remark(self, text: str) -> bool:
        return " " in text or self.sample.remarks.kind(text, True) is not None

    @abstractmethod
    def cells(self, line: str) -> Row: ...

    def describe(self, kind: str) -> str:
        title = self.choice.fields.title
        parts = [kind, *[f"a header on line {self.start}"] * bool(self.header)]
        parts += [f"rows numbered in {title(self.counter)}"] if self.counter is not None else []
        parts += [f"sentences by {title(column)}" for column in self.groups]
        parts += ["markup kept"] * bool(self.sample.remarks.closed)
        return ", ".join([*parts, str(self.choice)])

    def parse(self, line: str, number: int) -> Parsed:
        cells = self.cells(line)
        while len(cells) > self.width and not cells[-1]:
            cells.pop()
        plain = len(cells) == self.width and cells[-1] and line[0] not in remarks.OPENERS
        if not plain or number <= self.start + 1 or line == self.header:
            if aside := self._aside(line, number, cells):
                return aside
            cells = self._made_whole(cells, number)
        return self._token(cells, number)

    def _aside(self, line: str, number: int, cells: Row) -> Parsed | None:
        """Deal with the line if it is no row."""
        if not any(cells):
            return self.blank
        if line == self.header:
            if self.header_is_odd:
                self.set_aside(number, "a header")
            return BREAK
        if cells[0].startswith(remarks.DOCUMENT_START):
            return BREAK
        if self.header and number == self.start + 1 and _UNDERLINE.fullmatch(line):
            return OTHER
        text = line if filled(cells) > 1 else next(filter(None, cells))
        kind = None if self._is_row(cells) else self._remark_kind(text, cells)
        kind = kind or (remarks.TITLE if number <= self.start else None)
        return self.remark(text, number, kind) if kind else None

    def _is_row(self, cells: Row) -> bool:
        """Tell `# SYM` from `# comment`."""
        if len(cells) != self.width or filled(cells) < 2:
            return False
        if self.counter is not None:
            return cells[self.counter][:1].isdigit()
        return (self.delimiter != " " and " " not in cells[0]) or self.is_ending(cells[-1])

    def is_ending(self, text: str) -> bool:
        """Could a row end in this?"""
        if text in self.endings or len(text) == 1:
            return True
        if self.shape is None:
            return self.in_sentence or is_punctuation(text)
        return bool(self.shape.fullmatch(text)) or (
            self.shape is TAG_SHAPE and is_punctuation(text)
        )

    def _remark_kind(self, text: str, cells: Row) -> str | None:
        untagged_word = len(cells) == self.width > filled(cells) and not self.tagged
        if kind := self.sample.remarks.kind(text, self.several and not untagged_word):
            return kind
        words, narrow = text.split(), len(cells) != self.width or filled(cells) == 1
        if len(words) == 1 and filled(cells) == 1:
            return None
        if text.startswith("# ") or (text[0] == "#" and self.counter is not None):
            return remarks.COMMENT
        ends_oddly = narrow and not self.is_ending(cells[-1] or words[-1])
        if text[0] == "#" and ends_oddly:
            return remarks.COMMENT
        numbered = self.counter is not None and text[0].isdigit()
        one_cell = filled(cells) == 1 or (self.delimiter == " " and self.shape and ends_oddly)
        stands_out = self.tagged and one_cell and not (self.in_sentence or numbered)
        return remarks.TITLE if stands_out and is_wordy(text) else None

    def _made_whole(self, cells: Row, number: int) -> Row:
        has_both = len(cells) > max(self.word, self.tag % self.width)
        bare = len(cells) == 1 and self.word == 0
        short = self.short_rows and len(cells) < self.width
        if len(cells) == self.width or bare or short or (self.ragged and has_both):
            return cells + [""] * (self.width - len(cells))
        cause = f"{len(cells)} column{'s' * (len(cells) > 1)} where other rows have {self.width}"
        raise self.error(number, f"{cause}; {self.remedy_for_width()}")

    def remedy_for_width(self) -> str:
        return MEND

    def _token(self, cells: Row, number: int) -> Parsed:
        role = Role.TOKEN
        if self.counter is not None:
            if NUMBER.fullmatch(count := cells[self.counter]):
                role = Role.FIRST if float(count) <= min(1, self.count) else role
                self.count = float(count)
            elif SPAN.fullmatch(count):
                return OTHER
        for column, latest in self.groups.items():
            if cells[column] and (cells[column] != latest or column in self.sparse):
                role, self.groups[column] = Role.FIRST, cells[column]
        word, tag = cells[self.word], cells[self.tag] if self.tag < self.width else ""
        if not word:
            self.set_aside(number, "a row with no word")
        elif tag in NO_VALUE:
            if self.tagged:
                self.notes.odd_line(
                    number, "a word with no tag, unlike the rest; it stays untagged"
                )
            return role, word, None
        elif self.in_capitals and tag not in self.usual_tags and tag.islower():
            self.notes.odd_line(number, f"'{tag}' is read as a tag, but is unlike the rest")
        return role, word, tag

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        if self.choice.adds_column and self.header and self.header in passage.lines:
            named = self.retag(self.header, None, self.new_name("tag"))
            lines = [named if line == self.header else line for line in passage.lines]
            passage = passage._replace(lines=lines)
        return super().render(passage, tags)
