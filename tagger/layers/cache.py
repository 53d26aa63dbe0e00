"""Normalise an HMM's tables once, however many sentences are then scored one at a time."""

from typing import Any

import torch
from torch import Tensor, nn


class Cached:
    """Call a module that has no inputs, but only if its parameters have changed."""

    def __init__(self, module: nn.Module) -> None:
        self.module, self.parameters = module, list(module.parameters())
        self.stamps: list[object] = []
        self.values: list[Tensor] = []  # since a change through `.data` leaves no stamp

    def __call__(self) -> Any:
        stamps: list[object] = [
            (p._version, p.requires_grad, p.data_ptr()) for p in self.parameters
        ]
        if stamps != self.stamps or not all(map(torch.equal, self.parameters, self.values)):
            with torch.inference_mode(False), torch.enable_grad():
                live = [p for p in self.parameters if p.requires_grad]
                self.results = tuple(_Reusable.apply([table], *live) for table in self.module())
                self.detached = tuple(table.detach() for table in self.results)
                self.stamps, self.values = stamps, [p.detach().clone() for p in self.parameters]
        return self.results if torch.is_grad_enabled() else self.detached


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
        again = {
            "retain_graph": True,
            "create_graph": torch.is_grad_enabled(),
            "allow_unused": True,
        }
        return None, *torch.autograd.grad(ctx.table, ctx.parameters, gradient, **again)
