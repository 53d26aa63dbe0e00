"""Note the white space between sentences, which a splitter passes over."""

import re
from collections.abc import Iterable, Iterator

from tagger.text.characters import ZERO_WIDTH_SPACE
from tagger.text.sentences import Split
from tagger.text.stream import Splitter

LONGEST_GAP = 1 << 20  # characters. More than these are not kept, so that memory stays flat
_SPACE = re.compile(rf"[\s{ZERO_WIDTH_SPACE}]*")


def split_with_gaps(
    splitter: Splitter, portions: Iterable[str], lines: bool, may_wait: bool
) -> Iterator[list[Split]]:
    """Like `splitter.split`, but with each sentence's `spaces_before` and `spaces_after`.

    Unless it `may_wait` for more text, a sentence gets the space that has come so far, and the rest
    is before the next one.
    """
    text = _Unclaimed()
    waiting: list[Split] = []
    for sentences in splitter.split(map(text.add, portions), lines):
        waiting += sentences
        held = 1 if may_wait and waiting and text.may_go_on(waiting[-1]) else 0
        done, waiting = waiting[: len(waiting) - held], waiting[len(waiting) - held :]
        yield list(map(text.claim, done))
    yield list(map(text.claim, waiting))


class _Unclaimed:
    """The text that follows the latest sentence and its spaces."""

    def __init__(self) -> None:
        self._text = ""
        self._offset = 0  # of `_text` in the whole
        self._claimed = 0  # up to this place in the whole

    def add(self, portion: str) -> str:
        start = self._claimed - self._offset
        if len(self._text) - start > LONGEST_GAP and self._text[start:].isspace():
            start = len(self._text) - LONGEST_GAP
        self._text = self._text[start:] + portion
        self._offset = self._claimed = self._offset + start
        return portion

    def _spaces_after(self, sentence: Split) -> str:
        found = _SPACE.match(self._text, sentence.end - self._offset)
        return found[0] if found else ""

    def may_go_on(self, sentence: Split) -> bool:
        size = len(self._spaces_after(sentence))
        return size < LONGEST_GAP and sentence.end + size == self._offset + len(self._text)

    def claim(self, sentence: Split) -> Split:
        before = self._text[self._claimed - self._offset : sentence.start - self._offset]
        after = self._spaces_after(sentence)
        self._claimed = sentence.end + len(after)
        return sentence._replace(spaces_before=before, spaces_after=after)
