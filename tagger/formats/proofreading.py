"""Read output back, since only the reader knows all that it takes for a comment or a header."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tagger.errors import TaggerError
from tagger.formats.guessing import names, quotes
from tagger.formats.guessing.sample import SAMPLE_CHARACTERS, SAMPLE_LINES, Sample
from tagger.formats.guessing.shapes import NO_VALUE
from tagger.formats.layouts import Passage, detect_layout
from tagger.formats.layouts.base import KEPT_BY_JSONL
from tagger.formats.notes import Notes
from tagger.formats.options import DETECT
from tagger.formats.stand_ins import is_written_as
from tagger.formats.text import starts_like_binary
from tagger.text.characters import composed

# The first batch must hold the reader's whole sample, which counts neither line ends nor remarks.
BATCH_CHARACTERS = SAMPLE_CHARACTERS + 2 * SAMPLE_LINES
BATCH_ROWS = SAMPLE_LINES + 200
# Past the sample, a line with a familiar tag is misread only if it opens like a remark, with a
# quote or with white space. Most marks are safe as words of their own, which are common.
_SUSPECT_OPENING = re.compile(r"""\n(?:[#<]|[%/*;=~_`-][^\t]{2}|"[^\t/]|[^\S\n])""")


class _Written(NamedTuple):
    passage: Passage
    tags: Sequence[str]
    text: str


class Proofreader:
    """Checks the start of an output, which decides its layout, and then only suspect sentences."""

    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.start: list[_Written] = []
        self.waiting: list[_Written] = []
        self.characters = 0  # that are waiting
        self.rows = 0
        self.familiar_tags: set[str] = set()
        self.complaint = ""

    def add(self, passage: Passage, tags: Sequence[str], text: str) -> None:
        if not self.familiar_tags.issuperset(tags):
            self.familiar_tags.update(filter(_is_plain, set(tags) - self.familiar_tags))
        elif self.start and not _SUSPECT_OPENING.search("\n" + text):
            return
        self.waiting.append(_Written(passage, tags, text))
        self.characters += len(text)
        self.rows += text.rstrip("\n").count("\n") + 1
        if self.characters >= BATCH_CHARACTERS or (self.rows >= BATCH_ROWS and not self.start):
            self.check()

    def check(self) -> None:
        """Note each waiting sentence that is not read as it was meant."""
        if not self.waiting:
            return
        start = "".join(written.text for written in self.start)
        try:
            found = _sentences_by_line(start + "".join(written.text for written in self.waiting))
        except TaggerError:
            self.notes.doubt("the output cannot be read back; choose --output-format jsonl")
        else:
            line = 1 + start.count("\n")
            for written in self.waiting:
                self._compare(written, found.get(line))
                line += written.text.count("\n")
        self.start = self.start or self.waiting
        self.waiting = []
        self.characters = 0

    def _compare(self, written: _Written, found: Passage | None) -> None:
        position = _first_misread(written, found)
        if position is None:
            return
        if not self.complaint:  # one example will do
            word = written.passage.forms[position][:40]
            cause = f"'{word}' with the tag '{written.tags[position]}' would be misread"
            self.complaint = f"{cause} if the output were read back; {KEPT_BY_JSONL}"
        self.notes.odd_line(written.passage.line_of(position), self.complaint)


def _is_plain(tag: str) -> bool:
    """Some tags are misread only beside some words, as `tag` is in a row that may be a header."""
    is_empty = tag in NO_VALUE or tag.isspace()
    return not (is_empty or names.is_usual(tag) or quotes.unquoted(tag) != tag)


def _sentences_by_line(text: str) -> dict[int, Passage]:
    """Read the text as training would, with no flags and no tags known."""
    if starts_like_binary(text[:20].encode()):
        raise TaggerError("the output starts as a binary file does")
    lines = text.split("\n")[:-1]
    layout = detect_layout(Sample(lines, "the output", DETECT, known_tags=(), learning=True))
    chunks = layout.read(iter([lines]))
    return {passage.line_of(0): passage for chunk in chunks for passage in chunk if passage.words}


def _first_misread(written: _Written, found: Passage | None) -> int | None:
    words = written.passage.forms
    if found is None:
        return 0
    if found.words == words and found.tags == written.tags:
        return None
    for position, (word, tag) in enumerate(zip(words, written.tags)):
        if position >= len(found.words):
            return position
        same_word = is_written_as(composed(word), found.words[position])
        if not (same_word and is_written_as(composed(tag), found.tags[position] or "")):
            return position
    return None if len(found.words) == len(words) else len(words) - 1
