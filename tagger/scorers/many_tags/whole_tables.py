"""A and B of an HMM for hundreds of tags, written out for those who ask to see them."""

from typing import Any, NoReturn

import numpy as np
import torch
from torch import Tensor

from tagger.batch import UNTAGGED, Batch
from tagger.errors import TaggerError
from tagger.layers.matrices import Tables, show_emissions, show_transitions
from tagger.scorers import memory


class WholeTables:
    """Stands in for `Matrices`. Training and tagging never use it."""

    def __init__(self, recipe: Any) -> None:
        self.recipe = recipe

    def _log_a(self) -> Tensor:
        moves = self.recipe.tables()[0]
        memory.check_whole_table(self.recipe.architecture, moves.num_tags)
        return moves.scores(*[np.arange(moves.num_tags + 1)[None]] * (moves.order + 1))[0]

    def logs(self) -> Tables:
        """Return log A, and nothing for log B, since `look_up` works out the rows that it needs."""
        return self._log_a(), torch.empty(0)

    def get(self, name: str) -> Tensor:
        if name == "A":
            return show_transitions(self._log_a())
        words = np.arange(len(self.recipe.word_counts.words))
        vocabulary = Batch(words, np.full(len(words), UNTAGGED), np.array([0, len(words)]))
        return show_emissions(self.recipe.look_up(vocabulary, torch.empty(0)))

    def set(self, name: str, values: object) -> NoReturn:
        raise TaggerError(f"{name} follows from counts; to set it, build with shortlist=False")

    def absorb_edits(self) -> None:
        """There are none: what `get` returns is a copy."""
