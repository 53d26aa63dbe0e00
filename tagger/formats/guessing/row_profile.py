"""What the rows of a table are usually like, and so which lines are no rows."""

from collections import Counter

from tagger.formats.guessing.grid import Grid, Row, filled
from tagger.formats.guessing.remarks import COMMENT, TITLE
from tagger.formats.guessing.shapes import (
    ENTITY_SHAPE,
    NO_VALUE,
    TAG_SHAPE,
    is_punctuation,
    is_wordy,
    nearly_none,
    tag_share,
)
from tagger.text.counting import share


class RowProfile:
    def __init__(self, grid: Grid, tag: int, counter: int | None) -> None:
        """`tag` and `counter` are the columns of the tags and of the rows' numbers."""
        self.width = grid.width
        self.spaced = grid.delimiter == " "
        self.counter = counter
        self.remarks = grid.sample.remarks
        known = grid.sample.known_tags
        last = grid.columns[-1]
        self.endings = {*known, *last}
        self.shape = None  # of a row's last cell
        if share(ENTITY_SHAPE.fullmatch, last) > 0.9:
            self.shape = ENTITY_SHAPE
        elif tag_share(last, known) > 0.9:
            self.shape = TAG_SHAPE
        rows = [row for row in grid.body if not self._may_be_remark(row)]
        bare = sum(filled(row) == 1 for row in rows)
        self.no_bare_words = self.width > 1 and nearly_none(bare, len(rows))
        tags = Counter(row[tag] if tag < len(row) else "" for row in rows)
        missing = sum(tags.pop(value, 0) for value in NO_VALUE)
        self.tagged = tags.total() > 1 and nearly_none(missing, tags.total())
        self.usual_tags = {*known, *(name for name in tags if tags[name] > 1)}
        lower = sum(count for name, count in tags.items() if name != name.upper())
        # Entity tags are left to the check of their scheme.
        self._in_capitals = lower <= 1 and len(tags) > 5 and self.shape is not ENTITY_SHAPE

    def _may_be_remark(self, row: Row) -> bool:
        text = "".join(row)
        return filled(row) == 1 and (" " in text or self.remarks.kind(text, True) is not None)

    def is_row_ending(self, text: str) -> bool:
        """Is this one of the file's own tags, and so hardly an indented word?"""
        if self.shape is ENTITY_SHAPE:
            return bool(ENTITY_SHAPE.fullmatch(text))
        return text in self.endings

    def is_odd_tag(self, tag: str) -> bool:
        return self._in_capitals and tag.islower()

    def remark_kind(self, text: str, cells: Row, in_sentence: bool) -> str | None:
        """Say what the line is, or None if it is a row, or must be refused as a faulty one."""
        whole = len(cells) == self.width
        one_cell = filled(cells) == 1
        if whole and not one_cell and self._is_row(cells, in_sentence):
            return None
        untagged_word = whole and one_cell and not self.tagged
        if kind := self.remarks.kind(text, self.no_bare_words and not untagged_word):
            return kind
        if one_cell and " " not in text:
            return None
        ends_oddly = not (whole or self._is_ending(cells[-1], in_sentence))
        if text.startswith("# ") or (text[0] == "#" and (ends_oddly or self.counter is not None)):
            return COMMENT
        numbered = self.counter is not None and text[0].isdigit()
        if in_sentence or numbered or not (self.tagged and is_wordy(text)):
            return None
        return TITLE if one_cell or (self.spaced and self.shape and ends_oddly) else None

    def _is_row(self, cells: Row, in_sentence: bool) -> bool:
        """Tell `# SYM` from `# comment`."""
        if self.counter is not None:
            return cells[self.counter][:1].isdigit()
        return not (self.spaced or " " in cells[0]) or self._is_ending(cells[-1], in_sentence)

    def _is_ending(self, text: str, in_sentence: bool) -> bool:
        if text in self.endings or len(text) == 1:
            return True
        if self.shape is not ENTITY_SHAPE and is_punctuation(text):
            return True
        return bool(self.shape.fullmatch(text)) if self.shape else in_sentence
