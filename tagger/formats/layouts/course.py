"""One sentence a line: `Papa/N ate/V` or `Papa ate`, perhaps after an identifier and a tab."""

import re
from collections.abc import Iterable, Iterator, Sequence

from tagger.formats.guessing import names, remarks
from tagger.formats.guessing.lone_line import may_be_row
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import TOKEN, is_blank
from tagger.formats.guessing.slashes import SURE_SENTENCE
from tagger.formats.layouts.base import Blocks, Passage, numbered
from tagger.formats.layouts.slashed import Slashed
from tagger.text.characters import composed
from tagger.text.counting import share

_IDENTIFIER = re.compile(r"[^\s/0-9]{0,99}[0-9][^\s/]{0,99}\t(?=[^\t]*$)")
_HEADING = re.compile(r"#+ +[^\W\d]")  # "# 200 million" is a sum in pounds


def has_identifiers(sample: Sample) -> bool:
    """Is each line like `17<tab>we nap .`?"""
    rows = [row.split("\t") for row in sample.rows if _IDENTIFIER.match(row)]
    distinct = len({identifier for identifier, _ in rows}) > 0.9 * len(rows)
    spaced = share(lambda row: " " in row[1].strip() or "/" in row[1][1:], rows) > 0.5
    return 2 * len(rows) > len(sample.rows) and distinct and spaced


def _tokens(line: str) -> list[str]:
    tokens = line.split(" ")  # which is quicker, and nearly always enough
    return tokens if all(tokens) and "\t" not in line else TOKEN.findall(line)


class Course(Slashed):
    ends_sentences = "put each sentence on a line of its own"

    def __init__(self, sample: Sample) -> None:
        self.identified = has_identifiers(sample)
        rows = sample.tokens
        if self.identified:
            rows = [tokens for row in sample.rows if (tokens := TOKEN.findall(self._parts(row)[1]))]
        super().__init__(sample, rows)
        lengths = {*map(len, rows)}
        breaks = len(sample.sentence_sizes) - 1
        if sample.options.format or len(lengths) != 1 or max(sample.sentence_sizes) == 1:
            return
        if lengths == {1}:
            remedy = "if each line is a token, pass --format vertical"
            self.notes.doubt(f"read as one-word sentences; {remedy}")
        elif breaks and len(rows) >= 3 * breaks + 3 and not self.tagged:
            remedy = "if it is a table, pass --format columns"
            self.notes.doubt(f"read as sentences that are all equally long; {remedy}")

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        return True

    def __str__(self) -> str:
        if self.identified:
            return f"a sentence a line after an identifier, {self.splitter}"
        return f"a sentence a line, {self.splitter}"

    def is_settled_by(self, sentences: list[Passage]) -> bool:
        known = self.sample.known_tags
        if any(tag and tag not in known for sentence in sentences for tag in sentence.tags):
            # N/A is a word and a tag only beside a sentence that is surely tagged.
            sentences = list(filter(self._is_surely_tagged, sentences))
        return any(map(self._is_plainly_a_sentence, sentences))

    def _is_surely_tagged(self, sentence: Passage) -> bool:
        if any(tag in self.sample.known_tags for tag in sentence.tags):
            return True
        return len(sentence.words) >= SURE_SENTENCE and all(sentence.tags)

    def _is_plainly_a_sentence(self, sentence: Passage) -> bool:
        if not self.sample.guessing:
            return True
        if len(sentence.words) == 1:  # the next line may go on with it
            return self.identified and any(sentence.tags)
        if all(sentence.tags):
            return True
        _, line = self._parts(sentence.lines[0])
        is_content = sentence.first_line in self.sample.content
        return is_content and not may_be_row(line, self.sample.known_tags)

    def _parts(self, line: str) -> tuple[str, str]:
        match = self.identified and _IDENTIFIER.match(line)
        return (match[0], line[match.end() :]) if match else ("", line)

    def _is_remark(self, line: str, number: int) -> bool:
        kind = self.remark_kind(line, number)
        if self.identified and number == self.first and names.is_header(line.split("\t")):
            kind = "a header"
        # In untagged text a sentence may start with the word #, so a comment needs more proof.
        if not self.tagged and kind in (None, remarks.COMMENT):
            if self.sample.options.format:
                return False
            if _HEADING.match(line) and number < self.first:
                kind = remarks.COMMENT
            elif _HEADING.match(line) and not kind:
                self.notes.odd_line(number, "read as a sentence; if it is a comment, delete it")
        if kind:
            unsure = kind == remarks.TITLE or (kind == remarks.COMMENT and not self.tagged)
            remedy = "; --format course makes it a sentence" if unsure else ""
            self.set_aside(number, kind, remedy)
        return kind is not None

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        slash = self.splitter.slash
        for lines in numbered(blocks):
            passages = []
            for number, line in lines:
                text = composed(self._parts(line)[1] if self.identified else line)
                tokens = [] if is_blank(text) else _tokens(text)
                if tokens:
                    odd = line[0] in remarks.FIRST_CHARACTERS or number == self.first
                    odd = odd or (self.tagged and slash not in tokens[0])
                    if odd and self._is_remark(line, number):
                        tokens = []
                self.check_length(len(tokens), number)
                passages.append(Passage(tokens, [None] * len(tokens), [line], number))
            yield self.split_slashes(passages)

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        if not passage.words:
            return passage.lines[0] + "\n"
        identifier, line = self._parts(passage.lines[0])
        new = map(self.escaped_tags.__getitem__, tags)
        if not self.choice and " ".join(passage.words) == line:
            return identifier + self._tagged_line(passage.words, new)
        tokens = _tokens(line)
        retagged = self.splitter.retag(tokens, passage.tags, new)
        if " ".join(tokens) == line:
            return f"{identifier}{' '.join(retagged)}\n"
        replacements = iter(retagged)
        return f"{identifier}{TOKEN.sub(lambda _: next(replacements), line)}\n"

    def _tagged_line(self, words: list[str], tags: Iterable[str]) -> str:
        """Bare words are the usual input. One join is twice as quick as a string for each token."""
        pieces = ["", self.splitter.slash, "", " "] * len(words)
        pieces[0::4], pieces[2::4], pieces[-1] = words, tags, "\n"
        return "".join(pieces)
