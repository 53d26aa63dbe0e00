"""An HMM's transitions for hundreds of tags: trigrams back off to bigrams, and those to parts."""

import numpy as np
import torch
from torch import Tensor, nn

from tagger.inference.ngrams import NGrams
from tagger.layers.tables import forbid_empty_sentence
from tagger.training.optimizer import Adam
from tagger.training.smoothing import pooled
from tagger.words.batch import UNTAGGED, Batch, tag_ngrams
from tagger.words.sparse import SparseCounts

STEPS, LEARNING_RATE, REG = 50, 0.05, 2.0
BACK_OFF = 8.0  # what the shorter history counts for, for each distinct tag after the longer


def count_ngrams(batch: Batch, num_tags: int, order: int) -> SparseCounts:
    """Count the n-grams that are wholly given. The boundary is 0, so that tags can be added."""
    ngrams = np.stack(tag_ngrams(batch.tags, batch.offsets, num_tags, max(order, 1)))
    given = ngrams[:, (ngrams != UNTAGGED).all(0)]
    return SparseCounts.tally((num_tags + 1,) * len(given), *(given + 1) % (num_tags + 1))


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
        optimizer, totals = Adam([self.weights, self.bias]), counts.sum(1, keepdim=True)
        for step in range(STEPS if counts.any() else 0):
            surplus = self().mul_(totals).sub_(counts)  # expected minus observed
            self.weights.grad = self.members.T @ surplus @ self.members + 2 * REG * self.weights
            self.bias.grad = surplus.sum(0)
            optimizer.step(LEARNING_RATE * (1 - step / STEPS))


def estimate(ngrams: SparseCounts, by_parts: Tensor, order: int, lam: float | None) -> NGrams:
    """Return log p(t | history), smoothed by add-λ or else as Witten and Bell do."""
    counts = _boundary_last(ngrams, 2).dense()
    lower = by_parts.double().cpu().numpy()
    if lam is not None:
        lower = forbid_empty_sentence(torch.ones(counts.shape), 0).double().numpy()
    lower /= lower.sum(1, keepdims=True)
    mass = _mass((counts > 0).sum(1), lam, (lower > 0).sum(1))[:, None]
    if lam is not None and order == 2:  # add-λ pays no heed to the bigrams
        counts[:] = 0
    bigrams = counts + mass * lower
    if order == 0:
        bigrams = forbid_empty_sentence(pooled(torch.from_numpy(bigrams)), 0).numpy()
    bigrams = np.where(bigrams.any(1, keepdims=True), bigrams, lower)
    bigrams /= bigrams.sum(1, keepdims=True)
    with np.errstate(divide="ignore"):
        if order < 2 or not len(ngrams.cells):
            return NGrams.first_order(np.log(bigrams))
        return _with_trigrams(_boundary_last(ngrams, 3), bigrams, lam)


def _mass(kinds: np.ndarray, lam: float | None, outcomes: np.ndarray) -> np.ndarray:
    """Return the pseudo-count of histories that were followed by so many distinct tags."""
    return BACK_OFF * kinds.clip(min=1) if lam is None else lam * outcomes


def _with_trigrams(trigrams: SparseCounts, bigrams: np.ndarray, lam: float | None) -> NGrams:
    """p(t | r s) = (c(r s t) + m p(t | s)) / (c(r s) + m), where r s has the pseudo-count m."""
    size, (_, s, t) = len(bigrams), trigrams.index
    pairs, history = np.unique(trigrams.cells // size, return_inverse=True)
    mass = _mass(np.bincount(history), lam, (bigrams > 0).sum(1)[pairs % size])
    totals = np.bincount(history, trigrams.counts) + mass
    bonuses = np.log((trigrams.counts / bigrams[s, t] + mass[history]) / totals[history])
    histories = np.zeros(bigrams.shape, np.int32)
    histories.put(pairs, 1 + np.arange(len(pairs)))
    penalties = np.append(0.0, np.log(mass / totals))
    return NGrams(np.log(bigrams), histories, penalties, (history + 1) * size + t, bonuses)
