"""Turn a stream of text into sentences, in linear time and bounded memory.

A long paragraph is read a window at a time. Where the windows fall depends on the text alone, and
not on the portions in which it arrives.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from tagger.text.characters import LINE_BREAK, ZERO_WIDTH_SPACE
from tagger.text.sentences import (
    END,
    LABEL,
    PART,
    SENTENCE,
    START,
    Cutter,
    Piece,
    Split,
    sentence_of,
)

WINDOW = 20_000  # characters
MARGIN = 200  # at a window's end. They are read again, with what follows them
LONGEST_SENTENCE = 1_000  # words
PORTION = 1 << 18

_PARAGRAPH_END = re.compile(r"(?:\n|\r(?!\n))[^\S\r\n]*[\r\n]|\u2029")
_LINE_END = re.compile(r"[\r\n]")
_SPACE = re.compile(rf"[\s{ZERO_WIDTH_SPACE}]*")


class Splitter(NamedTuple):
    cut: Cutter
    spell: Callable[[Split], list[str]]  # gives the words as the vocabulary has them
    name: str  # for the log

    def split(self, portions: Iterable[str], lines: bool = False) -> Iterator[list[Split]]:
        """Yield the sentences that each portion of a text completes. With `lines`, each is one."""
        stream = _Stream(self.cut, lines)
        for portion in chain(portions, ["\n\n\n"]):
            for start in range(0, len(portion), PORTION):
                yield stream.feed(portion[start : start + PORTION])


class _Stream:
    def __init__(self, cut: Cutter, lines: bool) -> None:
        self.cut = cut
        self.lines = lines
        self.paragraph_end = _LINE_END if lines else _PARAGRAPH_END
        self.text = ""
        self.offset = 0  # `text` starts so far into the whole
        self.opening = True  # is the next sentence the first of a paragraph?
        self.counted = 0  # the place in `text` up to which lines were counted
        self.line = 1  # the line at that place

    def feed(self, portion: str) -> list[Split]:
        self.text += portion
        at = 0
        done: list[Split] = []
        paragraphs: list[tuple[int, int]] = []  # which wait, to be cut in one batch
        while True:
            at = self._skip_space(at, paragraphs)
            if found := self.paragraph_end.search(self.text, at, at + WINDOW):
                paragraphs.append((at, found.start()))
                at = found.end()
                continue
            done += self._finish(paragraphs)
            paragraphs = []
            if len(self.text) <= at + WINDOW:
                self._forget(at)
                return done
            sentences, at = self._read_window(at)
            done += sentences

    def _skip_space(self, at: int, paragraphs: list[tuple[int, int]]) -> int:
        """Start a window at a word, or at white space that may yet turn out to end a paragraph."""
        word = _SPACE.match(self.text, at).end()  # type: ignore[union-attr]
        if self.paragraph_end.search(self.text, at, word):
            paragraphs.append((at, at))
        elif word == len(self.text):
            breaks = (self.text.rfind(end, max(at, word - MARGIN)) for end in "\r\n")
            return min((place for place in breaks if place >= 0), default=word)
        return word

    def _finish(self, paragraphs: list[tuple[int, int]]) -> Iterator[Split]:
        texts = [self.text[start:end] for start, end in paragraphs]
        for (start, _), text, pieces in zip(paragraphs, texts, self.cut(texts)):
            yield from (self._sentence(start, text, own) for own in self._by_sentence(pieces))
            self.opening = True

    def _read_window(self, at: int) -> tuple[list[Split], int]:
        """Return the sentences that end before the margin, and where to go on from."""
        (pieces,) = self.cut([self.text[at : at + WINDOW]])
        sentences = self._by_sentence(pieces)
        limit = WINDOW - MARGIN
        sure = [own for own, following in pairwise(sentences) if following[0][START] <= limit]
        if not sure:  # one sentence fills the window, so it ends at its last token that fits
            own = sentences[0]
            if own[-1][END] > limit:
                fits = [i for i, p in enumerate(own) if p[START] <= limit and p[LABEL] != PART]
                own = own[: fits[-1]] or own
            sure = [own]
        last_piece = sure[-1][-1]
        text = self.text[at : at + WINDOW + 1]  # with what follows, to tell if that is a space
        return [self._sentence(at, text, own) for own in sure], at + last_piece[END]

    def _by_sentence(self, pieces: list[Piece]) -> list[list[Piece]]:
        firsts = [0] if pieces else []
        for i, piece in enumerate(pieces):
            if i and piece[LABEL] == SENTENCE and not self.lines:
                firsts.append(i)
            elif i - firsts[-1] >= LONGEST_SENTENCE and piece[LABEL] != PART:
                firsts.append(i)  # the sentence is cut short, but not inside a multiword token
        return [pieces[first:last] for first, last in pairwise([*firsts, len(pieces)])]

    def _sentence(self, at: int, text: str, pieces: Sequence[Piece]) -> Split:
        """The pieces are of `text`, which starts at `at`."""
        opens = self.opening
        self.opening = False
        line = self._line_at(at + pieces[0][START])
        return sentence_of(pieces, text, line, opens, shift=at + self.offset)

    def _line_at(self, place: int) -> int:
        self.line += len(LINE_BREAK.findall(self.text, self.counted, place))
        self.counted = place
        return self.line

    def _forget(self, place: int) -> None:
        if self.text.endswith("\r", 0, place):  # or its \n would count as a second line
            place -= 1
        self._line_at(place)
        self.text = self.text[place:]
        self.offset += place
        self.counted = 0
