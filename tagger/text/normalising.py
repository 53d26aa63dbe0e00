"""Cut a text in one standard spelling, so that NFC and NFD split alike, and keep its own places."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from tagger.text.characters import composed, with_plain_spaces
from tagger.text.clusters import cluster_edges
from tagger.text.sentences import Cutter, Piece

# Signs of writing direction, which would hide the stop or the word that they follow.
_DIRECTION_MARKS = re.compile(r"[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069](?<=\S.)")


class _Normalised(NamedTuple):
    text: str
    places: Sequence[int]  # in the original, of each of its characters and of its end


def cut_normalised(cut: Cutter, texts: Sequence[str]) -> list[list[Piece]]:
    standard = [_normalised(text) for text in texts]
    found = cut([one.text for one in standard])
    return [
        pieces if one.text == text else _in_original(pieces, one, text)
        for pieces, one, text in zip(found, standard, texts)
    ]


def _normalised(text: str) -> _Normalised:
    text = with_plain_spaces(text)
    marks = {match.start() for match in _DIRECTION_MARKS.finditer(text)}
    if not marks and composed(text) == text:
        return _Normalised(text, range(len(text) + 1))
    clusters = []
    places = []
    edges = [edge for edge in cluster_edges(text) if edge not in marks]
    for start, end in pairwise(edges):  # characters compose only within a cluster
        cluster = composed(_DIRECTION_MARKS.sub("", text[start:end]))
        clusters.append(cluster)
        places += [start] + [end] * (len(cluster) - 1)
    return _Normalised("".join(clusters), [*places, len(text)])


def _in_original(pieces: list[Piece], standard: _Normalised, original: str) -> list[Piece]:
    moved = []
    for start, end, label, form in pieces:
        first = standard.places[start]
        last = standard.places[end]
        if form == standard.text[start:end] and first < last:  # and not `de` for the d of `del`
            form = original[first:last]
        moved.append((first, last, label, form))
    return moved
