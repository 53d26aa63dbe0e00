"""Spelling as arrays of letters, so that thousands of words are described with no loop over them.

Where a language has hundreds of tags, nearly half its words are novel, and describing them is most
of the work of tagging. A feature is a 64-bit hash here, where spelling.py has a string. Saved
models hold these hashes, so none of them may change.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WIDTH = 12  # letters kept from each end of a word
LONGEST_SUFFIX = 6
LONGEST_PREFIX = 4
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_KIND_BITS = 8  # a shape has the first character's kind above this many bits for the others'
_UPPER, _LOWER, _LETTER, _DIGIT, _HYPHEN, _STOP, _OTHER = (1 << bit for bit in range(7))


class Letters(NamedTuple):
    """Some words in lower case. A short word is padded with zeros."""

    ends: np.ndarray  # (2, words, WIDTH): the letters from the front, and from the back
    lengths: np.ndarray
    shapes: np.ndarray  # which kinds of character the word starts with, and goes on with
    suffixes: np.ndarray  # (words, WIDTH + 1): the hash of the last n letters

    @classmethod
    def of(cls, words: Sequence[str]) -> "Letters":
        lengths = np.fromiter(map(len, words), np.int64, len(words))
        text = ("".join(words) + "\0").encode("utf-32-le", "surrogatepass")
        lower, kinds = _lower_and_kinds(np.frombuffer(text, np.uint32))
        stops = lengths.cumsum()
        steps = np.arange(WIDTH)
        starts = stops - lengths
        windows = sliding_window_view(np.pad(lower, WIDTH), WIDTH)
        ends = np.stack([windows[starts + WIDTH], windows[stops][:, ::-1]])
        ends *= steps < lengths[:, None]
        first = np.where(lengths > 0, kinds[starts], 0)
        kinds[starts] = 0
        kinds[-1] = 0  # the "\0", which is there so that an empty last word has a start
        shapes = first << _KIND_BITS | np.bitwise_or.reduceat(kinds, starts)
        return cls(ends, lengths, shapes, _running_hashes(ends[1]))

    def ending(self, words: np.ndarray, stem: np.ndarray) -> np.ndarray:
        """Return the hash of what is left of each of these words after `stem` letters."""
        return self.suffixes[words, (self.lengths[words] - stem).clip(0, WIDTH)]

    def features(self) -> list[np.ndarray]:
        """Return a column of hashes for each template. 0 is no feature."""
        prefixes = _running_hashes(self.ends[0, :, :LONGEST_PREFIX])
        lengths = self.lengths
        return [
            mixed(self.shapes),
            mixed(lengths.clip(max=WIDTH)),
            mixed(self.shapes >> _KIND_BITS, self.suffixes[:, 2]),
            *(self.suffixes[:, n] * (lengths >= n) for n in range(1, LONGEST_SUFFIX + 1)),
            *(prefixes[:, n] * (lengths > n) for n in range(1, LONGEST_PREFIX + 1)),
        ]


class HashIndex:
    """Numbers hashes from 1, in the order given. 0 is any other."""

    def __init__(self, hashes: Sequence[int]) -> None:
        self.hashes = np.array([0, *hashes], np.int64)
        self.order = np.argsort(self.hashes)
        bits = (48 * len(self.hashes)).bit_length()
        # Most hashes have a bucket to themselves. Those that share one are searched for.
        self.shift = np.uint64(64 - bits)
        self.buckets = np.zeros(1 << bits, np.int32)
        places = self._places(self.hashes)
        shared = np.bincount(places)[places] > 1
        self.buckets[places] = np.where(shared, -1, range(len(places)))

    def _places(self, hashes: np.ndarray) -> np.ndarray:
        return (hashes.view(np.uint64) * _MULTIPLIER >> self.shift).view(np.int64)

    def look_up(self, hashes: np.ndarray) -> np.ndarray:
        numbers = self.buckets[self._places(hashes)].astype(np.int64)
        shared = numbers < 0
        found = np.searchsorted(self.hashes, hashes[shared], sorter=self.order)
        numbers[shared] = self.order.take(found, mode="clip")
        # Here and in `features`, multiplying by a mask is a quick np.where(mask, values, 0).
        return numbers * (self.hashes[numbers] == hashes)


def mixed(*columns: np.ndarray) -> np.ndarray:
    """Hash several columns of numbers into one."""
    hashes = np.ones(len(columns[0]), np.uint64)
    for column in columns:
        hashes = (hashes + column.astype(np.uint64)) * _MULTIPLIER
    return hashes


def _running_hashes(letters: np.ndarray) -> np.ndarray:
    hashes = np.ones((letters.shape[1] + 1, len(letters)), np.uint64)
    for n, column in enumerate(letters.T):
        hashes[n + 1] = (hashes[n] + column) * _MULTIPLIER
    return hashes.T


def _lower_and_kinds(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ask Python about each distinct character once."""
    present = np.zeros(int(codes.max()) + 1, bool)
    present[codes] = True
    characters = list(map(chr, np.flatnonzero(present).tolist()))
    lower = np.zeros(len(present), np.uint32)
    kinds = np.zeros(len(present), np.uint16)
    lower[present] = [ord(character.lower()[0]) for character in characters]
    kinds[present] = list(map(_kind, characters))
    return lower.take(codes), kinds.take(codes)


def _kind(character: str) -> int:
    if character.isalpha():
        if character.isupper():
            return _UPPER
        return _LOWER if character.islower() else _LETTER
    if character.isdigit():
        return _DIGIT
    return {"-": _HYPHEN, ".": _STOP}.get(character, _OTHER)
