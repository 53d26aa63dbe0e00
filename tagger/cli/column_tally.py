"""The report's tally, which may score only some of a model's columns."""

from math import nan

import numpy as np
from torch import Tensor

from tagger.model import Model
from eval import Tally
from tagger.batch import Batch
from tagger.decoding.columns import ChosenColumns
from tagger.inference.lattice import Lattice
from tagger.reports.accuracy import Report, count_by_class


class ColumnTally(Tally):
    """The model's probabilities are of whole tags, so the given ones play no part in those."""

    def __init__(self, model: Model, chosen: ChosenColumns | None = None) -> None:
        super().__init__(model)
        self.chosen = chosen  # for the present file. None is all the columns
        self._all_columns = self.columns
        self._scored: set[tuple[str, ...]] = set()  # the columns of each file that had tags

    def _add_accuracy(self, batch: Batch, predicted: np.ndarray, classes: np.ndarray) -> None:
        if batch.num_tagged_words():
            self._scored.add(tuple(self.chosen.names if self.chosen else self._all_columns))
        if not self.chosen:
            super()._add_accuracy(batch, predicted, classes)
            return
        counts, numbers, gold = self.model.word_counts, self.chosen.numbers, self.chosen.gold(batch)
        self.count(gold.batch, numbers[predicted], gold.names, counts.words, classes)
        baseline = numbers[counts.baseline_tags(batch.words)]
        self.baseline += count_by_class(classes[gold.batch.tags == baseline])

    def _add_perplexity(
        self, batch: Batch, lattice: Lattice, log_z: Tensor, classes: np.ndarray
    ) -> None:
        scored = batch.without_tags() if self.chosen else batch
        super()._add_perplexity(scored, lattice, log_z, classes)

    def _figures(self) -> Report:
        if self._scored:  # files that differ in their columns have no figure for each column
            self.columns = list(*self._scored) if len(self._scored) == 1 else []
        figures = super()._figures()
        if self.columns != self._all_columns:
            figures["log_prob"]["gold"] = nan
        return figures
