"""Gather lines of CoNLL-U into whole sentences, whether they were read or are being written."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tagger.formats.layouts.base import Passage
from tagger.formats.layouts.conllu import COLUMNS, ID_SHAPE, cells_in

WIDTH = len(COLUMNS)
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(WIDTH)
EMPTY = "_"

Row = list[str]


class Token(NamedTuple):
    """What the text has: a word, or a multiword token with a row of its own."""

    row: Row
    words: list[Row]

    @property
    def is_multiword(self) -> bool:
        return self.row is not self.words[0]


class UDSentence(NamedTuple):
    comments: list[str]
    rows: list[Row]  # with those of multiword tokens and of empty nodes
    line: int  # of its first word, in the file that was read

    @property
    def words(self) -> list[Row]:
        return [row for row in self.rows if row[ID].isdigit()]

    def tokens(self) -> Iterator[Token]:
        multiword: Row | None = None
        words: list[Row] = []
        for row in self.rows:
            if "-" in row[ID]:
                multiword = multiword or row
            elif "." not in row[ID]:
                words.append(row)
                if not multiword or int(row[ID]) >= int(multiword[ID].partition("-")[2]):
                    yield Token(multiword or row, words)
                    multiword, words = None, []
        if multiword and words:  # its range runs past the sentence
            yield Token(multiword, words)


class Gatherer:
    """A sentence's comments, and any range that opens it, come in passages before its own."""

    def __init__(self) -> None:
        self._comments: list[str] = []
        self._rows: list[Row] = []

    def add(self, passage: Passage, lines: Iterable[str]) -> UDSentence | None:
        """Take the passage's lines, as read or as written. Only rows and comments count."""
        for line in lines:
            if line.startswith("#"):
                self._comments.append(line)
            elif line:
                cells = cells_in(line, WIDTH)
                if len(cells) == WIDTH and ID_SHAPE.fullmatch(cells[ID]):
                    self._rows.append(cells)
        if not (passage.words and self._rows):
            return None
        sentence = UDSentence(self._comments, self._rows, passage.line_of(0))
        self._comments, self._rows = [], []
        if "-" in sentence.rows[-1][ID]:  # the next sentence's, with no empty line before it
            self._rows.append(sentence.rows.pop())
        return sentence


def sentences_in(passages: Iterable[Passage]) -> list[UDSentence]:
    gatherer = Gatherer()
    return [found for one in passages if (found := gatherer.add(one, one.lines))]
