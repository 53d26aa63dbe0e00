"""Sums of feature vectors, and ways to keep them from overfitting, for both awesome CRFs."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED
from tagger.features.word_counts import WordCounts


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
        uses = FeatureUses.of(ctx.features)
        rows, values = uses.features[None], uses.sums(gradient)
        return torch.sparse_coo_tensor(rows, values, ctx.shape, check_invariants=False), None


class FeatureUses(NamedTuple):
    """A table of features turned round, so that their gradient is one more sum over bags."""

    features: Tensor  # those in use, in rising order
    rows: Tensor  # the rows that have each, laid end to end
    starts: Tensor  # where each feature's rows start

    @classmethod
    def of(cls, features: Tensor) -> "FeatureUses":
        # One key holds a feature and a row, so that one sort orders both.
        keys = np.sort(features.cpu().numpy() << 32 | np.arange(len(features))[:, None], axis=None)
        numbers, rows = keys >> 32, keys & 0xFFFFFFFF
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        arrays = numbers[starts], rows, starts
        return cls(*(torch.from_numpy(array).to(features.device) for array in arrays))

    def sums(self, values: Tensor) -> Tensor:
        """Given a vector for each row, return their total for each feature in use."""
        return nn.functional.embedding_bag(self.rows, values.contiguous(), self.starts, mode="sum")


def chances_of_keeping(known: np.ndarray, size: int, hiding: float) -> np.ndarray:
    """A rare feature would name its training word, so one that c other words have is dropped with
    odds of `hiding` to c. `known` has a row of features for each tagged word."""
    others = (np.bincount(known.ravel(), minlength=size) - 1).clip(min=0)
    return others / (others + hiding)


def hidden_by_count(counts: WordCounts, words: np.ndarray, hiding: float) -> np.ndarray:
    """Choose tokens at random: one of a word tagged c times, with odds of `hiding` to c."""
    times = counts.times_tagged.take(words, mode="clip")
    return torch.rand(len(words)).numpy() * (hiding + times) < hiding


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
