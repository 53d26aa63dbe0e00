"""The functions of tagger/inference/rows.py, in one pass where PyTorch would make several."""

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from tagger.system import threads
from .compiling import kernel
from .lanes import LANES, filled, lane_max, larger, load_within, masked, store_within

ROWS_PER_THREAD = 4_000


@kernel
def _add_rows(table: ndarray, rows: ndarray, values: ndarray) -> None:
    for i in range(len(rows)):
        into, row = table[rows[i]], values[i]
        for t in range(len(row)):
            into[t] += row[t]


def add_rows(table: Tensor, rows: Tensor, values: Tensor) -> None:
    _add_rows(table.numpy(), rows.numpy(), values.contiguous().numpy())


@kernel
def _near_best(scores: ndarray, priors: ndarray, cutoffs: ndarray, kept: ndarray) -> None:
    for i in range(len(scores)):
        tops = filled(-np.inf)
        for t in range(0, scores.shape[1], LANES):
            tops = larger(tops, load_within(scores, i, t, -np.inf) + load_within(priors, 0, t, 0.0))
        floor = lane_max(tops) + cutoffs[i]
        for t in range(0, scores.shape[1], LANES):
            lanes = load_within(scores, i, t, -np.inf)
            shortfall = floor - (lanes + load_within(priors, 0, t, 0.0))
            store_within(kept, i, t, lanes + masked(filled(-np.inf), shortfall))


def without_hopeless(scores: Tensor, priors: ndarray, cutoffs: ndarray) -> Tensor:
    kept = np.empty(scores.shape)
    given = np.ascontiguousarray(scores.numpy(), float)

    def work(first: int, last: int) -> None:
        _near_best(given[first:last], priors[None], cutoffs[first:last], kept[first:last])

    threads.in_spans(work, len(kept), ROWS_PER_THREAD)
    return torch.from_numpy(kept).to(scores.dtype)


STAND_INS = {"add_rows": add_rows, "without_hopeless": without_hopeless}
