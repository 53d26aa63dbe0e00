"""Hashes of any stretch of some texts, by which a name matches however it was cut into tokens.

White space is dropped, and each character notes only whether it starts a new run of letters. So
`Macy's` equals `Macy 's`, and 北京 equals 北 京, but `into` does not equal `in to`. Saved models
hold these hashes, so none of them may change.
"""

import unicodedata
from collections.abc import Sequence
from functools import cache

import numpy as np

from tagger.batch import offsets_of
from tagger.features.spelling import code_points

_BASE = 0x9E3779B97F4A7C15  # odd, and so it has an inverse modulo 2⁶⁴
_INVERSE = pow(_BASE, -1, 1 << 64)
_SPACE, _LETTER, _SIGN = range(3)
_PLAIN = dict(zip("‘’ʼ´`“”„«»‐‑–", "'''''\"\"\"\"\"---"))


@cache
def _describe(code: int) -> tuple[int, int, int]:
    """Return a character's kind, its plain form, and that in lower case."""
    character = _PLAIN.get(chr(code), chr(code))
    kind = _SIGN  # as are the letters of scripts without case, many of which have no spaces
    if character.isspace():
        kind = _SPACE
    elif unicodedata.category(character) in ("Lu", "Ll", "Lt", "Nd"):
        kind = _LETTER
    return kind, ord(character), ord(character.casefold()[0])


class SpanHashes:
    """Places count the characters of all the texts, without their white space."""

    offsets: np.ndarray  # (texts + 1,): where each text starts
    word_starts: np.ndarray  # the places that follow white space, or start a text
    run_starts: np.ndarray  # all those at which a token could start

    def __init__(self, texts: Sequence[str]) -> None:
        codes = code_points(" " + " ".join(texts))
        present = np.flatnonzero(np.bincount(codes))
        table = np.zeros((3, present[-1] + 1), np.uint64)
        table[:, present] = np.array(list(map(_describe, present.tolist()))).T
        kinds = table[0].astype(np.int8)[codes]

        kept = np.flatnonzero(kinds != _SPACE)
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        self.offsets = offsets_of(kinds != _SPACE)[offsets_of(lengths + 1).clip(max=len(codes))]
        self.word_starts = np.flatnonzero(kinds[kept - 1] == _SPACE)
        starts_run = (kinds[kept] != _LETTER) | (kinds[kept - 1] != _LETTER)
        self.run_starts = np.flatnonzero(starts_run)

        # With s_i for character i, a span's hash is Σ s_i · BASE^(i - start): a difference of two
        # running sums, divided by BASE^start. NumPy's arithmetic wraps round modulo 2⁶⁴.
        powers = np.full(len(kept), _BASE, np.uint64).cumprod()
        self._inverses = np.full(len(kept) + 1, _INVERSE, np.uint64).cumprod()
        self._sums = np.zeros((2, len(kept) + 1), np.uint64)
        for sums, characters in zip(self._sums, table[1:]):
            symbols = 2 * characters[codes[kept]] + starts_run + 1
            np.cumsum(symbols * powers, out=sums[1:])

    def exact(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self._between(self._sums[0], starts, ends)

    def in_any_case(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self._between(self._sums[1], starts, ends)

    def _between(self, sums: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return (sums[ends] - sums[starts]) * self._inverses[starts]
