"""Small jobs on a table with a row for each token, where PyTorch would make several passes."""

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from .compiling import kernel


@kernel
def _add_rows(table: ndarray, rows: ndarray, values: ndarray) -> None:
    for i in range(len(rows)):
        into, row = table[rows[i]], values[i]
        for t in range(len(row)):
            into[t] += row[t]


def add_rows(table: Tensor, rows: Tensor, values: Tensor) -> None:
    _add_rows(table.numpy(), rows.numpy(), values.contiguous().numpy())


@kernel
def _near_best(scores: ndarray, priors: ndarray, floors: ndarray, kept: ndarray) -> None:
    for i in range(len(scores)):
        for t in range(len(priors)):
            kept[i, t] = -np.inf if scores[i, t] + priors[t] < floors[i] else scores[i, t]


def without_hopeless(scores: Tensor, priors: Tensor, floors: Tensor) -> Tensor:
    kept = torch.empty_like(scores := scores.contiguous())
    _near_best(scores.numpy(), priors.numpy(), floors.numpy(), kept.numpy())
    return kept
