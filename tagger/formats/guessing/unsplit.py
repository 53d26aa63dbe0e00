"""Notice text that was never split into words or into sentences."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from tagger.formats.guessing.sample import LONGEST_USUAL_SENTENCE
from tagger.formats.notes import Notes

WORDS_WATCHED = 5_000
AS_TEXT = "pass --format text to have it split"
_MARKS = frozenset(".,!?;:。，！？、।؟،")
_STOPS = frozenset(".!?。！？।؟")
# A word with its punctuation still on, unlike "Inc." or "U.S.", or Chinese with no spaces.
_ATTACHED = re.compile(
    r"[^\W\d_]{2}[,!?।؟،]$|[^\W\d_][^\W\d_A-Z]{3}\.$|^[a-z]{2,3}\.$|\w[。，！？、]"
)


class SentenceSeen(NamedTuple):
    line: int
    words: list[str]
    tagged: bool


class UnsplitTextCheck:
    """Looks at the first few thousand words of a file."""

    def __init__(self) -> None:
        self.sentences: list[tuple[int, list[str]]] = []  # each with its line
        self.size = 0
        self.more = False  # did the file go on past those words?
        self.tagged = False

    def add(self, sentences: Iterable[SentenceSeen]) -> None:
        for line, words, tagged in sentences:
            if self.size >= WORDS_WATCHED:
                self.more = True
                return
            self.sentences.append((line, words[:WORDS_WATCHED]))
            self.size += len(words)
            self.tagged |= tagged

    def conclude(self, notes: Notes, remedy: str) -> None:
        """`remedy` says how this layout marks the end of a sentence."""
        if self.tagged or not self._has_attached_marks(notes, remedy):
            self._check_breaks(notes, remedy)

    def _has_attached_marks(self, notes: Notes, remedy: str) -> bool:
        marked = [(n, w) for n, words in self.sentences for w in words if not w.isalnum()]
        attached = [(line, word) for line, word in marked if _ATTACHED.search(word)]
        apart = sum(word in _MARKS for _, word in marked)
        if len(attached) <= max(apart, min(self.size, WORDS_WATCHED) / 50):
            return False
        line, word = attached[0]
        cause = f"the text looks unsplit, as in '{word[:30]}'"
        notes.odd_line(line, f"{cause}; {AS_TEXT}, or put spaces around punctuation and {remedy}")
        return True

    def _check_breaks(self, notes: Notes, remedy: str) -> None:
        if not self.tagged:
            remedy = f"{AS_TEXT}, or {remedy}"
        long = [(n, words) for n, words in self.sentences if len(words) > LONGEST_USUAL_SENTENCE]
        if len(self.sentences) == 1 and not self.more:
            _, words = self.sentences[0]
            if long or _inner_stops(words, ".。"):
                cause = f"the text looks unsplit, as its {self.size:,} words have no sentence break"
                notes.doubt(f"{cause}; {remedy}")
            return
        long = [(n, words) for n, words in long if _inner_stops(words, _STOPS) > 3]
        if 2 * sum(len(words) for _, words in long) > min(self.size, WORDS_WATCHED):
            line, _ = long[0]
            notes.odd_line(line, f"the text looks unsplit, with very long sentences; {remedy}")


def marks_stand_apart(words: list[str]) -> bool:
    """Is there punctuation, and is nearly all of it in tokens of its own?"""
    apart = sum(word in _MARKS for word in words)
    attached = sum(1 for word in words if _ATTACHED.search(word))
    return apart > 5 * attached


def _inner_stops(words: list[str], stops: Iterable[str]) -> int:
    marks = set(stops)
    return sum(word in marks and following[:1].isalpha() for word, following in pairwise(words))
