"""Log-domain addition whose gradient survives log 0 (section D.2).

The gradient of logsumexp is softmax, which is 0/0 = NaN when every input is -inf. In a trellis
that happens at each impossible state, and the NaN then spreads to every parameter. No path goes
through such a state, so the right gradient is 0.

Importing this module gives `torch.logsumexp`, `torch.logaddexp` and their tensor methods the
keyword `safe_inf=True`. Calls without it behave as before.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from math import inf
from types import MethodType
from typing import Any

import torch
from torch import Tensor


def logsumexp(input: Tensor, dim: int | tuple[int, ...], keepdim: bool = False) -> Tensor:
    """Return log sum exp(input) along `dim`, with gradient 0 where all inputs are -inf."""
    if not (input.requires_grad and torch.is_grad_enabled()):
        return torch.logsumexp(input, dim, keepdim)
    # Sum the lowest float in place of -inf, then put -inf back. Clamping passes no gradient to
    # what it replaces.
    lowest = torch.finfo(input.dtype).min
    return torch.threshold(torch.logsumexp(input.clamp(min=lowest), dim, keepdim), lowest, -inf)


def logaddexp(input: Tensor, other: Tensor) -> Tensor:
    """Return log(exp(input) + exp(other)), equation 24, with the same care."""
    return logsumexp(torch.stack(torch.broadcast_tensors(input, other)), dim=0)


class _WithKeyword:
    """A function of PyTorch's with `safe_inf` added. To other code it passes for the original."""

    def __init__(
        self, name: str, usual: Callable[..., Tensor], safe: Callable[..., Tensor]
    ) -> None:
        update_wrapper(self, usual, updated=())
        self.__module__, self.__qualname__ = "torch", name
        self.usual, self.safe = usual, safe
        # TorchScript knows its operators by identity, and would try to compile this as Python.
        with suppress(AttributeError):  # the way to tell it is private, and so may go
            torch.jit._builtins._register_builtin(self, f"aten::{safe.__name__}")

    def __call__(self, *args: Any, safe_inf: bool = False, **kwargs: Any) -> Tensor:
        return (self.safe if safe_inf else self.usual)(*args, **kwargs)

    def __get__(self, tensor: Tensor | None, owner: type | None = None) -> Callable[..., Tensor]:
        return self if tensor is None else MethodType(self, tensor)

    def __reduce__(self) -> str:
        """Be pickled as a name in torch, which a program without this module can load too."""
        return self.__qualname__

    # A `__torch_function__` is handed the original, and may look it up in a table that has this.

    def __eq__(self, other: object) -> bool:
        return other is self or self.usual == other

    def __hash__(self) -> int:
        return hash(self.usual)


for _safe in (logsumexp, logaddexp):
    _name = _safe.__name__
    setattr(torch, _name, _WithKeyword(_name, getattr(torch, _name), _safe))
    setattr(Tensor, _name, _WithKeyword(f"Tensor.{_name}", getattr(Tensor, _name), _safe))
