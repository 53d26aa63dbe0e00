"""Put the sentences of a CoNLL-U file back into running text, with the place of each word."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tagger.formats.layouts.base import Passage
from tagger.formats.layouts.conllu import Conllu
from tagger.text.characters import composed
from tagger.text.sentences import Span, Split, divide_span, places_of

_TEXT = re.compile(r"\s*#\s*text\s*=\s*(\S.*)")
_PARAGRAPH = re.compile(r"\s*#\s*new(par|doc)\b")
_RANGE = re.compile(r"\s*([0-9]{1,7})-([0-9]{1,7})\s")
_NO_SPACE_AFTER = re.compile(r"[\s|]SpaceAfter=No(?![^\s|])")  # and not CorrectSpaceAfter=No
MISMATCH = "the tokens do not spell this sentence's # text, so they are used in its place"


class _Token(NamedTuple):
    form: str
    words: list[str]
    space_after: bool


class PlacedSentence(NamedTuple):
    passage: Passage
    gap: str  # the white space that parts it from the sentence before
    split: Split


class TreebankText:
    """Sentences are joined by a space, unless SpaceAfter=No, and paragraphs by an empty line."""

    def __init__(self, layout: Conllu) -> None:
        self.layout = layout
        self.above: list[str] = []  # the lines since the last sentence
        self.end = 0
        self.space_after = True
        self.has_spacing = False  # has the file said where any spaces are?

    def sentences(self, passages: Iterable[Passage]) -> Iterator[PlacedSentence]:
        for passage in passages:
            if not passage.words:
                self.above += filter(str.strip, passage.lines)
                continue
            opens = not self.end or any(map(_PARAGRAPH.match, self.above))
            if not self.end:
                gap = ""
            elif opens:
                gap = "\n\n"
            else:
                gap = " " if self.space_after else ""
            sentence = self._sentence(passage, self.end + len(gap), opens)
            self.end = sentence.end
            self.space_after = sentence.space_after
            self.above = []
            yield PlacedSentence(passage, gap, sentence)

    def _sentence(self, passage: Passage, start: int, opens: bool) -> Split:
        tokens = list(self._tokens(passage))
        line = passage.line_of(0)
        given = [match[1].strip() for match in map(_TEXT.match, self.above) if match]
        text = composed(given[-1]).replace("\u2029", " ") if given else ""
        self.has_spacing |= bool(text) or not all(token.space_after for token in tokens)
        forms = [token.form for token in tokens]
        if not (places := places_of(forms, text)):
            if text:
                self.layout.notes.odd_line(line, MISMATCH)
            spaced = (f"{token.form} " if token.space_after else token.form for token in tokens)
            text = "".join(spaced).strip()
            places = places_of(forms, text)
        spans: list[Span] = []
        parts: list[int] = []
        for token, (first, last) in zip(tokens, places, strict=True):
            parts += range(len(spans) + 1, len(spans) + len(token.words))
            spans += divide_span(start + first, start + last, token.words)
        return Split(
            text=text,
            forms=passage.words,
            spans=spans,
            parts=frozenset(parts),
            line=line,
            opens_paragraph=opens,
            space_after=tokens[-1].space_after,
        )

    def _tokens(self, passage: Passage) -> Iterator[_Token]:
        line_before = self.above[-1] if self.above else ""
        lines = [line_before, *passage.lines]
        i = 0
        while i < len(passage.words):
            above, row = lines[passage.rows[i] : passage.rows[i] + 2]
            form = passage.words[i]
            size = 1
            if (match := _RANGE.match(above)) and int(match[2]) > int(match[1]):
                row = above
                size = int(match[2]) - int(match[1]) + 1
                form = composed(self.layout.cells(row)[self.layout.word])
            form = form.strip() or "_"
            yield _Token(form, passage.words[i : i + size], not _NO_SPACE_AFTER.search(row))
            i += size
