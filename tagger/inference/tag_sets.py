"""Limit the tags that each token may have, as a dictionary does: the sets τ of Algorithm 1."""

from math import inf
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from tagger.batch import UNTAGGED
from tagger.inference.lattice import Lattice
from tagger.inference.pruning import choose
from tagger.inference.shortlist import EMPTY, Shortlist, blocks

# A cutoff by which a dictionary's tag is a candidate however unlikely it is, if there is room
ANY_SCORE = -1e3


class TagSets(NamedTuple):
    """Token i may have tag t if `table[rows[i], t]`. Row 0 allows every tag."""

    table: np.ndarray  # (sets, k)
    rows: np.ndarray  # (tokens,)

    @classmethod
    def free(cls, num_tokens: int, num_tags: int) -> "TagSets":
        return cls(np.ones((1, num_tags), bool), np.zeros(num_tokens, np.int64))

    def of(self, tokens: np.ndarray) -> np.ndarray:
        """Return whether each of these tokens may have each tag."""
        return self.table[self.rows[tokens]]

    def forbid(self, tags: np.ndarray) -> np.ndarray:
        """Say which tokens may not have these tags. One that the model lacks is left aside."""
        is_tag = (tags != UNTAGGED) & (tags < self.table.shape[1])
        return is_tag & ~self.table[self.rows, np.where(is_tag, tags, 0)]

    def freeing(self, tags: np.ndarray) -> "TagSets":
        """Allow every tag wherever one is given."""
        return TagSets(self.table, np.where(tags == UNTAGGED, self.rows, 0))

    def overruled_by(self, other: "TagSets") -> "TagSets":
        """Take the other's set for each token that it limits."""
        rows = np.where(other.rows > 0, len(self.table) + other.rows, self.rows)
        return TagSets(np.concatenate([self.table, other.table]), rows)

    def applied(self, lattice: Lattice, log_priors: np.ndarray | None) -> Lattice:
        """Rule out all the other tags. A shortlist takes its candidates from what is left."""
        if not self.rows.any():
            return lattice
        if not isinstance(lattice, Shortlist):
            return lattice.without(lattice.tensor(~self.table[self.rows]))
        scores = lattice.rows

        def allowed_scores(tokens: np.ndarray) -> Tensor:
            found = scores(tokens)
            return found.masked_fill(torch.from_numpy(~self.of(tokens)).to(found.device), -inf)

        limited = np.flatnonzero(self.rows)
        return rechosen(lattice.but(rows=allowed_scores), limited, ANY_SCORE, log_priors)


def rechosen(
    lattice: Shortlist, tokens: np.ndarray, cutoff: float, log_priors: np.ndarray | None
) -> Shortlist:
    """Choose these tokens' candidates afresh, as their scores in `lattice.rows` have changed.

    An HMM's scores are log p(word | tag), so it ranks them with the `log_priors` of the tags.
    """
    if not len(tokens):
        return lattice
    candidates, kept = lattice.candidates.copy(), []
    for block in blocks(tokens, lattice.moves.num_tags):
        scores = lattice.rows(block).to(lattice.emissions)
        ranked = scores if log_priors is None else scores + lattice.tensor(log_priors)
        candidates[block], _ = choose(ranked.detach().float(), candidates.shape[1], cutoff)
        chosen = lattice.tensor(candidates[block])
        kept.append(scores.gather(1, chosen.clamp(min=0)).masked_fill(chosen == EMPTY, -inf))
    emissions = lattice.emissions.index_copy(0, lattice.tensor(tokens), torch.cat(kept))
    return lattice.but(emissions=emissions, candidates=candidates)
