"""Sort words into classes, by moving each to the class where it makes the text likeliest.

The model is an HMM in which a word has only one class. With f(x) = x log x, its log-likelihood is
Σ f(count of a pair of classes) - 2 Σ f(count of a class), plus a constant. A move changes few of
those counts, so it is cheap to weigh. From a random start, this finds far better optima than EM.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tagger.batch import Batch, tag_ngrams
from tagger.features.sparse import SparseCounts

SWEEPS = 14
TEMPERATURE = 0.5  # of the noise, in nats for each token
ANNEALING_SWEEPS = 10  # in which the noise dies away
GROWTH = 8  # words move in groups: the word of rank r, with r / GROWTH others
SPELLING_WEIGHT = 0.3  # below 1, since a word's features repeat one another
SPELLING_SMOOTHING = 0.1


def _f(x: np.ndarray) -> np.ndarray:
    return x * np.log(np.maximum(x, 1))


class Clustering:
    """Finds k classes. `features` has a row of feature numbers, maybe empty, for each word."""

    def __init__(self, text: Batch, k: int, features: np.ndarray) -> None:
        counts = np.bincount(text.words, minlength=len(features))
        by_count = np.argsort(-counts, kind="stable")
        self.k = k
        self.size = int((counts > 0).sum())
        self.ranks = np.argsort(by_count)
        self.counts = counts[by_count[: self.size]]
        self.features = features[by_count[: self.size]]
        self.feature_shares = np.bincount(self.features.ravel()) / self.size
        # From here on a word is its rank, and the boundary is one more word, with class k.
        before, after = tag_ngrams(self.ranks[text.words], text.offsets, self.size, 1)
        again = before == after
        shape = (self.size + 1, self.size + 1)
        self.repeats = np.bincount(before[again], minlength=self.size)  # as in "very very"
        self.following = SparseCounts.tally(shape, before[~again], after[~again])
        self.preceding = SparseCounts.tally(shape, after[~again], before[~again])

    def run(self, random: np.random.Generator) -> np.ndarray:
        """Return a class for each word of the vocabulary, from one random start."""
        self.classes = np.append(random.integers(self.k, size=self.size), self.k)
        self.pairs = np.zeros((self.k + 1, self.k + 1), np.int64)
        self.tokens, self.types = np.zeros((2, self.k), np.int64)
        self.spelled = np.zeros((len(self.feature_shares), self.k), np.int64)
        self._count(slice(0, self.size), 1)
        for sweep in range(SWEEPS):
            temperature = TEMPERATURE * max(0, 1 - sweep / ANNEALING_SWEEPS)
            for group in self._groups():
                self._count(group, -1)
                gains = self._context_gains(group) + self._type_gains(group)
                gains += temperature * self.counts[group, None] * random.gumbel(size=gains.shape)
                self.classes[group] = gains.argmax(1)
                self._count(group, 1)
        return self.classes[: self.size].take(self.ranks, mode="clip")

    def spelling_score(self) -> float:
        """Return the weighted log-likelihood of the words' features, given the latest classes."""
        per_word = self.features.shape[1]
        return SPELLING_WEIGHT * float(_f(self.spelled).sum() - per_word * _f(self.types).sum())

    def _groups(self) -> Iterator[slice]:
        start = 0
        while start < self.size:
            stop = min(self.size, start + 1 + start // GROWTH)
            yield slice(start, stop)
            start = stop

    def _count(self, group: slice, sign: int) -> None:
        """Put a group of words into the counts, or take it out."""
        classes = self.classes
        own = self.classes[group]
        words, others, counts = _rows(self.following, group)
        np.add.at(self.pairs, (classes[words], classes[others]), sign * counts)
        words, others, counts = _rows(self.preceding, group)
        outside = (others < group.start) | (others >= group.stop)  # the rest were just counted
        np.add.at(self.pairs, (classes[others], classes[words]), sign * counts * outside)
        np.add.at(self.pairs, (own, own), sign * self.repeats[group])
        np.add.at(self.tokens, own, sign * self.counts[group])
        np.add.at(self.types, own, sign)
        np.add.at(self.spelled, (self.features[group], own[:, None]), sign)

    def _context_gains(self, group: slice) -> np.ndarray:
        """Return what each word would add to the log-likelihood in each class: (words, k)."""
        size = group.stop - group.start
        k = self.k
        gains = -2 * (_f(self.tokens + self.counts[group, None]) - _f(self.tokens))
        within = self.repeats[group, None] + np.zeros(k)  # both sides add to the cell (c, c)
        for side, table in (
            (self.following, self.pairs.T[:, :k]),
            (self.preceding, self.pairs[:, :k]),
        ):
            words, others, counts = _rows(side, group)
            cells = (words - group.start) * (k + 1) + self.classes[others]
            near = np.bincount(cells, counts, size * (k + 1)).reshape(size, k + 1)
            within += near[:, :k]
            rows, beside = np.nonzero(near)
            terms = _f(table[beside] + near[rows, beside, None]) - _f(table)[beside]
            terms[beside[:, None] == np.arange(k)] = 0
            gains += np.add.reduceat(terms, np.searchsorted(rows, np.arange(size)))
        diagonal = self.pairs.diagonal()[:k]
        return gains + _f(diagonal + within) - _f(diagonal)

    def _type_gains(self, group: slice) -> np.ndarray:
        """A rare word likely belongs to a class of many words, and of words spelled like it."""
        features = self.features[group]
        pseudo = SPELLING_SMOOTHING * self.k
        counts = self.spelled[features] + pseudo * self.feature_shares[features, None]
        spelling = np.log(counts / (self.types + pseudo)).sum(1)
        return np.log(self.types + 1) + SPELLING_WEIGHT * spelling


class _Bigrams(NamedTuple):
    words: np.ndarray
    others: np.ndarray  # the word beside each
    counts: np.ndarray


def _rows(table: SparseCounts, group: slice) -> _Bigrams:
    words, others = table.index
    start, stop = np.searchsorted(words, [group.start, group.stop])
    return _Bigrams(words[start:stop], others[start:stop], table.counts[start:stop])
