"""How long the shortlists were, and how often they lacked the gold tag."""

from typing import Any

import numpy as np

from tagger.batch import UNTAGGED
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import EMPTY, Shortlist


class PruningTally:
    def __init__(self) -> None:
        self.tokens = 0
        self.candidates = 0
        self.scored = 0
        self.pruned = 0

    def add(self, lattice: Lattice, tags: np.ndarray) -> None:
        if isinstance(lattice, Shortlist):
            self.tokens += len(tags)
            self.candidates += int((lattice.candidates != EMPTY).sum())
            self.scored += int((tags != UNTAGGED).sum())
            self.pruned += int(lattice.lacks(tags).sum())

    def include(self, other: "PruningTally") -> None:
        self.tokens += other.tokens
        self.candidates += other.candidates
        self.scored += other.scored
        self.pruned += other.pruned

    def report(self) -> dict[str, Any]:
        """A tag that training never saw is an error, but was not pruned."""
        if not self.tokens:
            return {}
        pruned = 100 * self.pruned / (self.scored or np.nan)
        return {"candidates": {"per_token": self.candidates / self.tokens, "gold_pruned": pruned}}
