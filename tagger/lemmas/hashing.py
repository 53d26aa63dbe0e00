"""Hashes of the pieces of many strings at once, and tables to look them up in."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from tagger.batch import offsets_of, select_spans, sentence_of
from tagger.features.spelling import code_points

_BASE = 0x9E3779B97F4A7C15  # odd, and so it has an inverse modulo 2⁶⁴
_INVERSE = pow(_BASE, -1, 1 << 64)
_MIXERS = np.array(
    [0xD6E8FEB86659FD93, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0xFF51AFD7ED558CCD], np.uint64
)
_SHORT_MIXERS = _MIXERS.astype(np.uint32)
LONGEST_JOIN = 64  # characters that may be added to a piece, and still be followed by more


class Strings:
    """A piece's hash is Σ cᵢ · BASE^i over its characters, modulo 2⁶⁴, wherever the piece is."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        offsets = offsets_of(self.lengths)
        self.starts, self.ends = offsets[:-1], offsets[1:]
        self.codes = code_points("".join(texts))
        self.powers = _powers(_BASE, len(self.codes) + LONGEST_JOIN + 1)
        self._inverses = _powers(_INVERSE, len(self.codes) + 1)
        self._sums = np.zeros(len(self.codes) + 1, np.uint64)
        np.cumsum((self.codes + 1) * self.powers[: len(self.codes)], out=self._sums[1:])

    def between(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The places count the characters of all the strings together."""
        return (self._sums.take(ends) - self._sums.take(starts)) * self._inverses.take(starts)

    def whole(self) -> np.ndarray:
        return self.between(self.starts, self.ends)

    def endings(self, sizes: Sequence[int]) -> np.ndarray:
        """Return shape (sizes, strings). A string that is too short is taken whole."""
        return self.between(np.maximum(self.starts, self.ends - as_column(sizes)), self.ends)

    def beginnings(self, sizes: Sequence[int] | np.ndarray) -> np.ndarray:
        return self.between(self.starts, np.minimum(self.ends, self.starts + as_column(sizes)))

    def joined(self, first: np.ndarray, its_length: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the hash of one piece followed by another."""
        return first + self.powers.take(its_length) * second


def _powers(base: int, count: int) -> np.ndarray:
    powers = np.full(count, base, np.uint64)
    powers[0] = 1
    return powers.cumprod()


def as_column(values: Sequence[int] | np.ndarray) -> np.ndarray:
    return np.array(values, np.int64)[:, None]


def hashes_of(texts: Sequence[str]) -> np.ndarray:
    return Strings(texts).whole()


def together(*values: np.ndarray) -> np.ndarray:
    """Return one hash for each combination of up to four hashes."""
    return reduce(np.add, map(np.multiply, values, _MIXERS))


def feature(*values: np.ndarray) -> np.ndarray:
    """Like `together`, but in 32 bits, of which the top ones count. It takes small numbers too."""
    shortened = (value.astype(np.uint32, copy=False) for value in values)
    return reduce(np.add, map(np.multiply, shortened, _SHORT_MIXERS))


def magnitude(counts: np.ndarray) -> np.ndarray:
    """Return how many binary digits each count has."""
    return np.frexp(counts.astype(np.float32))[1]


class HashCounts:
    """How often each of some hashes occurs."""

    def __init__(self, hashes: np.ndarray) -> None:
        # The top bits of a key are its slot, and few slots have more than one key.
        keys, counts = np.unique(together(hashes), return_counts=True)
        self._keys = np.append(keys, ~np.uint64(0))
        self.counts = np.append(counts, 0).astype(np.int32)
        bits = len(keys).bit_length() + 2
        self._shift = np.uint64(64 - bits)
        sizes = np.bincount(self._slots(keys), minlength=1 << bits)
        self._first_in_slot = offsets_of(sizes).astype(np.int32)

    def _slots(self, keys: np.ndarray) -> np.ndarray:
        return (keys >> self._shift).view(np.int64)

    def places(self, hashes: np.ndarray) -> np.ndarray:
        """Return each hash's place in `counts`, which is the last if it never occurs."""
        keys = together(hashes).ravel()
        places = self._first_in_slot.take(self._slots(keys)).astype(np.int64)
        found = self._keys.take(places)
        further = np.flatnonzero(found < keys)
        while len(further):
            places[further] += 1
            found[further] = self._keys.take(places[further])
            further = further[found[further] < keys[further]]
        return np.where(found == keys, places, len(self.counts) - 1).reshape(hashes.shape)

    def of(self, hashes: np.ndarray) -> np.ndarray:
        return self.counts.take(self.places(hashes))


class Matches(NamedTuple):
    asked: np.ndarray  # which of the hashes that were looked up, in rising order
    values: np.ndarray


class HashIndex:
    """For each of some hashes, the first values that were listed with it, up to `most`."""

    def __init__(self, hashes: np.ndarray, values: np.ndarray, most: int) -> None:
        self._keys = HashCounts(hashes)
        counts = self._keys.counts
        self._offsets = offsets_of(np.minimum(counts, most))
        ranks = np.arange(len(hashes)) - np.repeat(offsets_of(counts)[:-1], counts)
        self._values = values[np.argsort(together(hashes), kind="stable")][ranks < most]

    def matches(self, hashes: np.ndarray) -> Matches:
        rows, offsets = select_spans(self._offsets, self._keys.places(hashes))
        return Matches(sentence_of(offsets), self._values[rows])
