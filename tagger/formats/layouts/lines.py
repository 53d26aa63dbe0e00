"""What the layouts with one token a line share: gathering lines into sentences."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

from tagger.formats.layouts.base import Blocks, Layout, Passage, numbered
from tagger.formats.layouts.escaping import spaces_replaced
from tagger.text.characters import composed

# What a line is. These are plain strings, as an Enum's members are slow to look up.
WORD = "a word of the current sentence"
FIRST_WORD = "a word that opens a sentence, with or without a break before it"
END = "the end of the current sentence"
NO_WORD = "a line to keep and not to tag"

# A line's role, word and tag. A NamedTuple would be slow to build for every line of a corpus.
Parsed = tuple[str, str, str | None]
BREAK: Parsed = END, "", None
OTHER: Parsed = NO_WORD, "", None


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
        parse = self.parse
        rows: list[int] = []
        current = Passage([], [], [], 1, rows)
        for lines in numbered(blocks):
            passages = []
            for number, line in lines:
                role, word, tag = parse(line, number) if line and not line.isspace() else self.blank
                if role is FIRST_WORD and rows:
                    passages.append(current)
                    rows = []
                    current = Passage([], [], [], number, rows)
                if word:
                    if not line.isascii():
                        word = composed(word)
                        tag = tag and composed(tag)
                    rows.append(number - current.first_line)
                    current.words.append(word)
                    current.tags.append(tag)
                    self.in_sentence = True
                current.lines.append(line)
                if role is END or not rows:
                    passages.append(current)
                    rows = []
                    current = Passage([], [], [], number + 1, rows)
                    self.in_sentence = False
            for passage in (*passages[:1], current):  # any other lies within this block
                self.check_length(len(passage.words), passage.first_line)
            yield passages
        if current.lines:
            yield [current]

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        return self.as_text(self.retagged(passage, tags))

    def retagged(self, passage: Passage, tags: Sequence[str]) -> list[str]:
        lines = list(passage.lines)
        for row, old, new in zip(passage.rows, passage.tags, tags, strict=True):
            lines[row] = self.retag(lines[row], old, self.escaped_tags[new])
        return lines

    def lemma_cells(self, passage: Passage) -> Iterator[tuple[int, str]]:
        """Yield the number of each word's line, and the lemma to be written there."""
        return zip(
            passage.rows, spaces_replaced(passage, passage.lemmas or (), self.unsafe, self.notes)
        )

    def as_text(self, lines: list[str]) -> str:
        return "\n".join(lines) + "\n"
