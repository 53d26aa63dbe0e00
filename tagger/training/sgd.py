"""The minibatch loop that every model shares (section B.3)."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from math import ceil, isfinite
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.errors import log
from tagger.settings import Plan
from tagger.system import progress
from tagger.training.optimizer import Adam, MovingAverage, Optimizer, annealed
from tagger.training.stopping import Monitor

MIN_UPDATES_PER_ROUND = 100
POOL = 20  # minibatches drawn together, and then dealt out by length
WARM_UP = 0.06  # of an annealed run
UPDATES_PER_AVERAGE = 8
MAX_GRADIENT_NORM = 5.0

# Given some sentences and their share of the corpus, return their share of what is maximised.
Objective = Callable[[Batch, float], Tensor]


class SGD:
    """Maximise `objective` minus the L2 penalty of equation 14."""

    def __init__(self, model: Any, objective: Objective, plan: Plan, steps: Any = None) -> None:
        self.model, self.objective, self.plan = model, objective, plan
        self.parameters = [p for p in model.parameters() if p.requires_grad]
        self.optimizer = steps or {"sgd": Optimizer, "adam": Adam}[plan.optimizer](self.parameters)
        self.average = MovingAverage(self.parameters) if plan.average else None

    def run(self, data: Batch, monitor: Monitor) -> None:
        plan, size = self.plan, len(data)
        monitor.evaluate(0, self._measure(data, None))
        interval, total = schedule(plan, size)
        # A small corpus may peak long before a round is over, so look after passes 1, 2, 4, ...
        # An HMM with every tag given has no such peak: it only climbs to the ratios of the counts.
        may_peak = not plan.eval_interval and (self.model.conditional or not data.all_tagged)
        due, done, gained, tokens, slowdown = size if may_peak else interval, 0, 0.0, 0, 1.0
        batches = _minibatches(data, plan.batch_size, total, plan.anneal)
        for batch in progress.shown(batches, total, "training"):
            way = (done + len(batch) / 2) / total
            pace = annealed(way, WARM_UP) if plan.anneal else slowdown
            done, tokens = done + len(batch), tokens + len(batch.words) + len(batch)
            if plan.decay and plan.anneal:  # the mean pace is a half
                self.optimizer.shrink(2 * pace * plan.decay * len(batch) / total)
            gained += self._update(batch, size, pace)
            if not isfinite(gained):
                log.warning("the loss overflowed, so the best model so far stands; lower --lr")
                return
            if done >= due or done == total:
                early = due < interval or (plan.anneal and done < WARM_UP * total)
                with self.average.swapped_in() if self.average else nullcontext():
                    value = self._measure(data, gained / tokens * monitor.size)
                    if not monitor.evaluate(done / size, value, early):
                        return
                due = min(2 * done, (done // interval + 1) * interval)
                gained, tokens, slowdown = 0.0, 0, slowdown / (2 if monitor.stalls else 1)

    def _terms(self, batch: Batch, size: int) -> Iterator[Tensor]:
        """Each term is used up before the next is built, which bounds the memory."""
        for chunk in batch.chunks(self.model.training_chunk_tokens()):
            yield self.objective(chunk, len(chunk) / size)

    @torch.no_grad()
    def _measure(self, data: Batch, estimate: float | None) -> float | None:
        """Return equation 14. A CRF is slow to score, and makes do with its minibatches' mean."""
        value = estimate if self.model.conditional else float(sum(self._terms(data, len(data))))
        squares = (float(_finite(p).square().sum()) for p in self.parameters if self.plan.reg)
        return None if value is None else value - self.plan.reg * sum(squares)

    def _update(self, batch: Batch, size: int, pace: float) -> float:
        """Return the minibatch's objective, and take one step if that is finite."""
        self.model.scorer.train()
        value = 0.0
        for term in self._terms(batch, size):
            if not isfinite(value := value + term.item()):
                return value
            (-term / len(batch)).backward()
        for parameter in self.parameters if self.plan.reg else ():
            penalty = _finite(parameter) * (2 * self.plan.reg / size)
            parameter.grad = penalty if parameter.grad is None else penalty.add_(parameter.grad)
        if self.plan.anneal:
            dense = [p for p in self.parameters if p.grad is not None and not p.grad.is_sparse]
            nn.utils.clip_grad_norm_(dense, MAX_GRADIENT_NORM, foreach=True)
        self.optimizer.step(self.plan.lr * pace, len(batch))
        if self.average and (self.optimizer.steps - 1) % UPDATES_PER_AVERAGE == 0:
            self.average.update()
        return value


def _finite(parameter: Tensor) -> Tensor:
    """A score of -inf is a probability of 0, which stays as it is and pays no penalty."""
    return parameter.detach().nan_to_num(neginf=0)


def passes_per_round(plan: Plan, size: int) -> int:
    return ceil(MIN_UPDATES_PER_ROUND / max(1, ceil(size / plan.batch_size)))


def schedule(plan: Plan, size: int) -> tuple[int, int]:
    """Return the number of sentences between evaluations, and in all."""
    passes = passes_per_round(plan, size)
    interval, total = passes * size, plan.rounds * passes * size
    if plan.iterations is not None:
        interval, total = size, plan.iterations * size
    if plan.max_sentences is not None:
        total = min(total, plan.max_sentences)
    return plan.eval_interval or interval, total


def _minibatches(data: Batch, size: int, total: int, by_length: bool) -> Iterator[Batch]:
    """Yield `total` sentences, in shuffled passes through the data.

    Neural encoders run faster on sentences of similar length, which `by_length` puts together.
    """
    lengths = data.lengths
    while total > 0:
        order = torch.randperm(len(data)).numpy()[:total]
        total -= len(order)
        if by_length:
            order = order[np.lexsort((lengths[order], np.arange(len(order)) // (POOL * size)))]
        batches = np.split(order, range(size, len(order), size))
        yield from (data.select(batches[i]) for i in torch.randperm(len(batches)).tolist())
