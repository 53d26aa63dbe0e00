"""Gold tags against predicted ones, whether a model of ours or another tagger predicted them."""

from typing import Any

import numpy as np

from tagger.batch import UNTAGGED, Batch, offsets_of
from tagger.features.word_counts import WORD_CLASSES
from tagger.reports.confusions import Confusions
from tagger.reports.entities import EntityTally, Misaligned
from tagger.reports.feature_errors import feature_errors
from tagger.schemes import with_letters

Report = dict[str, Any]  # as the JSON has it, but with NaN for what does not apply


def by_class(values: np.ndarray) -> Report:
    """Name a figure for all the words, and then one for each class of them."""
    return dict(zip(("all", *WORD_CLASSES), values.tolist()))


def count_by_class(classes: np.ndarray) -> np.ndarray:
    """Count some words in all, and then in each class."""
    return np.append(len(classes), np.bincount(classes, minlength=len(WORD_CLASSES)))


class AccuracyTally:
    """Running totals over the chunks of a file. Each array is as `count_by_class` gives it."""

    def __init__(self, scheme: str | None) -> None:
        self.scheme, self.sentences = scheme, 0
        self.tokens, self.scored, self.right = np.zeros((3, 1 + len(WORD_CLASSES)), np.int64)
        self.has_classes = True
        self.confusions = Confusions()
        self.entities = EntityTally() if scheme else None

    def count(
        self,
        gold: Batch,
        predicted: np.ndarray,
        tag_names: list[str],
        vocabulary: list[str],
        classes: np.ndarray | None,
        misaligned: Misaligned | None = None,
    ) -> np.ndarray:
        """Count some sentences. Without a model to say which words are known, `classes` is None.

        Return what each scored sentence adds to the numerator and to the denominator of the main
        score, which is entity F1 or else accuracy. The shape is (sentences, 2).
        """
        if classes is None:
            self.has_classes, classes = False, np.zeros_like(gold.words)
        given, right = gold.tags != UNTAGGED, gold.tags == predicted
        self.sentences += len(gold)
        self.tokens += count_by_class(classes)
        self.scored += count_by_class(classes[given])
        self.right += count_by_class(classes[right])
        self.confusions.add(gold, predicted, tag_names, vocabulary)
        if self.entities:
            names = with_letters(tag_names, self.scheme)
            sizes = self.entities.add(gold, predicted, names, vocabulary, misaligned)
            right_ones, found, given_ones = sizes.T
            return np.column_stack([2 * right_ones, found + given_ones])
        ratios = np.column_stack(
            [np.diff(offsets_of(right)[gold.offsets]), gold.tags_per_sentence()]
        )
        return ratios[ratios[:, 1] > 0]

    def percent_of_scored(self, counts: np.ndarray) -> Report:
        with np.errstate(invalid="ignore"):
            return self._named(100 * counts / self.scored)

    def _named(self, values: np.ndarray) -> Report:
        named = by_class(values)
        return named if self.has_classes else named | dict.fromkeys(WORD_CLASSES, np.nan)

    def sizes(self) -> Report:
        return {
            "scheme": self.scheme,
            "sentences": self.sentences,
            "tokens": self._named(self.tokens),
            "tagged_tokens": self._named(self.scored),
        }

    def scores(self, columns: list[str]) -> Report:
        """`columns` names the columns that are tagged together, if there are several."""
        report: Report = {"accuracy": self.percent_of_scored(self.right)}
        if self.entities and self.scored.any():
            report["entities"] = self.entities.report()
            report["entity_errors"] = self.entities.errors.report()
        if (features := feature_errors(self.confusions)) is not None:
            report["feature_errors"] = features
        if columns:
            report["columns"] = self.confusions.by_column(columns)
        return report
