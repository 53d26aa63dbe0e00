"""Each word's distribution over tags, softened or sharpened by a temperature."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

import trellis
from tagger.decoding.entity_spans import with_entities
from tagger.inference.lattice import Lattice


class Temperature(NamedTuple):
    """What the scores are divided by. Above 1, the model becomes less sure."""

    known: float = 1.0  # for the transitions, and the emissions of words tagged in training
    unknown: float = 1.0  # for the emissions of seen and novel words

    @classmethod
    def checked(cls, values: Iterable[float]) -> "Temperature":
        temperature = cls(*map(float, values))
        if not all(0 < value < inf for value in temperature):
            raise ValueError("a temperature must be a number above 0")
        return temperature

    def applied(self, lattice: Lattice, is_known: np.ndarray) -> Lattice:
        if self == RAW:
            return lattice
        return lattice.scaled(1 / np.where(is_known, self.known, self.unknown), 1 / self.known)


RAW = Temperature()


class Posteriors:
    """`chances[j, c]` is the probability that word j has the tag `tags[j, c]`."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice, self.tags = lattice, lattice.tags_of_columns()
        self.chances = trellis.marginals(lattice).cpu().numpy().clip(0, 1)  # rounding may pass 1

    def of(self, tags: np.ndarray) -> np.ndarray:
        """Return the probability of one tag for each word."""
        return (self.chances * (self.tags == tags[:, None])).sum(1)

    def of_entities(self, tags: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """The same, but each word of an entity gets the probability of that whole entity."""
        return with_entities(self.of(tags), self.lattice, tags, names)

    def likeliest(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each word's best few tags, the best first, and their probabilities."""
        best = np.argsort(-self.chances, 1, kind="stable")[:, :number]
        return np.take_along_axis(self.tags, best, 1), np.take_along_axis(self.chances, best, 1)
