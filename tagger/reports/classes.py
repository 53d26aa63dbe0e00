"""Induced classes: their commonest words, and how well they line up with a file's own tags."""

from collections import Counter
from typing import Any

import numpy as np

from tagger.batch import UNTAGGED, Batch
from tagger.features.word_counts import WordCounts

EXAMPLES = 8


def many_to_one(table: np.ndarray) -> float:
    """Return the accuracy when each class, a row, stands for its commonest gold tag."""
    return float(table.max(1).sum() / table.sum())


def v_measure(table: np.ndarray) -> float:
    """Return the harmonic mean of homogeneity and completeness.

    That is the mutual information of class and tag, over the mean of their entropies.
    """
    apart = _entropy(table.sum(0)) + _entropy(table.sum(1))
    return max(0.0, 2 * (apart - _entropy(table)) / apart) if apart else 1.0


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-shares @ np.log(shares))


class ClassTally:
    def __init__(self, names: list[str], word_counts: WordCounts) -> None:
        self.names, self.word_counts = names, word_counts
        self.tokens = np.zeros(len(self.names), np.int64)
        self.pairs: Counter[tuple[int, str]] = Counter()  # by class, then gold tag

    def take_tags(self, batch: Batch, predicted: np.ndarray) -> Batch:
        """Count the gold tags, and return the batch without them, as the model has none of them."""
        given, names = batch.tags != UNTAGGED, np.array([*self.names, *batch.novel_tags], object)
        self.tokens += np.bincount(predicted, minlength=len(self.tokens))
        self.pairs.update(zip(predicted[given].tolist(), names[batch.tags[given]].tolist()))
        return batch.without_tags()

    def report(self) -> dict[str, Any]:
        tags = sorted({tag for _, tag in self.pairs})
        table = np.array([[self.pairs[c, tag] for tag in tags] for c in range(len(self.names))])
        classes = [
            {"class": name, "tokens": int(tokens), "words": words}
            | {"gold": tags[row.argmax()] if row.any() else None}
            for name, tokens, words, row in zip(self.names, self.tokens, self._words(), table)
        ]
        measures = {"many_to_one": many_to_one, "v_measure": v_measure}
        scores = {name: 100 * score(table) if tags else np.nan for name, score in measures.items()}
        return scores | {"classes": classes}

    def _words(self) -> list[list[str]]:
        """Return the training words that each class had most often."""
        word_counts = self.word_counts
        words, counts = word_counts.pairs.turned().largest(EXAMPLES, word_counts.num_tags)
        return [[word_counts.words[w] for w in row[n > 0]] for row, n in zip(words, counts)]
