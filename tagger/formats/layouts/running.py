"""Running text, which is never detected: it takes --format text or --format lines."""

from collections.abc import Iterator, Sequence
from itertools import chain

from tagger.formats.guessing.sample import Sample
from tagger.formats.layouts.base import Blocks, Layout, Passage
from tagger.formats.layouts.escaping import course_line
from tagger.text.choosing import make_splitter
from tagger.text.gaps import split_with_gaps
from tagger.text.sentences import Split
from tagger.text.stream import LONGEST_SENTENCE, Splitter

CUT_SHORT = f"no sentence ends within {LONGEST_SENTENCE:,} words, so one is made to end there"


class SplitsText(Layout):
    """A layout whose text is not yet split. The reader says how, as other files may bear on it."""

    splitter = make_splitter({})
    keeps_lines_whole = False  # is each line or record one sentence?
    may_wait = True  # for more text, or does someone await each answer?


class Running(SplitsText):
    """Its blocks hold portions of the text, line breaks and all. It writes the course's layout."""

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        return False

    def __str__(self) -> str:
        kind = "a record a line" if self.keeps_lines_whole else "running text"
        return f"{kind}, split by {self.splitter.name}"

    def why_no_tags(self) -> str:
        return "there is only running text"

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        line = 0  # of the latest sentence
        text = chain.from_iterable(blocks)
        for sentences in split_with_gaps(
            self.splitter, text, self.keeps_lines_whole, self.may_wait
        ):
            passages = []
            for sentence in sentences:
                if len(sentence.forms) >= LONGEST_SENTENCE:
                    self.notes.odd_line(sentence.line, CUT_SHORT)
                if self.keeps_lines_whole:  # so that the output goes line for line
                    passages += [Passage([], [], [""], n) for n in range(line + 1, sentence.line)]
                line = sentence.line
                passages.append(as_passage(sentence, self.splitter))
            yield passages

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        return course_line(passage, tags, self.notes)


def as_passage(sentence: Split, splitter: Splitter) -> Passage:
    words = splitter.spell(sentence)
    return Passage(words, [None] * len(words), [sentence.text], sentence.line, split=sentence)
