"""The course of an SGD run: its length, its minibatches, its pace and when it is evaluated."""

from collections.abc import Iterator
from math import ceil

import numpy as np
import torch

from tagger.batch import Batch
from tagger.settings import Plan

MIN_UPDATES_PER_ROUND = 100
POOL = 20  # minibatches drawn together, and then dealt out by length
WARM_UP = 0.06  # of an annealed run


def annealed(progress: float, warm_up: float) -> float:
    """Return the pace at a share of the way through a run: up from 0 to 1, then down to 0."""
    falling = (1 - progress) / (1 - warm_up)
    return min(progress / warm_up, falling) if warm_up else falling


def passes_per_round(plan: Plan, size: int) -> int:
    return ceil(MIN_UPDATES_PER_ROUND / max(1, ceil(size / plan.batch_size)))


class Schedule:
    """A run over a corpus of `size` sentences. All its numbers count sentences.

    A small corpus may peak long before a round is over. If it `may_peak`, and the plan names no
    interval, the run is also evaluated after passes 1, 2, 4 and so on.
    """

    def __init__(self, plan: Plan, size: int, may_peak: bool = False) -> None:
        self.plan, self.size = plan, size
        if plan.iterations is None:
            round_length = passes_per_round(plan, size) * size
            self.total = plan.rounds * round_length
        else:
            round_length = size
            self.total = plan.iterations * size
        if plan.max_sentences is not None:
            self.total = min(self.total, plan.max_sentences)
        self.interval = plan.eval_interval or round_length
        self.done = 0
        self._due = size if may_peak and not plan.eval_interval else self.interval
        self._slowdown = 1.0

    @property
    def passes(self) -> float:
        return self.done / self.size

    def minibatches(self, data: Batch) -> Iterator[Batch]:
        """Yield `total` sentences, in shuffled passes through the data."""
        lengths, size, left = data.lengths, self.plan.batch_size, self.total
        while left > 0:
            order = torch.randperm(len(data)).numpy()[:left]
            left -= len(order)
            if self.plan.anneal:  # neural encoders run faster on sentences of similar length
                pools = np.arange(len(order)) // (POOL * size)
                order = order[np.lexsort((lengths[order], pools))]
            batches = np.split(order, range(size, len(order), size))
            for i in torch.randperm(len(batches)).tolist():
                yield data.select(batches[i])

    def advance(self, sentences: int) -> float:
        """Count a minibatch as done, and return what to multiply its learning rate by."""
        progress = (self.done + sentences / 2) / self.total
        self.done += sentences
        return annealed(progress, WARM_UP) if self.plan.anneal else self._slowdown

    def is_due(self) -> bool:
        """Is it time to evaluate?"""
        return self.done >= self._due or self.done == self.total

    def is_early(self) -> bool:
        """Is it too soon for a lack of gain to mean anything?"""
        warming_up = self.plan.anneal and self.done < WARM_UP * self.total
        return self._due < self.interval or warming_up

    def after_evaluation(self, stalled: bool) -> None:
        """Set the next evaluation. One that showed no gain halves the learning rate."""
        self._due = min(2 * self.done, (self.done // self.interval + 1) * self.interval)
        if stalled:
            self._slowdown /= 2
