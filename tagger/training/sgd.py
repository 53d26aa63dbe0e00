"""The minibatch loop that every model shares (section B.3)."""

import logging
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from math import ceil, isfinite

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

from tagger.batch import Batch
from tagger.settings import Plan
from tagger.training.optimizer import Adam, MovingAverage, NaturalGradient
from tagger.training.stopping import Monitor

log = logging.getLogger(__name__)

MIN_UPDATES_PER_ROUND = 100
POOL = 20  # minibatches drawn together, and then dealt out by length
WARM_UP = 0.06  # of an annealed run
UPDATES_PER_AVERAGE = 8
MAX_GRADIENT_NORM = 5.0

# Given some sentences and their share of the corpus, yield terms that add up to their share of
# what is maximised. Each is back-propagated before the next is built, which bounds the memory.
Objective = Callable[[Batch, float], Iterator[Tensor]]


class SGD:
    """Maximise `objective` minus the L2 penalty of equation 14, by default with Adam's steps.

    The penalty is on the distance from `centre`, which by default is 0.
    """

    def __init__(
        self,
        module: nn.Module,
        objective: Objective,
        plan: Plan,
        centre: list[Tensor] | None = None,
        optimizer: NaturalGradient | None = None,
    ) -> None:
        self.module, self.objective, self.plan, self.centre = module, objective, plan, centre
        self.parameters = [p for p in module.parameters() if p.requires_grad]
        self.optimizer = optimizer or Adam(self.parameters)
        self.average = MovingAverage(self.parameters) if plan.average else None

    def run(
        self, data: Batch, monitor: Monitor, measure: Callable[[], float] | None = None
    ) -> None:
        """`measure` gives the exact objective. Without it, the log has the minibatches' mean."""
        interval, total = self._schedule(len(data))
        monitor.evaluate(0, measure() if measure else None)
        done, gained, tokens, slowdown = 0, 0.0, 0, 1.0
        with progress_bar(total) as bar:
            for sentences in minibatches(data, self.plan.batch_size, total, self.plan.anneal):
                batch, before, done = data.select(sentences), done, done + len(sentences)
                pace = _annealed((before + done) / 2 / total) if self.plan.anneal else slowdown
                value = self._update(batch, len(batch) / len(data), pace)
                if value is None:
                    log.warning(
                        "the loss stopped being finite, so training ends with the best model so "
                        "far; try a lower --lr than %g", self.plan.lr,
                    )  # fmt: skip
                    return
                gained, tokens = gained + value, tokens + len(batch.words) + len(batch)
                bar.update(len(batch))
                if done // interval > before // interval or done == total:
                    with self.average.swapped_in() if self.average else nullcontext():
                        objective = measure() if measure else -gained / tokens
                        if not monitor.evaluate(done / len(data), objective):
                            return
                    gained, tokens = 0.0, 0
                    slowdown /= 2 if monitor.stalls and not monitor.keep_last else 1

    def _schedule(self, size: int) -> tuple[int, int]:
        """Return the number of sentences between evaluations, and in all."""
        plan = self.plan
        passes = ceil(MIN_UPDATES_PER_ROUND / ceil(size / plan.batch_size))
        interval, total = passes * size, plan.rounds * passes * size
        if plan.iterations is not None:
            interval, total = size, plan.iterations * size
        if plan.max_sentences is not None:
            total = min(total, plan.max_sentences)
        return plan.eval_interval or interval, total

    def _update(self, batch: Batch, share: float, pace: float) -> float | None:
        """Take one step. Return the minibatch's objective, or None if it is not finite."""
        self.module.train()
        value = 0.0
        for term in self.objective(batch, share):
            value += term.item()
            if not isfinite(value):
                self.module.zero_grad()
                return None
            (-term / len(batch)).backward()
        if self.plan.reg:
            self._penalise(2 * self.plan.reg * share / len(batch))
        if self.plan.anneal:
            dense = [p for p in self.parameters if p.grad is not None and not p.grad.is_sparse]
            nn.utils.clip_grad_norm_(dense, MAX_GRADIENT_NORM, foreach=True)
        self.optimizer.step(self.plan.lr * pace, len(batch))
        if self.average and (self.optimizer.steps - 1) % UPDATES_PER_AVERAGE == 0:
            self.average.update()
        return value

    @torch.no_grad()
    def _penalise(self, strength: float) -> None:
        for i, parameter in enumerate(self.parameters):
            gradient, distance = parameter.grad, parameter.detach()
            if self.centre is not None:
                distance = (parameter - self.centre[i]).nan_to_num(0)  # -inf stays where it is
            if gradient is not None and gradient.is_sparse:
                parameter.grad = gradient + strength * distance.sparse_mask(gradient.coalesce())
            elif gradient is not None:
                gradient.add_(distance, alpha=strength)


def _annealed(progress: float) -> float:
    return min(progress / WARM_UP, (1 - progress) / (1 - WARM_UP))


def minibatches(data: Batch, size: int, total: int, by_length: bool) -> Iterator[np.ndarray]:
    """Yield `total` sentence numbers, in shuffled passes through the data.

    Neural encoders run faster on sentences of similar length, which `by_length` puts together.
    """
    lengths = data.lengths
    while total > 0:
        order = torch.randperm(len(data)).numpy()[:total]
        total -= len(order)
        if by_length:
            order = order[np.lexsort((lengths[order], np.arange(len(order)) // (POOL * size)))]
        batches = np.split(order, range(size, len(order), size))
        yield from (batches[i] for i in torch.randperm(len(batches)).tolist())


def progress_bar(total: int | None, unit: str = " sentences") -> tqdm:
    """A bar on standard error, drawn only on a terminal and only if the log is wanted."""
    quiet = not log.isEnabledFor(logging.INFO)
    return tqdm(total=total, unit=unit, leave=False, disable=quiet or None, dynamic_ncols=True)
