"""Is one tagger really better than another? Whole sentences are resampled, as errors come in runs.

A tagger's score is a ratio of two sums over the sentences: right tags over tags for accuracy, and
twice the right entities over the predicted and gold ones for F1. So each sentence is four counts,
two for each tagger. Sentences with the same four are drawn together, and a long file costs little.
"""

from itertools import product
from typing import Any

import numpy as np

BLOCKS = [500] * 20  # of random draws, made at once
MOST_TO_ENUMERATE = 16  # sentences on which the taggers differ
ROUNDING = 1e-9


def compare(first: np.ndarray, second: np.ndarray, seed: int = 0) -> dict[str, Any]:
    """Take each tagger's (sentences, 2) counts. Return how far the second leads, in points."""
    counts = np.hstack([first, second])
    random = np.random.default_rng(seed)
    return {
        "difference": float(_difference(counts.sum(0))),
        "interval": _bootstrap_interval(counts, random),
        "p_value": _permutation_p_value(counts, random),
    }


def _difference(totals: np.ndarray) -> np.ndarray:
    scores = 100 * totals[..., ::2] / np.maximum(totals[..., 1::2], 1)
    return scores[..., 1] - scores[..., 0]


def _bootstrap_interval(counts: np.ndarray, random: np.random.Generator) -> list[float]:
    """Draw as many sentences again, with replacement, and keep the middle 95% of the leads."""
    kinds, times = np.unique(counts, axis=0, return_counts=True)
    draws = (random.multinomial(len(counts), times / len(counts), size) for size in BLOCKS)
    return np.percentile([_difference(drawn @ kinds) for drawn in draws], [2.5, 97.5]).tolist()


def _permutation_p_value(counts: np.ndarray, random: np.random.Generator) -> float:
    """If neither is better, their answers to any sentence might as well be swapped.

    Return the share of such swaps that leave a lead this large, for either tagger.
    """
    totals = counts.sum(0)
    changes = np.roll(counts, 2, axis=1) - counts
    changes = changes[changes.any(1)]
    least = abs(_difference(totals)) - ROUNDING
    if len(changes) <= MOST_TO_ENUMERATE:
        swaps = np.array(list(product((0, 1), repeat=len(changes))), np.int64)
        return float((abs(_difference(totals + swaps @ changes)) >= least).mean())
    kinds, times = np.unique(changes, axis=0, return_counts=True)
    draws = (random.binomial(times, 0.5, (size, len(times))) for size in BLOCKS)
    as_large = sum((abs(_difference(totals + drawn @ kinds)) >= least).sum() for drawn in draws)
    return float((as_large + 1) / (sum(BLOCKS) + 1))  # what was observed is a draw too
