"""Put the sentences of a CoNLL-U file back into running text, with the place of each word."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tagger.formats.layouts.base import Passage
from tagger.formats.layouts.conllu import Conllu
from tagger.text.characters import composed
from tagger.text.sentences import Span, Split, share_out

_TEXT = re.compile(r"\s*#\s*text\s*=\s*(\S.*)")
_PARAGRAPH = re.compile(r"\s*#\s*new(par|doc)\b")
_RANGE = re.compile(r"\s*([0-9]{1,7})-([0-9]{1,7})\s")
MISMATCH = "the tokens do not spell this sentence's # text, so they are used in its place"


class _Token(NamedTuple):
    form: str
    words: list[str]
    space_after: bool


class TreebankText:
    """Sentences are joined by a space, unless SpaceAfter=No, and paragraphs by an empty line."""

    def __init__(self, layout: Conllu) -> None:
        self.layout, self.above = layout, list[str]()  # the lines since the last sentence
        self.end, self.space_after = 0, True
        self.has_spacing = False  # has the file said where any spaces are?

    def sentences(self, passages: Iterable[Passage]) -> Iterator[tuple[Passage, str, Split]]:
        """Yield each sentence, with the white space that parts it from the last."""
        for passage in passages:
            if not passage.words:
                self.above += filter(str.strip, passage.lines)
                continue
            opens = not self.end or any(map(_PARAGRAPH.match, self.above))
            gap = ("\n\n" if opens else " " * self.space_after) if self.end else ""
            sentence = self._sentence(passage, self.end + len(gap), opens)
            self.end, self.space_after, self.above = sentence.end, sentence.space_after, []
            yield passage, gap, sentence

    def _sentence(self, passage: Passage, start: int, opens: bool) -> Split:
        tokens, line = list(self._tokens(passage)), passage.line_of(0)
        given = [match[1].strip() for match in map(_TEXT.match, self.above) if match]
        text = composed("".join(given[-1:])).replace("\u2029", " ")
        self.has_spacing |= bool(text) or not all(token.space_after for token in tokens)
        if not (places := _find(tokens, text)):
            if text:
                self.layout.notes.odd_line(line, MISMATCH)
            text = "".join(token.form + " " * token.space_after for token in tokens).strip()
            places = _find(tokens, text)
        spans: list[Span] = []
        parts: list[int] = []
        for token, (first, last) in zip(tokens, places, strict=True):
            parts += range(len(spans) + 1, len(spans) + len(token.words))
            spans += share_out(start + first, start + last, token.words)
        space_after = tokens[-1].space_after
        return Split(text, passage.words, spans, frozenset(parts), line, opens, space_after)

    def _tokens(self, passage: Passage) -> Iterator[_Token]:
        i, lines = 0, ["".join(self.above[-1:]), *passage.lines]
        while i < len(passage.words):
            above, row = lines[passage.rows[i] : passage.rows[i] + 2]
            form, size = passage.words[i], 1
            if (match := _RANGE.match(above)) and int(match[2]) > int(match[1]):
                row, size = above, int(match[2]) - int(match[1]) + 1
                form = composed(self.layout.cells(row)[self.layout.word])
            form = form.strip() or "_"
            yield _Token(form, passage.words[i : i + size], "SpaceAfter=No" not in row)
            i += size


def _find(tokens: list[_Token], text: str) -> list[Span]:
    """Return each token's place in the text, or nothing if they do not spell it."""
    forms = ["".join(token.form.split()) for token in tokens]
    if "".join(forms) != "".join(text.split()):
        return []
    places, spans, used = [i for i, c in enumerate(text) if not c.isspace()], [], 0
    for form in forms:
        spans.append((places[used], places[used + len(form) - 1] + 1))
        used += len(form)
    return spans
