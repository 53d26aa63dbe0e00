"""Split many short texts, and make their words and sentences fit the spans that they come with."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from tagger.text.characters import with_plain_spaces
from tagger.text.sentences import (
    END,
    LABEL,
    PART,
    SENTENCE,
    START,
    TOKEN,
    Piece,
    Span,
    Split,
    sentence_of,
)
from tagger.text.stream import Splitter

_PARAGRAPH_END = "\u2029"
_TRIMMED = re.compile(r"\S(?:.*\S)?", re.DOTALL)


def cut_each(splitter: Splitter, texts: Sequence[str]) -> list[list[Piece]]:
    """They go through one stream, which batches short texts and reads a long one in windows."""
    offsets = [0, *accumulate(len(text) + len(_PARAGRAPH_END) for text in texts)]
    found: list[list[Piece]] = [[] for _ in texts]
    for sentences in splitter.split([_PARAGRAPH_END.join(texts)]):
        for sentence in sentences:
            number = bisect_right(offsets, sentence.start) - 1
            shift = offsets[number]
            for i, ((start, end), form) in enumerate(zip(sentence.spans, sentence.forms)):
                label = PART if i in sentence.parts else TOKEN
                found[number].append((start - shift, end - shift, label if i else SENTENCE, form))
    return found


def cut_at_edges(text: str, pieces: list[Piece], spans: Sequence[Span]) -> list[Piece]:
    """Cut each word in which a span starts or ends. The spans are in order, and do not overlap."""
    edges = [edge for span in spans for edge in span]
    fitted: list[Piece] = []
    for piece in pieces:
        inner = edges[bisect_right(edges, piece[START]) : bisect_left(edges, piece[END])]
        fitted += _cut(text, piece, inner) if inner else [piece]
    return fitted


def _cut(text: str, piece: Piece, edges: list[int]) -> Iterator[Piece]:
    label = piece[LABEL]
    for start, end in pairwise([piece[START], *edges, piece[END]]):
        if part := _TRIMMED.search(with_plain_spaces(text[start:end])):
            yield start + part.start(), start + part.end(), label, part[0]
            label = TOKEN


def joined_within(text: str, pieces: list[Piece], spans: Sequence[Span]) -> list[Piece]:
    """Make each span one word. The pieces are already cut at its edges."""
    words: list[Piece] = []
    for piece in pieces:
        if _is_within(piece[START], spans):
            start, _, label, _ = words.pop()
            piece = start, piece[END], label, text[start : piece[END]]
        words.append(piece)
    return words


def sentences_around(
    text: str, pieces: list[Piece], spans: Sequence[Span], line: int
) -> list[Split]:
    """Gather the pieces into sentences, none of which starts within a span."""
    firsts = [0] if pieces else []
    for i, piece in enumerate(pieces):
        if i and piece[LABEL] == SENTENCE and not _is_within(piece[START], spans):
            firsts.append(i)
    bounds = pairwise([*firsts, len(pieces)])
    return [sentence_of(pieces[first:last], text, line, first == 0) for first, last in bounds]


def _is_within(place: int, spans: Sequence[Span]) -> bool:
    earlier = bisect_left(spans, (place, place))
    if not earlier:
        return False
    _, end = spans[earlier - 1]
    return place < end
