"""What the layouts with one token a line share: gathering lines into sentences."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from enum import Enum

from tagger.formats.guessing.shapes import composed, is_blank
from tagger.formats.layouts.base import Blocks, Layout, Passage


class Role(Enum):
    TOKEN = "a word of the current sentence"
    FIRST = "a word that opens a sentence, with or without a break before it"
    BREAK = "the end of the current sentence"
    OTHER = "a line to keep and not to tag"


Parsed = tuple[Role, str, str | None]
BREAK: Parsed = Role.BREAK, "", None
OTHER: Parsed = Role.OTHER, "", None


class TokenPerLine(Layout):
    blank = BREAK  # what an empty line is
    in_sentence = False  # has the sentence that is being read had a word yet?

    @abstractmethod
    def parse(self, line: str, number: int) -> Parsed:
        """Return the line's role, word and tag."""

    @abstractmethod
    def retag(self, line: str, old: str | None, new: str) -> str: ...

    def remark(self, line: str, number: int, kind: str) -> Parsed:
        self.set_aside(number, kind)
        return BREAK if self.sample.remarks.ends_sentence(line, kind) else OTHER

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        number = 0
        rows: list[int] = []
        current = Passage([], [], [], 1, rows)
        for lines in blocks:
            passages = []
            for line in lines:
                number += 1
                role, word, tag = self.blank if is_blank(line) else self.parse(line, number)
                if role is Role.FIRST and rows:
                    passages.append(current)
                    current = Passage([], [], [], number, rows := [])
                if word:
                    rows.append(len(current.lines))
                    current.words.append(composed(word))
                    current.tags.append(tag and composed(tag))
                    self.in_sentence = True
                current.lines.append(line)
                if role is Role.BREAK or not rows:
                    self.check_length(len(rows), current.first_line)
                    passages.append(current)
                    current, self.in_sentence = Passage([], [], [], number + 1, rows := []), False
            self.check_length(len(rows), current.first_line)
            yield passages
        if current.lines:
            yield [current]

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        lines = list(passage.lines)
        for row, old, new in zip(passage.rows, passage.tags, tags, strict=True):
            lines[row] = self.retag(lines[row], old, self.spellings[new])
        return "\n".join(lines) + "\n"
