"""Cut a step short row by row, so that new text changes little that earlier text has settled.

Adam's steps are all about one size, whatever the evidence. Left alone, it would move the vector of
"the" as far for one new sentence as it moves the vector of a word that it has never seen.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from tagger.training.optimizer import RowwiseAdam


class RowLimit(NamedTuple):
    table: Tensor  # a parameter with a row for each feature, or for each tag
    shares: Tensor  # of its step that each row takes, from 0 to 1


def limit_by_counts(table: Tensor, new: np.ndarray, earlier: np.ndarray) -> RowLimit:
    """Give each row the new text's share of its occurrences, as a running mean would."""
    shares = new / (new + earlier).clip(min=1)
    return RowLimit(table, torch.from_numpy(shares).to(table))


class LimitedAdam(RowwiseAdam):
    def __init__(self, parameters: Iterable[Tensor], limits: Sequence[RowLimit]) -> None:
        super().__init__(parameters)
        self.limits = limits

    @torch.no_grad()
    def step(self, lr: float, batch_size: int = 1) -> None:
        """Take the whole step, and then take each limited row part of the way back."""
        moving = [_moving_rows(limit.table) for limit in self.limits]
        before = [limit.table[rows] for limit, rows in zip(self.limits, moving)]
        super().step(lr, batch_size)
        for (table, shares), rows, old in zip(self.limits, moving, before):
            weights = shares[rows] if table.dim() == 1 else shares[rows, None]
            table[rows] = old.lerp(table[rows], weights)


def _moving_rows(table: Tensor) -> Tensor:
    if table.grad is not None and table.grad.is_sparse:
        return table.grad._indices()[0].unique()
    return torch.arange(len(table), device=table.device)
