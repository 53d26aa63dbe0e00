"""The report's tally, where only some of a model's columns are scored."""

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

    def __init__(self, model: Model, chosen: ChosenColumns) -> None:
        super().__init__(model)
        self.chosen = chosen
        self.columns = chosen.names

    def _add_accuracy(self, batch: Batch, predicted: np.ndarray, classes: np.ndarray) -> None:
        counts, numbers, gold = self.model.word_counts, self.chosen.numbers, self.chosen.gold(batch)
        self.count(gold.batch, numbers[predicted], gold.names, counts.words, classes)
        baseline = numbers[counts.baseline_tags(batch.words)]
        self.baseline += count_by_class(classes[gold.batch.tags == baseline])

    def _add_perplexity(
        self, batch: Batch, lattice: Lattice, log_z: Tensor, classes: np.ndarray
    ) -> None:
        super()._add_perplexity(batch.without_tags(), lattice, log_z, classes)

    def _figures(self) -> Report:
        figures = super()._figures()
        figures["log_prob"]["gold"] = nan
        return figures
