"""A log-linear model that picks one of a few options, or none, for many choices at once.

An option scores the sum of its features' weights, and picking none scores 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tagger.batch import offsets_of, select_spans, sentence_of

NONE = -1  # in place of an option's number
PASSES = 6
LEAST_UPDATES = 200
UPDATES_PER_PASS = 100
SMALLEST_BATCH = 128  # choices
LEARNING_RATE = 0.05
DROPOUT = 0.3  # the share of a choice's features that each step hides
COMMON = 10  # options
SPARE_BITS = 3  # the table has 8 to 16 slots for each feature of the right options
_ROW_STEP, _LABEL_STEP = np.uint32(0x9E3779B1), np.uint32(0x85EBCA6B)


class Options(NamedTuple):
    features: np.ndarray  # (features, options): hashes of 32 bits
    offsets: np.ndarray  # (choices + 1,): where each choice's options start. It may have none

    @classmethod
    def of(cls, blocks: Sequence[np.ndarray], offsets: np.ndarray) -> "Options":
        """Stack blocks of rows. The same hash is another feature in another row."""
        features = np.vstack(blocks)
        features += _ROW_STEP * np.arange(len(features), dtype=np.uint32)[:, None]
        return cls(features, offsets)

    @classmethod
    def for_labels(cls, blocks: Sequence[np.ndarray], count: int) -> "Options":
        """The blocks have a column for each choice, and every choice has the same few labels."""
        contexts = np.repeat(np.vstack(blocks), count, axis=1)
        labels = np.arange(contexts.shape[1], dtype=np.uint32) % count
        return cls.of([contexts + _LABEL_STEP * labels], np.arange(0, len(labels) + 1, count))


class Labelled(NamedTuple):
    """Choices to learn from."""

    options: Options
    is_right: np.ndarray  # for each option


def _slots(options: Options, size: int) -> np.ndarray:
    """Keep as many of each feature's top bits as number a table of this size, a power of 2."""
    bits = size.bit_length() - 1
    return options.features >> np.uint32(32 - bits)


def _scores(weights: np.ndarray, options: Options) -> np.ndarray:
    return weights.take(_slots(options, len(weights))).sum(0)


def _highest(scores: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return, for each option, the highest score in its choice."""
    sizes = np.diff(offsets)
    return np.repeat(np.maximum.reduceat(scores, offsets[:-1][sizes > 0]), sizes[sizes > 0])


def best(weights: np.ndarray, options: Options, least: float = 0) -> np.ndarray:
    """Return the number of each choice's best option, or NONE if none scores above `least`."""
    scores = _scores(weights, options)
    winners = np.flatnonzero((scores == _highest(scores, options.offsets)) & (scores > least))
    # The first winner from each choice's start is its own, unless it lies past the choice's end.
    first = np.append(winners, len(scores))[np.searchsorted(winners, options.offsets[:-1])]
    return np.where(first < options.offsets[1:], first, NONE)


def near_best(weights: np.ndarray, options: Options, margin: float) -> np.ndarray:
    """Say which options score within `margin` of their choice's best."""
    scores = _scores(weights, options)
    return scores >= _highest(scores, options.offsets) - margin


def fit(several: Sequence[Labelled]) -> np.ndarray:
    """Return a table of weights, by AdaGrad. Where no option is right, picking none is."""
    is_used = _slots_to_use(several)
    numbers = (np.cumsum(is_used) * is_used).astype(np.int32)  # the unused slots share weight 0
    sizes = np.concatenate([np.diff(one.options.offsets) for one in several])
    all_offsets = offsets_of(sizes)
    is_right = np.concatenate([one.is_right for one in several])
    features = np.empty((len(is_right), len(several[0].options.features)), np.int32)
    parts = np.split(features, offsets_of([len(one.is_right) for one in several])[1:-1])
    for part, one in zip(parts, several):  # one at a time, to save memory
        part[:] = numbers[_slots(one.options, len(numbers))].T

    weights = np.zeros(1 + is_used.sum())
    squares = np.full(len(weights), 0.1)
    rng = np.random.default_rng(0)
    for choices in _minibatches(np.flatnonzero(sizes), rng):
        rows, offsets = select_spans(all_offsets, choices)
        is_kept = rng.random((len(choices), features.shape[1])) >= DROPOUT
        owners = sentence_of(offsets)
        shown = features[rows] * is_kept[owners]
        step = gradient(weights / (1 - DROPOUT), shown, owners, is_right[rows])
        step[0] = 0
        squares += step**2
        weights -= LEARNING_RATE * step / np.sqrt(squares)
    table = np.zeros(len(is_used), np.float32)
    table[is_used] = weights[1:].astype(np.float16)  # which is what a file holds
    return table


def _slots_to_use(several: Sequence[Labelled]) -> np.ndarray:
    """A feature gets a weight if it is common, or if a right option has it."""
    right = np.unique(np.hstack([one.options.features[:, one.is_right] for one in several]))
    size = 1 << (len(right).bit_length() + SPARE_BITS)
    counts = np.zeros(size, np.int64)
    for one in several:
        slots = _slots(one.options, size)
        counts += np.bincount(slots.ravel(), minlength=size)
        counts[slots[:, one.is_right]] = COMMON
    return counts >= COMMON


def _minibatches(choices: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    if not len(choices):
        return []
    per_pass = min(UPDATES_PER_PASS, 1 + len(choices) // SMALLEST_BATCH)
    passes = max(PASSES, LEAST_UPDATES // per_pass)
    orders = (rng.permutation(choices) for _ in range(passes))
    return [batch for order in orders for batch in np.array_split(order, per_pass)]


def gradient(
    weights: np.ndarray, features: np.ndarray, owners: np.ndarray, is_right: np.ndarray
) -> np.ndarray:
    """Return that of −Σ log p(a right option). `owners` has each option's choice."""
    odds = np.exp(weights[features].sum(1).clip(-50, 50))
    right_odds = odds * is_right
    expected = odds / (1 + np.bincount(owners, odds))[owners]
    observed = right_odds / np.bincount(owners, right_odds).clip(min=1e-300)[owners]
    each = np.repeat(expected - observed, features.shape[1])
    return np.bincount(features.ravel(), each, len(weights))
