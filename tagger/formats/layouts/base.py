"""What every layout does: recognise a file, read it into passages, and write them back retagged."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import ClassVar, NamedTuple

from tagger.errors import MAX_SENTENCE_WORDS, TaggerError
from tagger.formats.guessing import names, remarks
from tagger.formats.guessing.choice import ColumnChoice
from tagger.formats.guessing.column_checks import why_no_tags
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import NO_VALUE, Tags
from tagger.formats.notes import Notes
from tagger.formats.row_features import Cells, with_features
from tagger.formats.stand_ins import NO_BREAK_SPACE, readable_anywhere
from tagger.text.characters import composed
from tagger.text.sentences import Split

MEND = "mend it or check --format"
NO_TAG = "no tag here, unlike in the rest of the file; it is read as untagged"
KEPT_BY_JSONL = "--output-format jsonl keeps it as it is"
WHITE_SPACE = re.compile("[ \t\r\n]")
UNSAFE_IN_CELL = re.compile(r"[\t\r\n]|\A | \Z")
STAND_INS = {"(": "-LRB-", ")": "-RRB-"}

CONFIDENCE = "confidence"  # the name of that key or column
DECIMALS = 6

Blocks = Iterator[list[str]]
Confidence = Sequence[float] | None  # for each word of a passage, rounded to DECIMALS


def numbered(blocks: Blocks) -> Iterator[Iterator[tuple[int, str]]]:
    """Give each block's lines their numbers in the whole file."""
    first = 1
    for lines in blocks:
        yield enumerate(lines, first)
        first += len(lines)


def as_cell(confidence: float) -> str:
    return f"{confidence:.{DECIMALS}f}"


@dataclass
class TextRecord:
    """A text that is written back in one piece, however many sentences it has."""

    text: str
    end: int = 0  # of its last word, once it is split


class Passage(NamedTuple):
    """A sentence with the lines that it came from. Other lines are passages with no words."""

    words: list[str]  # with composed accents (NFC), whatever the file has
    tags: Tags
    lines: list[str]
    first_line: int
    rows: Sequence[int] = ()  # which of the lines holds each token, if there are several lines
    spans: Sequence[tuple[int, int]] = ()  # and where in it, if the layout needs to be told
    split: Split | None = None  # its place in running text, if that is where it came from
    record: TextRecord | None = None  # that text, if the file has many
    lemmas: list[str] | None = None  # to be written. `Layout.lemmas_of` gives the file's own
    gold_lemmas: list[str | None] | None = None  # those, if its words are not the file's

    @property
    def forms(self) -> list[str]:
        """The words to write. In running text, `words` are spelled as the vocabulary has them."""
        return self.split.forms if self.split else self.words

    def line_of(self, position: int) -> int:
        return self.first_line + (self.rows[position] if self.rows else 0)


class TagEscapes(dict[str, str]):
    """Maps a tag to what is written for it, where it has characters that would break the layout."""

    def __init__(self, notes: Notes, unsafe: re.Pattern[str], holds: Callable[[str], bool]) -> None:
        self.notes = notes
        self.unsafe = unsafe
        self.holds = holds

    def __missing__(self, tag: str) -> str:
        safe = self.unsafe.sub(lambda m: STAND_INS.get(m[0], NO_BREAK_SPACE), tag)
        self[tag] = readable_anywhere(safe)
        if self[tag] != tag:
            cause = f"the tag '{tag}' is written as '{self[tag]}' in this layout"
            self.notes.doubt(f"{cause}; {KEPT_BY_JSONL}")
        elif tag.isspace() or not self.holds(tag):
            cause = f"the tag '{tag}' cannot be read back from this layout"
            self.notes.doubt(f"{cause}; {KEPT_BY_JSONL}")
        return self[tag]


