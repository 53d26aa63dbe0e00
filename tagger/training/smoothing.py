"""Smoothing for an HMM's tables, as pseudo-counts to add to the real counts.

Normalising the sum gives the smoothed estimate. The same numbers serve SGD as a Dirichlet prior, so
the two methods aim at the same parameters.
"""

import numpy as np
from torch import Tensor

from tagger.batch import Batch, given_ngrams
from tagger.features.word_counts import WordCounts
from tagger.settings import Architecture
from tagger.training.mixture import fit_mixture

FLOOR = 0.01  # the pseudo-count of a whole row that has no singletons
MIN_TRIGRAM_WEIGHT = 1e-3
KNOWN_WORD_WEIGHT = 0.05
SEEN_WORD_WEIGHT = 0.03  # small, so that such a word's contexts in the untagged text can outvote it


def count_transitions(batch: Batch, num_tags: int, order: int) -> np.ndarray:
    """Count those n-grams, in the shape of a lattice's transitions."""
    given = given_ngrams(batch, num_tags, order)
    cells = np.ravel_multi_index(tuple(given), shape := (num_tags + 1,) * len(given))
    return np.bincount(cells, minlength=int(np.prod(shape))).reshape(shape).astype(float)


def pooled(bigrams: Tensor) -> Tensor:
    """Give all histories one row. A sentence cannot stop before its first word, so only the other
    words are evidence for going on rather than stopping."""
    row = bigrams.sum(0)
    row[:-1] *= (1 - row[-1] / row[:-1].sum()).nan_to_num(1).clamp(min=1e-9)
    return row.expand_as(bigrams)


def for_emissions(counts: WordCounts) -> np.ndarray:
    """Share each tag's singleton count among the words, mostly those never seen with a tag."""
    weights = counts.word_probabilities()
    weights[counts.times_tagged > 0] *= KNOWN_WORD_WEIGHT
    weights /= weights.sum()
    weights[(counts.times_tagged == 0) & (counts.occurrences > 0)] *= SEEN_WORD_WEIGHT
    # Tags with many words seen once, like nouns, are the ones that take new words.
    return np.outer(weights, (counts.tagged == 1).sum(0) + FLOOR)


def for_transitions(counts: np.ndarray, kind: Architecture, lam: float | None) -> np.ndarray:
    """Return λ for every cell, or without one the smoothing that suits the order."""
    if kind.order == 0:  # its rows are pooled, so they share one row of pseudo-counts
        pseudo = np.zeros_like(counts)
        pseudo[0] = FLOOR if lam is None else lam
        return pseudo
    if lam is not None:
        return np.full_like(counts, lam)
    if kind.order == 2 and "interpolation" not in kind.ablate:
        return interpolate_transitions(counts)
    # Back off: a history with many outcomes seen once is likely to have more that were never seen.
    unigram = counts.reshape(-1, counts.shape[-1]).sum(0) + 1
    return ((counts == 1).sum(-1, keepdims=True) + FLOOR) * unigram / unigram.sum()


def interpolate_transitions(trigrams: np.ndarray) -> np.ndarray:
    """Return pseudo-counts that make p(t | r s) a mixture of trigram, bigram and unigram.

    The weights are fitted on each trigram with itself left out of the counts, which stands in for
    held-out text. Histories seen about equally often share their weights.
    """
    tables = [trigrams, trigrams.sum(0), trigrams.sum((0, 1)) + 1]
    totals = [table.sum(-1, keepdims=True) for table in tables]
    seen = np.nonzero(trigrams)
    left_out = [(table - 1) / np.maximum(total - 1, 1) for table, total in zip(tables, totals)]
    held_out = np.stack([np.broadcast_to(p, trigrams.shape)[seen] for p in left_out], 1)
    unigram = tables[2] / totals[2]
    bigram = (tables[1] + FLOOR * unigram) / (totals[1] + FLOOR)
    buckets = np.log2(totals[0][..., 0] + 1).astype(int) // 2
    pseudo = np.empty_like(trigrams)
    for bucket in np.unique(buckets):
        events, rows = buckets[seen[:2]] == bucket, buckets == bucket
        weights = fit_mixture(held_out[events], trigrams[seen][events], tolerance=1e-6).weights
        weights = weights + MIN_TRIGRAM_WEIGHT
        lower = (weights[1] * bigram + weights[2] * unigram) / weights[0]
        pseudo[rows] = (np.maximum(totals[0], FLOOR) * lower)[rows]
    return pseudo
