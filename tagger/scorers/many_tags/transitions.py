"""An HMM's transitions for hundreds of tags: trigrams back off to bigrams, and those to parts."""

import numpy as np
import torch
from torch import Tensor, nn

from tagger.features.sparse import SparseCounts
from tagger.inference.ngrams import NGrams
from tagger.layers.tables import forbid_empty_sentence
from tagger.settings import Architecture
from tagger.training.descent import descend
from tagger.training.optimizer import Adam
from tagger.training.smoothing import for_transitions, pooled

STEPS, LEARNING_RATE, REG = 50, 0.05, 2.0
BACK_OFF = 8.0  # what the shorter history counts for, for each distinct tag after the longer


def _boundary_last(ngrams: SparseCounts, places: int) -> SparseCounts:
    """Return the counts of the last so many tags of each n-gram, numbered as a lattice has them."""
    index = ((tags - 1) % ngrams.shape[0] for tags in ngrams.index[-places:])
    return SparseCounts.tally(ngrams.shape[-places:], *index, weights=ngrams.counts)


class PartPairs(nn.Module):
    """A log-linear p(t | s), with a weight for each part of s with each part of t.

    So a genitive adjective learns to expect a genitive noun from all the other genitives.
    """

    members: Tensor
    weights: Tensor
    bias: Tensor

    def __init__(self, members: Tensor) -> None:
        super().__init__()
        members = torch.block_diag(members, torch.ones(1, 1))  # the boundary is a part of its own
        self.register_buffer("members", members, persistent=False)
        self.register_buffer("weights", torch.zeros(members.shape[1], members.shape[1]))
        self.register_buffer("bias", torch.zeros(len(members)))

    def forward(self) -> Tensor:
        scores = torch.addmm(self.bias, self.members @ self.weights, self.members.T)
        return forbid_empty_sentence(scores).softmax(1)

    def fit(self, ngrams: SparseCounts) -> None:
        counts = torch.from_numpy(_boundary_last(ngrams, 2).dense(np.float32)).to(self.bias)
        self.weights.zero_()
        self.bias.copy_((counts.sum(0) + 0.1).log())
        totals = counts.sum(1, keepdim=True)

        def find_gradients(_: int) -> None:
            surplus = self().mul_(totals).sub_(counts)  # expected minus observed
            self.weights.grad = self.members.T @ surplus @ self.members + 2 * REG * self.weights
            self.bias.grad = surplus.sum(0)

        if counts.any():
            descend(Adam([self.weights, self.bias]), range(STEPS), find_gradients, LEARNING_RATE)


def estimate(
    ngrams: SparseCounts, by_parts: Tensor, kind: Architecture, lam: float | None
) -> NGrams:
    """Return log p(t | history), smoothed by add-λ or else as Witten and Bell do."""
    counts = _boundary_last(ngrams, 2).dense()
    if lam is None and kind.order:
        counts += BACK_OFF * (counts > 0).sum(1, keepdims=True).clip(min=1) * by_parts.cpu().numpy()
    elif kind.order < 2:
        counts += for_transitions(counts, kind, lam)
    else:  # add-λ on trigrams pays no heed to the bigrams
        counts[:] = 1
    counts[-1, -1] = 0  # the empty sentence
    if not kind.order:
        counts[:] = pooled(torch.from_numpy(counts)).numpy()
    counts[~counts.any(1)] = 1
    counts[-1, -1] = 0
    counts /= counts.sum(1, keepdims=True)
    with np.errstate(divide="ignore"):
        if kind.order < 2:
            return NGrams.first_order(np.log(counts))
        return _with_trigrams(_boundary_last(ngrams, 3), counts, lam)


def _with_trigrams(trigrams: SparseCounts, bigrams: np.ndarray, lam: float | None) -> NGrams:
    """p(t | r s) = (c(r s t) + m p(t | s)) / (c(r s) + m), where r s has the pseudo-count m."""
    size, (_, s, t) = len(bigrams), trigrams.index
    pairs, history = np.unique(trigrams.cells // size, return_inverse=True)
    outcomes = size - (pairs % size == size - 1)
    mass = BACK_OFF * np.bincount(history) if lam is None else lam * outcomes
    totals = np.bincount(history, trigrams.counts) + mass
    bonuses = np.log((trigrams.counts / bigrams[s, t] + mass[history]) / totals[history])
    histories = np.zeros(bigrams.shape, np.int32)
    histories.put(pairs, 1 + np.arange(len(pairs)))
    penalties = np.append(0.0, np.log(mass / totals))
    return NGrams(np.log(bigrams), histories, penalties, (history + 1) * size + t, bonuses)
