"""The accuracy of lemmas, for known, seen and novel words."""

from collections.abc import Sequence

import numpy as np

from tagger.features.word_counts import WORD_CLASSES
from tagger.reports.accuracy import Report, by_class, count_by_class


class LemmaTally:
    def __init__(self) -> None:
        self.scored, self.right = np.zeros((2, 1 + len(WORD_CLASSES)), np.int64)

    def add(
        self, gold: Sequence[str | None], found: Sequence[str | None], classes: np.ndarray | None
    ) -> None:
        """A word with no gold lemma is left out. Without a model, there are no `classes`."""
        is_scored = np.fromiter(map(bool, gold), bool, len(gold))
        is_right = is_scored & np.array([a == b for a, b in zip(gold, found, strict=True)], bool)
        for counts, wanted in (self.scored, is_scored), (self.right, is_right):
            if classes is None:
                counts[0] += wanted.sum()
            else:
                counts += count_by_class(classes[wanted])

    def report(self) -> Report:
        with np.errstate(invalid="ignore"):
            return by_class(100 * self.right / self.scored)
