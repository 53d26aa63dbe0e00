"""Is one tagger really better than another? Whole sentences are resampled, as errors come in runs.

A tagger's score is a ratio of two sums over the sentences: right tags over tags for accuracy, and
twice the right entities over the predicted and gold ones for F1. So each sentence is four counts,
two for each tagger. Sentences with the same four are drawn together, and a long file costs little.
"""

from collections.abc import Sequence
from itertools import combinations, product
from typing import Any

import numpy as np

BLOCKS = [500] * 20  # of random draws, made at once
MOST_TO_ENUMERATE = 16  # sentences on which the taggers differ
ROUNDING = 1e-9
MOST_COMPARED_SINGLY = 6  # taggers. More have too many pairs


def compare(first: np.ndarray, second: np.ndarray, seed: int = 0) -> dict[str, Any]:
    """Take each tagger's (sentences, 2) counts. Return how far the second leads, in points."""
    counts = np.hstack([first, second])
    random = np.random.default_rng(seed)
    return {
        "difference": float(_difference(counts.sum(0))),
        "interval": _bootstrap_interval(counts, random),
        "p_value": _permutation_p_value(counts, random),
    }


def compare_all(
    taggers: Sequence[np.ndarray], seed: int = 0, pairs: Sequence[tuple[int, int]] | None = None
) -> dict[tuple[int, int], dict[str, Any]]:
    """Return `compare` for these pairs of taggers, or for all. Many taggers share their draws."""
    if pairs is None:
        pairs = list(combinations(range(len(taggers)), 2))
    if len(taggers) <= MOST_COMPARED_SINGLY:
        return {(a, b): compare(taggers[a], taggers[b], seed) for a, b in pairs}
    random = np.random.default_rng(seed)
    rows, times = np.unique(np.hstack(taggers), axis=0, return_counts=True)
    kinds, shares = rows.astype(float), times / times.sum()
    # These are (draws, taggers, 2): the totals of the sentences drawn, and of those swapped.
    shape = sum(BLOCKS), len(taggers), 2
    drawn = np.vstack([random.multinomial(times.sum(), shares, n) @ kinds for n in BLOCKS])
    swapped = np.vstack([random.binomial(times, 0.5, (n, len(times))) @ kinds for n in BLOCKS])
    drawn, swapped = drawn.reshape(shape), swapped.reshape(shape)
    tests = {}
    for a, b in pairs:
        totals = np.append(taggers[a].sum(0), taggers[b].sum(0))
        gained = swapped[:, b] - swapped[:, a]
        by_chance = _difference(totals + np.hstack([gained, -gained]))
        as_large = (abs(by_chance) >= abs(_difference(totals)) - ROUNDING).sum()
        leads = _difference(np.hstack([drawn[:, a], drawn[:, b]]))
        tests[a, b] = {
            "difference": float(_difference(totals)),
            "interval": np.percentile(leads, [2.5, 97.5]).tolist(),
            "p_value": float((as_large + 1) / (sum(BLOCKS) + 1)),
        }
    return tests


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
