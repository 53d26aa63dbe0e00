"""Log-domain addition whose gradient survives log 0 (section D.2).

The gradient of logsumexp is softmax, which is 0/0 = NaN when every input is -inf. In a trellis
that happens at each impossible state, and the NaN then spreads to every parameter. No path goes
through such a state, so the right gradient is 0.

Importing this module gives `torch.logsumexp`, `torch.logaddexp` and their tensor methods the
keyword `safe_inf=True`. Calls without it behave as before.
"""

from collections.abc import Callable
from functools import wraps
from math import inf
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


def _with_keyword(usual: Callable[..., Tensor], safe: Callable[..., Tensor]) -> Any:
    @wraps(usual)
    def either(*args: Any, safe_inf: bool = False, **kwargs: Any) -> Tensor:
        return (safe if safe_inf else usual)(*args, **kwargs)

    return either


for _owner in (torch, Tensor):
    for _safe in (logsumexp, logaddexp):
        setattr(_owner, _safe.__name__, _with_keyword(getattr(_owner, _safe.__name__), _safe))
