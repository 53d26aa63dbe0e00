"""The natural-gradient steps of a large HMM, without going through all of B at each one.

Say that a minibatch and its share of the prior give a tag the counts c, which total C, and that the
tag's total over the corpus is T. The step of `NaturalGradient` then takes its emissions p to

    p (1 - ηC) + ηc,    where η = lr / (T + 1).

That is a step of online EM. It is linear, and p still sums to 1. So B can be kept as
scale · learned + mix · prior, where a step changes two numbers for each tag, and a row for each
word of the minibatch.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tagger.batch import Batch
from tagger.layers.matrices import Tables
from tagger.settings import Plan
from tagger.training.optimizer import MOST_TAKEN, NaturalGradient
from tagger.training.sgd import SGD
from tagger.training.stopping import Monitor

MIN_CELLS = 20_000  # of B; with fewer, the plain steps cost no more
LEAST_SCALE = 1e-100


def suits(model: Any, plan: Plan) -> bool:
    """An L2 penalty is not linear in p, and a subclass may have an objective of its own."""
    theta, plain = model.scorer.emissions.theta, not (plan.reg or plan.anneal or plan.average)
    usual = type(model).__name__ == "HiddenMarkovModel" and model.word_counts.oov is not None
    learning = all(parameter.requires_grad for parameter in model.parameters())
    return plain and usual and learning and plan.lr <= MOST_TAKEN and theta.numel() >= MIN_CELLS


class _Emissions:
    """B, in the form above. `theta` is up to date only in the rows that were last shown."""

    def __init__(self, theta: Tensor, prior: Tensor) -> None:
        self.theta, self.learned = theta, theta.softmax(0)
        self.prior = prior.masked_fill(theta == -torch.inf, 0)  # a zero stays a zero
        self.prior_totals = self.prior.sum(0)
        self.scale, self.mix = torch.ones_like(theta[0]), torch.zeros_like(theta[0])

    def show(self, rows: Tensor) -> None:
        p = self.learned.index_select(0, rows).mul_(self.scale)
        p.addcmul_(self.prior.index_select(0, rows), self.mix)
        self.theta.index_copy_(0, rows, p.log_())

    def show_all(self) -> None:
        torch.mul(self.learned, self.scale, out=self.theta).addcmul_(self.prior, self.mix).log_()

    def step(self, found: list[tuple[Tensor, Tensor]], share: float, rates: Tensor) -> None:
        """Take some tokens' rows of B with their counts, the share of the prior, and η."""
        totals = share * self.prior_totals + sum(counts.sum(0) for _, counts in found)
        rates = rates.minimum(MOST_TAKEN / totals)
        kept = 1 - rates * totals
        self.scale, self.mix = self.scale * kept, self.mix * kept + share * rates
        for rows, counts in found:
            self.learned.index_add_(0, rows, counts * (rates / self.scale))


class Stepwise(SGD):
    """A is small, and takes its steps as ever."""

    def __init__(self, model: Any, plan: Plan, prior: Tables, steps: NaturalGradient) -> None:
        super().__init__(model, partial(model.objective, plan, prior), plan, steps)
        self.prior, self.totals = prior, steps.tables[1][2]
        self.emissions: _Emissions | None = None

    def run(self, data: Batch, monitor: Monitor) -> None:
        try:
            super().run(data, monitor)
        finally:  # after Ctrl-C too
            self._catch_up()

    def _catch_up(self) -> None:
        if self.emissions:
            self.emissions.show_all()
        self.emissions = None

    @torch.no_grad()
    def _measure(self, data: Batch, estimate: float | None) -> float:
        self._catch_up()
        model, tables = self.model, self.model.matrices.logs()
        total = self.objective(data.select(np.arange(0)), 1.0)  # the prior's part
        for part, weight in self._parts(data):
            lattice = model.lattice(part, tables)
            total += weight * model.log_likelihood(lattice, part.tags, self.plan)
        return float(total)

    def _parts(self, batch: Batch) -> Iterator[tuple[Batch, float]]:
        for chunk in batch.chunks(self.model.training_chunk_tokens()):
            yield from chunk.by_supervision(self.plan.raw_weight)

    def _update(self, batch: Batch, size: int, pace: float) -> float:
        model, theta = self.model, self.model.scorer.emissions.theta.detach()
        self.emissions = emissions = self.emissions or _Emissions(theta, self.prior[1])
        log_a = model.scorer.transitions().log_softmax(-1)
        moves, share, lr = log_a.detach().requires_grad_(), len(batch) / size, self.plan.lr * pace
        words, value, found = np.unique(model.word_counts.rows(batch.words)), 0.0, []
        emissions.show(torch.from_numpy(words).to(theta.device))
        for part, weight in self._parts(batch):
            lattice = model.lattice(part, (moves, theta))
            lattice.emissions.requires_grad_()
            term = weight * model.log_likelihood(lattice, part.tags, self.plan)
            term.backward()  # the gradients are the expected counts (equation 27)
            found.append(
                (lattice.tensor(model.word_counts.rows(part.words)), lattice.emissions.grad)
            )
            value += term.item()
        counts = share * self.prior[0].masked_fill(log_a == -torch.inf, 0)
        log_a.backward((counts if moves.grad is None else counts + moves.grad) / -len(batch))
        self.optimizer.step(lr, len(batch))
        emissions.step(found, share, lr / (self.totals + 1))
        if emissions.scale.min() < LEAST_SCALE:
            self._catch_up()
        return value
