"""The four corpus layouts. Each reads lines into passages and writes them back with new tags."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from enum import Enum
from typing import NamedTuple

from tagger.errors import MAX_SENTENCE_WORDS, TaggerError
from tagger.formats.slashes import MalformedToken, SlashSplitter

# Only spaces and tabs separate tokens: str.split() would also cut at a no-break space.
TOKEN = re.compile(r"[^ \t]+")
TAB_FIELD = re.compile(r"[^ \t](?:[^\t]*[^ \t])?")
CONLLU_ID = re.compile(r"[0-9]+([-.][0-9]+)?")
CONLLU_WIDTH = 10
VERTICAL_BREAKS = ("###/###", "###")
DOCUMENT_START = "-DOCSTART-"
MEND = "mend it or check --format"

Tags = list[str | None]


class Passage(NamedTuple):
    """A sentence with the lines that it came from. Blank lines are passages with no words."""

    words: list[str]  # with composed accents (NFC), whatever the file has
    tags: Tags
    lines: list[str]
    first_line: int
    rows: Sequence[int] = ()  # which of the lines hold a token, where each token has a line

    def line_of(self, position: int) -> int:
        return self.first_line + (self.rows[position] if self.rows else 0)


def is_blank(line: str) -> bool:
    return not line or line.isspace()


class Layout(ABC):
    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def read(self, blocks: Iterator[list[str]]) -> Iterator[list[Passage]]:
        """Yield the passages that each block of lines completes."""

    @abstractmethod
    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        """Return the passage's lines, changed in nothing but their tags."""

    def error(self, line_number: int, complaint: str) -> TaggerError:
        return TaggerError(f"{self.name}, line {line_number}: {complaint}")

    def _check_length(self, num_words: int, line_number: int) -> None:
        if num_words > MAX_SENTENCE_WORDS:
            cause = f"a sentence longer than the limit of {MAX_SENTENCE_WORDS:,} words"
            raise self.error(line_number, f"{cause}; split it into sentences, or check --format")


class Slashed(Layout):
    def __init__(self, splitter: SlashSplitter) -> None:
        self.name, self.splitter = splitter.name, splitter

    def _split_slashes(self, passages: list[Passage]) -> list[Passage]:
        """Given passages whose words are still whole tokens, take the tags off them."""
        self.splitter.survey([passage.words for passage in passages])
        result = []
        for passage in passages:
            try:
                words, tags = self.splitter.split(passage.words) if passage.words else ([], [])
            except MalformedToken as fault:
                position, complaint = fault.args
                raise self.error(passage.line_of(position), complaint) from None
            result.append(Passage(words, tags, *passage[2:]))
        return result


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _retag_tokens(line: str, old_tags: Tags, new_tags: Sequence[str]) -> str:
    triples = zip(tokens := TOKEN.findall(line), old_tags, new_tags, strict=True)
    retagged = [f"{text.rpartition('/')[0] if old else text}/{new}" for text, old, new in triples]
    if " ".join(tokens) == line:
        return " ".join(retagged)
    replacements = iter(retagged)
    return TOKEN.sub(lambda _: next(replacements), line)


class Course(Slashed):
    """One sentence a line: `Papa/N ate/V` or `Papa ate`."""

    def read(self, blocks: Iterator[list[str]]) -> Iterator[list[Passage]]:
        number = 0
        for lines in blocks:
            passages = []
            for line in lines:
                number += 1
                tokens = [] if is_blank(line) else TOKEN.findall(_composed(line))
                self._check_length(len(tokens), number)
                passages.append(Passage(tokens, [], [line], number))
            yield self._split_slashes(passages)

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        line = passage.lines[0]
        return (_retag_tokens(line, passage.tags, tags) if passage.words else line) + "\n"


class Role(Enum):
    TOKEN = "a word of the current sentence"
    FIRST = "a word that opens a sentence, with or without a break before it"
    BREAK = "the end of the current sentence"
    OTHER = "a line to keep and not to tag"


