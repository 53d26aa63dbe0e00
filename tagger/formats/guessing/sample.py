"""The first lines of a file, with all else that bears on how to read it."""

from collections.abc import Collection
from contextlib import suppress
from functools import cached_property

from tagger.formats.guessing.remarks import (
    DOCUMENT_START,
    FIRST_CHARACTERS,
    Remarks,
    starts_like_comment,
)
from tagger.formats.guessing.shapes import TOKEN, is_blank
from tagger.formats.json_records import NotJson, parse
from tagger.formats.json_text import Json
from tagger.formats.notes import Notes
from tagger.formats.options import ReadOptions

SAMPLE_LINES = 2_000
SAMPLE_CHARACTERS = 100_000
SAMPLE_RECORDS = 500
LONGEST_USUAL_SENTENCE = 250
CONTINUED = "\0"  # stands for a later line of a row; the file itself cannot have this


class Sample:
    """`learning` says that the file may bring tags that are not among `known_tags`.

    `goes_on` says that these lines are all that a pipe has sent, and that more are to come.
    `is_document` says that they are not lines, but the first records of a JSON document.
    """

    def __init__(
        self,
        lines: list[str],
        name: str,
        options: ReadOptions,
        known_tags: Collection[str],
        learning: bool,
        goes_on: bool = False,
        is_document: bool = False,
    ) -> None:
        self.name = name
        self.options = options
        self.known_tags = known_tags
        self.goes_on = goes_on
        self.is_document = is_document
        self.learning = learning or not known_tags
        self.raw = options.format == "raw"
        self.guessing = options.format is None or self.raw
        self.notes = Notes(name)
        self.remarks = Remarks(lines[:SAMPLE_LINES])
        self.content: dict[int, str] = {}  # by number, the lines that can hardly be remarks
        self.sentence_sizes = [0]  # how many of them lie between one sentence break and the next
        size = 0
        for number, line in enumerate(lines, 1):
            if self._take(number, line):
                size += len(line)
            if len(self.content) >= SAMPLE_LINES or size >= SAMPLE_CHARACTERS:
                lines = lines[:number]
                break
        self.lines = lines
        self.rows = list(self.content.values())
        self.ends_at_break = goes_on and not self.sentence_sizes[-1]
        self.first = min(self.content, default=0)
        self.sentence_sizes = list(filter(None, self.sentence_sizes))

    def with_lines(self, lines: list[str]) -> "Sample":
        return Sample(lines, self.name, self.options, self.known_tags, self.learning, self.goes_on)

    def _take(self, number: int, line: str) -> bool:
        if line == CONTINUED:
            return False
        if is_blank(line) or line.startswith(DOCUMENT_START):
            self.sentence_sizes.append(0)
        elif line[0] in FIRST_CHARACTERS and (kind := self.remarks.kind(line)):
            if self.remarks.ends_sentence(line, kind):
                self.sentence_sizes.append(0)
        elif not (line[0] in FIRST_CHARACTERS and starts_like_comment(line)):
            self.content[number] = line
            self.sentence_sizes[-1] += 1
        return number in self.content

    @cached_property
    def tokens(self) -> list[list[str]]:
        """Split the first rows at white space. Long rows say enough in a few thousand tokens."""
        tokens = []
        size = 0
        for row in self.rows:
            if size >= SAMPLE_CHARACTERS // 4:
                break
            tokens.append(TOKEN.findall(row))
            size += len(row)
        return tokens

    @cached_property
    def records(self) -> list[Json]:
        """Parse the first rows as JSON. Those that are not valid are left for reading to name."""
        records = []
        for row in self.rows[:SAMPLE_RECORDS]:
            with suppress(NotJson):
                records.append(parse(row))
        return records

    def has_suffix(self, *suffixes: str) -> bool:
        return self.name.lower().removesuffix(".gz").removesuffix(".output").endswith(suffixes)

    def stands_alone(self, number: int) -> bool:
        """Is this line followed by a blank one, or by a rule?"""
        return number < len(self.lines) and not self.lines[number].strip(" \t,;=-")
