"""An HMM's tables between updates, when they need to be normalised only once."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tagger.layers.tables import Tables


class TableCache:
    def __init__(self) -> None:
        self._stamps: list[tuple[int, bool, int]] = []
        self._values: list[Tensor] = []  # since a change through `.data` leaves no stamp

    def get(self, parameters: Sequence[Tensor], compute: Callable[[], Tables]) -> Tables:
        """Return what `compute` does, but call it only if the parameters have changed."""
        stamps = [(p._version, p.requires_grad, p.data_ptr()) for p in parameters]
        if stamps != self._stamps or not all(map(_equal, parameters, self._values)):
            with torch.inference_mode(False), torch.enable_grad():
                live = [p for p in parameters if p.requires_grad]
                self._tables = Tables(*(_Reusable.apply([table], *live) for table in compute()))
                self._detached = Tables(*(table.detach() for table in self._tables))
                # These come last, or another thread could take the old tables to be up to date.
                self._stamps = stamps
                self._values = [p.detach().clone() for p in parameters]
        return self._tables if torch.is_grad_enabled() else self._detached


def _equal(one: Tensor, other: Tensor) -> bool:
    """NumPy is some times faster at this."""
    return np.array_equal(one.detach().numpy(), other.numpy()) if one.is_cpu else one.equal(other)


class _Reusable(torch.autograd.Function):
    """Back-propagation frees the graph that it goes through. This keeps a table's graph aside."""

    @staticmethod
    def forward(ctx: Any, boxed: list[Tensor], *parameters: Tensor) -> Tensor:
        ctx.table, ctx.parameters = boxed[0], parameters
        return ctx.table.detach()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        if not ctx.table.requires_grad:
            return (None,) * (1 + len(ctx.parameters))
        again = partial(torch.autograd.grad, retain_graph=True, allow_unused=True)
        higher = torch.is_grad_enabled()  # a gradient of this gradient may follow
        return None, *again(ctx.table, ctx.parameters, gradient, create_graph=higher)