class TokenPerLine(Layout):
    """What the layouts with one token a line share: gathering lines into sentences."""

    @abstractmethod
    def parse(self, line: str, number: int) -> tuple[Role, str, str | None]:
        """Return the line's role, word and tag."""

    @abstractmethod
    def retag(self, line: str, old: str | None, new: str) -> str: ...

    def read(self, blocks: Iterator[list[str]]) -> Iterator[list[Passage]]:
        number = 0
        rows: list[int] = []
        current = Passage([], [], [], 1, rows)
        for lines in blocks:
            passages = []
            for line in lines:
                number += 1
                role, word, tag = Role.BREAK, "", None
                if not is_blank(line):
                    role, word, tag = self.parse(_composed(line), number)
                if role is Role.FIRST and rows:
                    passages.append(current)
                    current = Passage([], [], [], number, rows := [])
                if word:
                    rows.append(len(current.lines))
                    current.words.append(word)
                    current.tags.append(tag)
                    self._check_length(len(rows), current.first_line)
                current.lines.append(line)
                if role is Role.BREAK:
                    passages.append(current)
                    current = Passage([], [], [], number + 1, rows := [])
            yield passages
        if current.lines:
            yield [current]

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        lines = list(passage.lines)
        for row, old, new in zip(passage.rows, passage.tags, tags, strict=True):
            lines[row] = self.retag(lines[row], old, new)
        return "\n".join(lines) + "\n"


class Vertical(TokenPerLine, Slashed):
    """One `word/tag` or `word` a line, with `###/###`, `###` or an empty line between sentences."""

    def read(self, blocks: Iterator[list[str]]) -> Iterator[list[Passage]]:
        return map(self._split_slashes, super().read(blocks))

    def parse(self, line: str, number: int) -> tuple[Role, str, str | None]:
        token, *others = TOKEN.findall(line)
        if others:
            raise self.error(number, f"several tokens on a line of a vertical file; {MEND}")
        return (Role.BREAK, "", None) if token in VERTICAL_BREAKS else (Role.TOKEN, token, None)

    def retag(self, line: str, old: str | None, new: str) -> str:
        return _retag_tokens(line, [old], [new])


class Columns(TokenPerLine):
    """Word first, tag last. Where tabs separate the columns, a word may hold spaces."""

    def __init__(self, name: str, width: int, separator: str, tags: Collection[str]) -> None:
        super().__init__(name)
        self.width, self.separator, self.tags = width, separator, tags

    def _field_pattern(self, line: str) -> re.Pattern[str]:
        if "\t" in line and (self.separator == "\t" or len(TOKEN.findall(line)) != self.width):
            return TAB_FIELD
        # A row typed with spaces among rows with tabs is told from `9 000` by its tag.
        spaced = self.separator == " " or TOKEN.findall(line)[-1] in self.tags
        return TOKEN if spaced else TAB_FIELD

    def parse(self, line: str, number: int) -> tuple[Role, str, str | None]:
        fields = self._field_pattern(line).findall(line)
        if fields[0].startswith(DOCUMENT_START):
            return Role.BREAK, "", None
        if len(fields) == self.width > 1:
            return Role.TOKEN, fields[0], None if fields[-1] == "_" else fields[-1]
        if line.startswith("# ") and "\t" not in line:
            return Role.OTHER, "", None
        if line.startswith("\t") and self.width > 1:
            raise self.error(number, "a row with no word in its first column; add one or delete it")
        if len(fields) == 1 or (len(fields) == self.width - 1 and line.endswith("\t")):
            return Role.TOKEN, fields[0], None
        cause = f"{len(fields)} columns where other rows have {self.width}"
        raise self.error(number, f"{cause}; {MEND}")

    def retag(self, line: str, old: str | None, new: str) -> str:
        fields = list(self._field_pattern(line).finditer(line))
        if len(fields) == self.width > 1:
            return line[: fields[-1].start()] + new + line[fields[-1].end() :]
        return line + new if line.endswith(self.separator) else line + self.separator + new


class Conllu(TokenPerLine):
    """Universal Dependencies' ten columns. Multiword ranges and empty nodes are no tokens."""

    def __init__(self, name: str, column: str) -> None:
        super().__init__(name)
        self.column = {"upos": 3, "xpos": 4}[column]

    @staticmethod
    def field_pattern(line: str) -> re.Pattern[str]:
        return TAB_FIELD if line.count("\t") >= CONLLU_WIDTH - 1 else TOKEN

    def parse(self, line: str, number: int) -> tuple[Role, str, str | None]:
        if line.lstrip().startswith("#"):
            return Role.OTHER, "", None
        fields = self.field_pattern(line).findall(line)
        if len(fields) != CONLLU_WIDTH or not CONLLU_ID.fullmatch(fields[0]):
            cause = f"not a CoNLL-U row (10 columns, the first a number; found {len(fields)})"
            raise self.error(number, f"{cause}; write _ in an empty column, or check --format")
        if not fields[0].isdigit():
            return Role.OTHER, "", None
        role, tag = Role.FIRST if fields[0] == "1" else Role.TOKEN, fields[self.column]
        return role, fields[1], None if tag == "_" else tag

    def retag(self, line: str, old: str | None, new: str) -> str:
        field = list(self.field_pattern(line).finditer(line))[self.column]
        return line[: field.start()] + new + line[field.end() :]
