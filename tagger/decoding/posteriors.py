"""Each word's distribution over tags, given its whole sentence (Algorithm 4)."""

from typing import NamedTuple

import numpy as np

import trellis
from tagger.batch import UNTAGGED
from tagger.inference.lattice import Lattice


class Posteriors(NamedTuple):
    """Word j has the tag `tags[j, c]` with probability `probabilities[j, c]`.

    A row has all the tags, or only the likely ones. A column that is not used has probability 0.
    """

    tags: np.ndarray  # (words, columns)
    probabilities: np.ndarray

    @classmethod
    def from_lattice(cls, lattice: Lattice) -> "Posteriors":
        marginals = trellis.marginals(lattice).cpu().numpy()
        return cls(lattice.tags_of_columns(), marginals.clip(0, 1))  # rounding may pass 1

    def of(self, tags: np.ndarray) -> np.ndarray:
        """Return the probability of one tag for each word."""
        return (self.probabilities * (self.tags == tags[:, None])).sum(1)

    def likeliest(self, number: int) -> "Posteriors":
        """Keep each word's best few tags, the best first."""
        best = np.argsort(-self.probabilities, 1, kind="stable")[:, :number]
        tags = np.take_along_axis(self.tags, best, 1)
        return Posteriors(tags, np.take_along_axis(self.probabilities, best, 1))

    def best(self, above: float = 0.0) -> np.ndarray:
        """Return each word's likeliest tag, or UNTAGGED if its probability is not above this."""
        tags = np.take_along_axis(self.tags, self.probabilities.argmax(1)[:, None], 1)[:, 0]
        return np.where(self.probabilities.max(1) > above, tags, UNTAGGED)

    def times(self, other: "Posteriors", floor: float) -> "Posteriors":
        """Return the product of the two, in which `floor` is added to the other's probabilities."""
        theirs = np.full_like(self.probabilities, floor)
        for tags, probabilities in zip(other.tags.T, other.probabilities.T):
            theirs += probabilities[:, None] * (self.tags == tags[:, None])
        product = self.probabilities * theirs
        return Posteriors(self.tags, product / product.sum(1, keepdims=True).clip(min=1e-30))
