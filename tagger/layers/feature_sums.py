"""Sums of feature vectors, and ways to keep them from overfitting, for both awesome CRFs."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED


def summed(table: Tensor, features: Tensor, training: bool) -> Tensor:
    """Add up the table's rows for each row of feature numbers."""
    if training:
        return _SparseSum.apply(table, features)
    table = table if torch.is_grad_enabled() else table.detach()  # which takes a faster route
    return nn.functional.embedding_bag(features, table, mode="sum")


class _SparseSum(torch.autograd.Function):
    """The gradient has just the rows in use, each once."""

    @staticmethod
    def forward(ctx: Any, table: Tensor, features: Tensor) -> Tensor:
        ctx.features, ctx.shape = features, table.shape
        return summed(table, features, False)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        rows, holders, starts = turned_round(ctx.features)
        values = nn.functional.embedding_bag(holders, gradient.contiguous(), starts, mode="sum")
        return torch.sparse_coo_tensor(rows[None], values, ctx.shape, check_invariants=False), None


def turned_round(features: Tensor) -> list[Tensor]:
    """Return the features in use, the rows that have each, and where each one's rows start.

    With those, the gradient of a sum of features is one more such sum.
    """
    keys = np.sort(features.cpu().numpy() << 32 | np.arange(len(features))[:, None], axis=None)
    starts = np.flatnonzero(np.diff(numbers := keys >> 32, prepend=-1))
    arrays = numbers[starts], keys & 0xFFFFFFFF, starts
    return [torch.from_numpy(array).to(features.device) for array in arrays]


def chances_of_keeping(known: np.ndarray, size: int, hiding: float) -> np.ndarray:
    """A rare feature would name its training word, so one that c other words have is dropped with
    odds of `hiding` to c. `known` has a row of features for each tagged word."""
    others = (np.bincount(known.ravel(), minlength=size) - 1).clip(min=0)
    return others / (others + hiding)


def dropped(vectors: Tensor, rate: float, training: bool) -> Tensor:
    if not (training and rate):
        return vectors
    return vectors * torch.rand_like(vectors).gt_(rate).div_(1 - rate)


def smoothed_log_prob(scores: Tensor, tags: np.ndarray, smoothing: float) -> Tensor:
    """Return Σ log p(tag | words) by each token's scores alone, with a `smoothing` share of each
    given tag spread over all the tags. That keeps the second guesses alive."""
    given = torch.from_numpy(tags).to(scores.device)
    return -nn.functional.cross_entropy(
        scores, given, ignore_index=UNTAGGED, reduction="sum", label_smoothing=smoothing
    )
