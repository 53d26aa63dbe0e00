"""What the lemmatiser knows of a tag."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from tagger.features.parts import FEW_VALUES, pieces_of
from tagger.lemmas.hashing import hashes_of
from tagger.settings import JOINT

MOST_PARTS = 7


class TagHashes(NamedTuple):
    whole: np.ndarray  # (words,)
    parts: np.ndarray  # (parts, words)

    @property
    def category(self) -> np.ndarray:
        """The first part, which is mostly the part of speech."""
        return self.parts[0]

    def select(self, words: np.ndarray | list[int]) -> "TagHashes":
        return TagHashes(self.whole[words], self.parts[:, words])


class TagReader:
    """It also reads the tags that training lacked, such as those that --keep-tags keeps."""

    def __init__(self, tags: Collection[str]) -> None:
        self._keeps_first = len({tag.split(JOINT)[0] for tag in tags}) <= FEW_VALUES
        self._width = min(MOST_PARTS, max((len(self._parts(tag)) for tag in tags), default=1))
        self._numbers = {tag: number for number, tag in enumerate(tags)}
        self._table = self._hashed(list(tags))

    def _parts(self, tag: str) -> list[str]:
        first, *others = tag.split(JOINT)
        parts = [first] if self._keeps_first and "|" not in first else pieces_of(first)
        return parts + [piece for value in others for piece in pieces_of(value)]

    def _hashed(self, tags: list[str]) -> TagHashes:
        padded = ((self._parts(tag) + [""] * self._width)[: self._width] for tag in tags)
        parts = hashes_of([part for row in padded for part in row])
        return TagHashes(hashes_of(tags), parts.reshape(-1, self._width).T)

    def read(self, tags: Sequence[str]) -> TagHashes:
        numbers, table = self._numbers, self._table
        if not all(tag in numbers for tag in set(tags)):
            numbers = {tag: number for number, tag in enumerate(dict.fromkeys(tags))}
            table = self._hashed(list(numbers))
        return table.select(np.fromiter(map(numbers.__getitem__, tags), np.int64, len(tags)))
