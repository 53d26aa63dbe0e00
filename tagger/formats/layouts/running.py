"""Running text, which is never detected: it takes --format text."""

from collections.abc import Iterator, Sequence
from itertools import chain

from tagger.formats.guessing.sample import Sample
from tagger.formats.layouts.base import Blocks, Layout, Passage
from tagger.formats.layouts.escaping import course_line
from tagger.text.sentences import Split
from tagger.text.stream import LONGEST_SENTENCE, Splitter

CUT_SHORT = f"no sentence ends within {LONGEST_SENTENCE:,} words, so one is made to end there"


class Running(Layout):
    """Its blocks hold portions of the text, line breaks and all. It writes the course's layout."""

    splitter: Splitter  # which the reader sets, as it may depend on other files

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        return False

    def __str__(self) -> str:
        return f"running text, split by {self.splitter.name}"

    def why_no_tags(self) -> str:
        return "there is only running text"

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        for sentences in self.splitter.split(chain.from_iterable(blocks)):
            for sentence in sentences:
                if len(sentence.forms) >= LONGEST_SENTENCE:
                    self.notes.odd_line(sentence.line, CUT_SHORT)
            yield [as_passage(sentence, self.splitter) for sentence in sentences]

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        return course_line(passage, tags, self.notes)


def as_passage(sentence: Split, splitter: Splitter) -> Passage:
    words = splitter.spell(sentence)
    return Passage(words, [None] * len(words), [sentence.text], sentence.line, split=sentence)