class Layout(ABC):
    ends_sentences: ClassVar[str] = "put an empty line after each sentence"  # for a warning
    unsafe = WHITE_SPACE  # in a tag
    choice: ColumnChoice | None = None  # of columns, in a layout that has them
    holds_confidence = False  # is there a place for a number beside each tag?
    holds_lemmas = False  # and for a lemma?
    is_standard_conllu = False  # with the ten columns that UD's own tools read
    unmistakable: ClassVar[bool] = False  # does even a sentence of one word show this layout?
    holds_spans: ClassVar[bool] = False  # is it given tags with letters, to write their entities?

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.name = sample.name
        self.notes = sample.notes
        self.escaped_tags = TagEscapes(self.notes, self.unsafe, self.holds_tag)

    @classmethod
    @abstractmethod
    def fits(cls, sample: Sample) -> bool:
        """Is the bulk of the sample in this layout?"""

    @abstractmethod
    def __str__(self) -> str:
        """Say what was decided, for the log."""

    @abstractmethod
    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        """Yield the passages that each block of lines completes."""

    @abstractmethod
    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        """Return the passage's lines, changed in nothing but their tags."""

    def render_with(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        """The same, with each tag's probability if the layout has a place for it."""
        return self.render(passage, tags)

    def cells_of(self, passage: Passage) -> Iterable[Cells]:
        """Return each word's cells, in a layout that has columns."""
        raise NotImplementedError

    def values_in(self, passage: Passage, column: int) -> Sequence[object]:
        """Return each word's cell in one column, or nothing if the sentence lacks that column."""
        return [cells[column] if column < len(cells) else "" for cells in self.cells_of(passage)]

    @property
    def tag_name(self) -> str:
        """The name of the column of tags, if it has one."""
        return self.choice.fields.name(self.choice.tag) if self.choice else ""

    @cached_property
    def lemma_column(self) -> int | None:
        return self.choice.lemma if self.choice else None

    def lemmas_of(self, passage: Passage) -> list[str | None]:
        """Return the lemma that the file gives each word, or None."""
        if passage.gold_lemmas is not None:
            return passage.gold_lemmas
        values: Sequence[object] = ()
        if passage.words and self.lemma_column is not None and not self.sample.raw:
            values = self.values_in(passage, self.lemma_column)
        if not values:
            return [None] * len(passage.words)
        return [None if value in NO_VALUE else composed(str(value)) for value in values]

    def why_no_lemmas(self) -> str:
        if not self.choice:
            return "there are no columns; give CoNLL-U, or a table with a column named lemma"
        fields = self.choice.fields
        if self.lemma_column is not None:
            return f"{fields.title(self.lemma_column)} is empty; fill it in"
        if names.matches(names.LEMMAS, self.tag_name):
            return "they are read as the tags; name the real tags with --column"
        if not fields.names:
            return "the columns have no names; add a header such as: word tag lemma"
        return f"no {fields.noun} is named lemma, among {fields.listing()}; rename one"

    def with_features(self, passage: Passage) -> Passage:
        """Give the words the features that are in their rows."""
        if not (passage.words and self.choice):
            return passage
        words = with_features(passage.words, self.cells_of(passage), self.choice)
        return passage._replace(words=words)

    def holds_tag(self, tag: str) -> bool:
        """Would this tag be read back as it is? `_` stands for no tag in most layouts."""
        return tag not in NO_VALUE

    def is_settled_by(self, sentences: list[Passage]) -> bool:
        """Do a pipe's first sentences, which this has just read, show well enough how to go on?"""
        # --format does not say how many columns there are, and a title would pass for a row.
        if self.unmistakable or not (self.sample.guessing or self.choice):
            return bool(sentences)
        known = self.sample.known_tags
        return any(len(s.words) > 1 or s.tags[0] in known for s in sentences)

    def why_no_tags(self) -> str:
        if self.choice:
            return why_no_tags(self.choice, self.sample)
        return "no word is joined to a tag, as in cat/N; see --separator and --format"

    def error(self, line_number: int, complaint: str) -> TaggerError:
        return TaggerError(f"{self.name}, line {line_number}: {complaint}")

    def set_aside(self, line_number: int, kind: str, remedy: str = "") -> None:
        """Note a line that holds no words. Markup is in its place in a file that is built of it."""
        if not (kind == remarks.MARKUP and self.sample.remarks.closed):
            self.notes.odd_line(line_number, f"{kind}, so it is kept and not tagged{remedy}")

    def check_length(self, num_words: int, line_number: int) -> None:
        if num_words > MAX_SENTENCE_WORDS:
            cause = f"a sentence longer than the limit of {MAX_SENTENCE_WORDS:,} words"
            raise self.error(line_number, f"{cause}; split it into sentences, or check --format")

    def new_name(self, usual: str) -> str:
        """Name a column for the tags, as the flags or the training files did if that is free."""
        taken = {names.plain(name) for name in self.choice.fields.names} if self.choice else set()
        spare = (f"predicted{n if n > 1 else ''}" for n in count(1))
        options = chain(self.sample.options.tag_names, [usual], spare)
        return next(one for one in options if one.isidentifier() and names.plain(one) not in taken)
