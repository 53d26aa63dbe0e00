"""Minibatch SGD (section B.3), for every model. `step` is one update, and `run` is the loop."""

from collections.abc import Callable
from contextlib import nullcontext
from math import inf, isfinite

import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.errors import log
from tagger.settings import Plan
from tagger.system import progress
from tagger.training.optimizer import Adam, MovingAverage, Optimizer
from tagger.training.schedule import Schedule
from tagger.training.stopping import Monitor

UPDATES_PER_AVERAGE = 8
MAX_GRADIENT_NORM = 5.0

# Given some sentences and their share of the corpus, return their share of what is maximised.
Objective = Callable[[Batch, float], Tensor]


class SGD:
    """Maximises a model's objective, less the L2 penalty of equation 14."""

    def __init__(
        self,
        module: nn.Module,
        plan: Plan,
        optimizer: Optimizer | None,
        *,
        chunk_tokens: int,
        conditional: bool,
    ) -> None:
        """With no `optimizer`, it takes the plan's. Autograd gets `chunk_tokens` words at once."""
        self.module, self.plan = module, plan
        self.chunk_tokens, self.conditional = chunk_tokens, conditional
        self.parameters = [p for p in module.parameters() if p.requires_grad]
        if optimizer is None:
            optimizer = {"sgd": Optimizer, "adam": Adam}[plan.optimizer](self.parameters)
        self.optimizer = optimizer
        # An optimizer that a scorer has made knows nothing of a subclass's parameters.
        covered = set(optimizer.parameters)
        others = [p for p in self.parameters if p not in covered]
        self.second_optimizer = Adam(others) if others else None
        self.average = MovingAverage(self.parameters) if plan.average else None

    def step(self, objective: Objective, batch: Batch, corpus_size: int, lr: float) -> float:
        """Update the parameters from one minibatch, and return its objective."""
        self.module.train()
        total = 0.0
        for chunk in batch.chunks(self.chunk_tokens):  # just one, unless the minibatch is huge
            value = objective(chunk, len(chunk) / corpus_size)
            total += value.item()
            if not isfinite(total):
                return total
            (-value / len(batch)).backward()  # optimizers minimise, so negate
        if self.plan.reg:  # add the gradient of this minibatch's share of the penalty
            for parameter in self.parameters:
                penalty = _finite(parameter) * (2 * self.plan.reg / corpus_size)
                parameter.grad = penalty if parameter.grad is None else penalty.add_(parameter.grad)
        if self.plan.anneal:  # the CRFs' schedule, whose high rate needs a cap on the gradient
            dense = [p for p in self.parameters if p.grad is not None and not p.grad.is_sparse]
            nn.utils.clip_grad_norm_(dense, MAX_GRADIENT_NORM, foreach=True)
        self.optimizer.step(lr, len(batch))
        if self.second_optimizer:
            self.second_optimizer.step(lr * self.optimizer.adam_share)
        if self.average and (self.optimizer.steps - 1) % UPDATES_PER_AVERAGE == 0:
            self.average.update()
        return total

    def run(self, objective: Objective, data: Batch, monitor: Monitor) -> None:
        """Take steps until the plan runs out or the monitor sees no more gain."""
        plan = self.plan
        # An HMM with every tag given cannot peak early: it only climbs to the ratios of the counts.
        schedule = Schedule(plan, len(data), may_peak=self.conditional or not data.all_tagged)
        monitor.evaluate(0, self._measure(objective, data, estimate=None))
        recent_total, recent_tokens = 0.0, 0  # since the last evaluation
        for batch in progress.shown(schedule.minibatches(data), schedule.total, "training"):
            pace = schedule.advance(len(batch))
            if plan.decay and plan.anneal:  # the mean pace is a half
                self.optimizer.shrink(2 * pace * plan.decay * len(batch) / schedule.total)
            recent_total += self.step(objective, batch, len(data), plan.lr * pace)
            recent_tokens += len(batch.words) + len(batch)
            if not isfinite(recent_total):
                log.warning("the loss overflowed, so the best model so far stands; lower --lr")
                return
            if schedule.is_due():
                estimate = recent_total / recent_tokens * monitor.tokens
                with self.average.swapped_in() if self.average else nullcontext():
                    value = self._measure(objective, data, estimate)
                    if not monitor.evaluate(schedule.passes, value, schedule.is_early()):
                        return
                schedule.after_evaluation(stalled=monitor.stalls > 0)
                recent_total, recent_tokens = 0.0, 0

    @torch.no_grad()
    def _measure(self, objective: Objective, data: Batch, estimate: float | None) -> float | None:
        """Return equation 14. A CRF is slow to score, and makes do with its minibatches' mean."""
        value = estimate
        if not self.conditional:
            chunks = data.chunks(self.chunk_tokens)
            value = float(sum(objective(chunk, len(chunk) / len(data)) for chunk in chunks))
        if value is None or not self.plan.reg:
            return value
        squares = sum(float(_finite(parameter).square().sum()) for parameter in self.parameters)
        return value - self.plan.reg * squares


def total_of_possible(log_probs: Tensor, remedy: str) -> Tensor:
    """Add up some sentences' log-probabilities, leaving out any of -inf, which would drown them."""
    impossible = log_probs == -inf
    if impossible.any():
        cause = "some training sentences have probability 0, and are left out of the objective"
        log.warning(f"{cause}; to learn from them, {remedy}")
    return log_probs.masked_fill(impossible, 0).sum()


def _finite(parameter: Tensor) -> Tensor:
    """A score of -inf is a probability of 0, which stays as it is and pays no penalty."""
    return parameter.detach().nan_to_num(neginf=0)
