"""What splitting yields: pieces of a text, and the sentences that they make."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Final, NamedTuple

from tagger.text.characters import with_plain_spaces

# What starts at a character: nothing, a later word of a multiword token, a token, or a sentence.
LABELS = range(4)
INSIDE, PART, TOKEN, SENTENCE = LABELS

Span = tuple[int, int]
# A word found in a text. A NamedTuple would be slow to build for every word, so the places in this
# plain tuple have names instead.
Piece = tuple[int, int, int, str]
START: Final = 0
END: Final = 1
LABEL: Final = 2
FORM: Final = 3

Cutter = Callable[[Sequence[str]], list[list[Piece]]]  # takes paragraphs, or stretches of them


class Split(NamedTuple):
    """A sentence, with the place of each word in the whole text."""

    text: str  # from its first character to its last
    forms: list[str]  # as written, except where a token such as `del` stands for other words
    spans: list[Span]
    parts: frozenset[int]  # the words that go on a multiword token
    line: int
    opens_paragraph: bool
    space_after: bool
    spaces_before: str = ""  # exactly, of those that no earlier sentence has after it
    spaces_after: str | None = None  # exactly, if that is known

    @property
    def start(self) -> int:
        return self.spans[0][0]

    @property
    def end(self) -> int:
        return self.spans[-1][1]

    def between(self, start: int, end: int) -> str:
        return self.text[start - self.start : end - self.start]

    def shifted(self, by: int) -> "Split":
        return self._replace(spans=[(a + by, b + by) for a, b in self.spans]) if by else self

    def tokens(self) -> Iterator[tuple[range, Span]]:
        """Yield the numbers of each token's words, and its span."""
        firsts = [i for i in range(len(self.forms) + 1) if i not in self.parts]
        for first, last in pairwise(firsts):
            yield range(first, last), (self.spans[first][0], self.spans[last - 1][1])


def sentence_of(
    pieces: Sequence[Piece], text: str, line: int, opens_paragraph: bool, shift: int = 0
) -> Split:
    """The pieces are of `text`, which starts so far into the whole as `shift` says."""
    end = pieces[-1][END]
    return Split(
        text=text[pieces[0][START] : end],
        forms=[piece[FORM] for piece in pieces],
        spans=[(piece[START] + shift, piece[END] + shift) for piece in pieces],
        parts=frozenset(i for i, piece in enumerate(pieces) if piece[LABEL] == PART),
        line=line,
        opens_paragraph=opens_paragraph,
        space_after=not with_plain_spaces(text[end : end + 1]).strip(),
    )


def joined(words: list[str], spaced: Sequence[bool], line: int) -> Split:
    """Make a text of some words. `spaced` says of each but the last whether a space follows."""
    pieces = []
    spans = []
    start = 0
    for word, has_space in zip(words, [*spaced, False], strict=True):
        pieces.append(f"{word} " if has_space else word)
        spans.append((start, start + len(word)))
        start += len(pieces[-1])
    text = "".join(pieces)
    return Split(text, words, spans, frozenset(), line, opens_paragraph=False, space_after=True)


def places_of(forms: Sequence[str], text: str) -> list[Span]:
    """Find some tokens in a text, or return nothing if they do not spell it, white space aside."""
    forms = ["".join(form.split()) for form in forms]
    if "".join(forms) != "".join(text.split()):
        return []
    places = [i for i, character in enumerate(text) if not character.isspace()]
    spans = []
    used = end = 0
    for form in forms:
        start = end  # and a token of white space is left empty
        if form:
            start = places[used]
            end = places[used + len(form) - 1] + 1
        spans.append((start, end))
        used += len(form)
    return spans


def divide_span(start: int, end: int, words: Sequence[str]) -> list[Span]:
    """Give each character of a multiword token to one of its words.

    They take their own lengths from the right, leaving one for each earlier word if there is one.
    """
    edges = [end]
    for earlier in range(len(words) - 1, 0, -1):
        edges.append(min(edges[-1], max(edges[-1] - len(words[earlier]), start + earlier)))
    return list(pairwise([start, *reversed(edges)]))
