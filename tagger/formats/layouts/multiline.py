"""For layouts in which a sentence may cover many lines, and a line many sentences."""

from collections.abc import Iterable
from itertools import groupby

from tagger.formats.layouts.base import Passage
from tagger.text.characters import composed
from tagger.text.sentences import Span

Place = tuple[int, Span]  # which of a passage's lines, and where in that line


class PassageBuilder:
    """Gathers passages. Their lines keep their own ends, as a passage may stop short of one."""

    def __init__(self) -> None:
        self.done: list[Passage] = []
        self.line = ""
        self.number = 0  # of that line in the file
        self.used = 0  # how many of its characters went to earlier passages
        self._start(1)

    def _start(self, number: int) -> None:
        self.rows: list[int] = []
        self.spans: list[tuple[int, int]] = []
        self.passage = Passage([], [], [], number, self.rows, self.spans)

    def open_line(self, line: str) -> None:
        self.line = line + "\n"
        self.number = self.number + 1
        self.used = 0

    def place(self, start: int, end: int) -> Place:
        """Say where a part of the open line is in the passage."""
        return len(self.passage.lines), (start - self.used, end - self.used)

    def add(self, word: str, tag: str | None, place: Place) -> None:
        row, span = place
        self.passage.words.append(composed(word))
        self.passage.tags.append(tag and composed(tag))
        self.rows.append(row)
        self.spans.append(span)

    def cut(self, position: int) -> None:
        """End the passage at this position of the open line."""
        self.passage.lines.append(self.line[self.used : position])
        self.done.append(self.passage)
        self.used = position
        self._start(self.number)

    def close_line(self, ends_passage: bool) -> None:
        self.passage.lines.append(self.line[self.used :])
        if ends_passage:
            self.done.append(self.passage)
            self._start(self.number + 1)

    def take(self, last: bool = False) -> list[Passage]:
        done = self.done
        self.done = []
        return [*done, self.passage] if last and self.passage.lines else done


def texts_at_spans(passage: Passage) -> list[str]:
    return [passage.lines[row][slice(*span)] for row, span in zip(passage.rows, passage.spans)]


def spliced(passage: Passage, replacements: Iterable[str]) -> str:
    """Return the passage's text with a replacement at each of its spans."""
    lines = list(passage.lines)
    edits = zip(passage.rows, passage.spans, replacements, strict=True)
    for row, group in groupby(edits, lambda edit: edit[0]):
        pieces = []
        used = 0
        for _, (start, end), text in group:
            pieces += [lines[row][used:start], text]
            used = end
        lines[row] = "".join(pieces) + lines[row][used:]
    return "".join(lines)
