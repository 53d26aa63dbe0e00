"""How a gradient becomes a step, and a moving average of the parameters.

`torch.optim.Adam` would add a second to every start, and cannot mix sparse and dense gradients.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import exp
from typing import NamedTuple

import torch
from torch import Tensor
from torch.optim.adam import adam

MOST_TAKEN = 0.9  # of a probability, by one natural step
ROW_PACE = 7.0  # a row's first step, beside the learning rate
ROW_MEMORY = 0.99  # what is left of a row's squared gradients each time that it is used


def scale_steps(factor: float, *parameters: Tensor) -> None:
    """Have every optimizer multiply these parameters' learning rate by a factor."""
    for parameter in parameters:
        vars(parameter)["lr_scale"] = factor


def unscale_steps(*parameters: Tensor) -> None:
    for parameter in parameters:
        del vars(parameter)["lr_scale"]


class Optimizer:
    """The handout's plain step: `lr` times the total gradient of the minibatch (section B.3)."""

    adam_share = 1.0  # of its learning rate, for any parameters that it leaves to Adam

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        self.parameters, self.steps = list(parameters), 0

    @torch.no_grad()
    def step(self, lr: float, batch_size: int = 1) -> None:
        """Move against the gradients, which are means over the batch, and clear them."""
        for i, parameter in enumerate(self.parameters):
            if parameter.grad is not None:
                self._move(i, parameter.grad, lr * getattr(parameter, "lr_scale", 1), batch_size)
                parameter.grad = None
        self.steps += 1

    @torch.no_grad()
    def shrink(self, rate: float) -> None:
        """Pull the parameters towards 0. Those that take small steps, being pretrained, stay."""
        for parameter in self.parameters:
            if not hasattr(parameter, "lr_scale"):
                parameter.mul_(exp(-rate))

    def _move(self, i: int, gradient: Tensor, lr: float, batch_size: int) -> None:
        self.parameters[i].sub_(gradient, alpha=lr * batch_size)


class Adam(Optimizer):
    """A sparse gradient updates only its own rows, so a large table costs no more than a small."""

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        super().__init__(parameters)
        self.moments: dict[int, tuple[Tensor, Tensor]] = {}
        self._waiting: dict[float, list[tuple[Tensor, ...]]] = {}  # to move in one call, by rate

    @torch.no_grad()
    def step(self, lr: float, batch_size: int = 1) -> None:
        steps = self.steps
        super().step(lr, batch_size)
        for rate, tables in self._waiting.items():
            _adam(rate, steps, tables)
        self._waiting.clear()

    def _move(self, i: int, gradient: Tensor, lr: float, batch_size: int) -> None:
        parameter = self.parameters[i]
        if i not in self.moments:
            self.moments[i] = torch.zeros_like(parameter), torch.zeros_like(parameter)
        tables = parameter, *self.moments[i]
        if not gradient.is_sparse:
            self._waiting.setdefault(lr, []).append((gradient.contiguous(), *tables))
            return
        rows, values = _rows_and_values(gradient)
        parts = [table.index_select(0, rows) for table in tables]
        _adam(lr, self.steps, [(values, *parts)])
        for table, part in zip(tables, parts):
            table.index_copy_(0, rows, part)


def _adam(lr: float, steps: int, tables: list[tuple[Tensor, ...]]) -> None:
    """Take each parameter's gradient, values and two moments."""
    gradients, values, means, squares = map(list, zip(*tables))
    counts = list(torch.full((len(tables),), float(steps), device=values[0].device))
    adam(
        values, gradients, means, squares, [], counts, fused=True, lr=lr,
        beta1=0.9, beta2=0.999, eps=1e-8, weight_decay=0, amsgrad=False, maximize=False,
    )  # fmt: skip


class RowwiseAdam(Adam):
    """A table with a sparse gradient gets one step size for each row, and no momentum.

    The size falls as the row's squared gradients add up, as in AdaGrad, so a rare feature learns
    from its few sightings at once. It also touches a third of the memory that Adam does.
    """

    def __init__(self, parameters: Iterable[Tensor], row_pace: float = ROW_PACE) -> None:
        super().__init__(parameters)
        self.row_pace = row_pace
        self.squares = [p.new_zeros(len(p)) for p in self.parameters]

    def _move(self, i: int, gradient: Tensor, lr: float, batch_size: int) -> None:
        if not gradient.is_sparse:
            return super()._move(i, gradient, lr, batch_size)
        (rows, values), table = _rows_and_values(gradient), self.parameters[i]
        squares = torch.linalg.vector_norm(values, dim=1).square_().div_(values.shape[1])
        squares.add_(self.squares[i].index_select(0, rows), alpha=ROW_MEMORY)
        self.squares[i].index_copy_(0, rows, squares)
        sizes = squares.sqrt_().add_(1e-8)[:, None]
        moved = table.index_select(0, rows).addcdiv_(values, sizes, value=-lr * self.row_pace)
        table.index_copy_(0, rows, moved)
        return None


def _rows_and_values(gradient: Tensor) -> tuple[Tensor, Tensor]:
    """Autograd forgets that a gradient's rows are distinct, and sorting them again is slow."""
    if not bool((gradient._indices()[0].diff() > 0).all()):
        gradient = gradient.coalesce()
    return gradient._indices()[0], gradient._values()


class SoftmaxTable(NamedTuple):
    scores: Tensor
    axis: int  # along which softmax makes them probabilities
    totals: Tensor  # the corpus's counts, summed along that axis


class NaturalGradient(Optimizer):
    """Steps for softmax tables: divide each cell's gradient by the count that the model expects.

    Adam's steps are all about one size, whatever the evidence, which blurs estimates that are
    already good. These keep in proportion to it: with lr = 1, a pass is like a step of EM.
    """

    adam_share = 0.04

    def __init__(self, tables: list[SoftmaxTable], reg: float) -> None:
        super().__init__(table.scores for table in tables)
        self.tables, self.reg = tables, reg

    def _move(self, i: int, gradient: Tensor, lr: float, batch_size: int) -> None:
        scores, axis, totals = self.tables[i]
        expected = scores.softmax(axis).mul_(totals + 1).add_(2 * self.reg)  # L2 adds curvature
        growth = gradient.div_(expected).mul_(-lr * batch_size).nan_to_num_(0)
        scores += growth.clamp_(min=-MOST_TAKEN).log1p_()


class MovingAverage:
    """An average that leans on about the last fifth of all the updates so far."""

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        self.parameters, self.count = list(parameters), 0
        self.averages = [parameter.detach().clone() for parameter in self.parameters]

    @torch.no_grad()
    def update(self) -> None:
        self.count += 1
        for average, parameter in zip(self.averages, self.parameters):
            average.lerp_(parameter, 5 / (4 + self.count))

    @contextmanager
    def swapped_in(self) -> Iterator[None]:
        own = [parameter.data for parameter in self.parameters]
        self._use(self.averages)
        try:
            yield
        finally:
            self._use(own)

    def _use(self, tensors: list[Tensor]) -> None:
        for parameter, tensor in zip(self.parameters, tensors):
            parameter.data = tensor
