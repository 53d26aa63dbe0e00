"""Whether a model is right as often as it is sure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tagger.formats.layouts.base import DECIMALS, Passage

BINS = 10
SUREST = (90, 95, 99)  # percent of the words
LEVELS = 10**DECIMALS
LEAST_SURE = 20  # sentences, that a report lists


class CalibrationTally:
    """Counts words by their confidence as it is written, so memory does not grow with the file."""

    def __init__(self) -> None:
        self.scored, self.right = np.zeros((2, LEVELS + 1), np.int64)
        self.words = 0
        self.total = 0.0

    def add(self, confidence: np.ndarray, given: np.ndarray, right: np.ndarray) -> None:
        """`given` marks the words that have a gold tag, and `right` those that were given it."""
        levels = np.rint(confidence * LEVELS).astype(np.int64)
        np.add.at(self.scored, levels[given], 1)
        np.add.at(self.right, levels[right], 1)
        self.words += len(confidence)
        self.total += confidence.sum()

    def report(self) -> dict[str, Any]:
        """In percent. `error` is the gap between accuracy and confidence in a word's bin."""
        levels = np.flatnonzero(self.scored)[::-1]  # the surest first
        scored = self.scored[levels]
        right = self.right[levels]
        bins = np.minimum(levels * BINS // LEVELS, BINS - 1)
        words = np.bincount(bins, scored, BINS)
        hits = np.bincount(bins, right, BINS)
        expected = np.bincount(bins, scored * levels / LEVELS, BINS)
        total = scored.sum() or np.nan
        # Where the cut falls among equally sure words, each of them counts in part.
        taken = np.append(0, scored.cumsum())
        found = np.append(0, right.cumsum())
        cuts = {str(share): total * share / 100 for share in SUREST}
        return {
            "mean": float(100 * self.total / (self.words or np.nan)),
            "error": float(100 * np.abs(hits - expected).sum() / total),
            "surest": {
                name: float(100 * np.interp(n, taken, found) / n) for name, n in cuts.items()
            },
            "bins": [
                {"words": int(n), "confidence": 100 * sure / n, "accuracy": 100 * hit / n}
                for n, sure, hit in zip(words.tolist(), expected.tolist(), hits.tolist())
                if n
            ],
        }


class SentenceTally:
    """The probabilities of whole taggings, and where the least sure ones are."""

    def __init__(self) -> None:
        self.count = 0
        self.total = 0.0
        self.least_sure: list[dict[str, Any]] = []

    def add(self, confidence: np.ndarray, passages: Sequence[Passage], file: str | None) -> None:
        self.count += len(confidence)
        self.total += confidence.sum()
        for i in np.argsort(confidence, kind="stable")[:LEAST_SURE].tolist():
            place = {"line": passages[i].line_of(0), "confidence": 100 * float(confidence[i])}
            self.least_sure.append({"file": file, **place} if file else place)
        self.least_sure.sort(key=lambda sentence: sentence["confidence"])
        del self.least_sure[LEAST_SURE:]

    def report(self) -> dict[str, Any]:
        """In percent. The `mean` is the share of sentences that the model expects to get right."""
        mean = float(100 * self.total / (self.count or np.nan))
        return {"mean": mean, "least_sure": self.least_sure}
