"""Stop reading an output that is far too large to be the tagging of its gold."""

from collections.abc import Iterable

from tagger.errors import TaggerError
from tagger.formats.layouts import Passage
from tagger.formats.reader import CorpusFile

# Each limit is so many times the gold's size, and so much more. Layouts differ in their characters.
TIMES_THE_WORDS, MORE_WORDS = 10, 100_000
TIMES_THE_CHARACTERS, MORE_CHARACTERS = 100, 10_000_000
CHARACTERS_A_LINE = 20  # even an empty line takes memory


class SizeLimit:
    def __init__(self, name: str, gold: CorpusFile) -> None:
        self.name, self.gold_name = name, gold.layout.name
        self.words_left = TIMES_THE_WORDS * _words(gold.passages) + MORE_WORDS
        self.characters_left = TIMES_THE_CHARACTERS * _characters(gold.passages) + MORE_CHARACTERS

    def count(self, passages: list[Passage]) -> None:
        self.words_left -= _words(passages)
        self.characters_left -= _characters(passages)
        if self.words_left < 0 or self.characters_left < 0:
            cause = f"{self.name} is over {TIMES_THE_WORDS} times as large as {self.gold_name}"
            raise TaggerError(f"{cause}, and was not read to its end; tag that file once")


def _words(passages: Iterable[Passage]) -> int:
    return sum(len(passage.words) for passage in passages)


def _characters(passages: Iterable[Passage]) -> int:
    return sum(len(line) + CHARACTERS_A_LINE for passage in passages for line in passage.lines)
