"""Decide whether a call to trellis.py runs as written or in a compiled kernel.

Nothing here imports numba, which takes half a second to load and longer to compile.
"""

import importlib
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
import torch

from tagger.inference.lattice import Lattice

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Work is counted in arcs scored. Plain PyTorch also pays a fixed price for each position.
WORK_PER_STEP = 1_000
WORTHWHILE_WORK = 10_000_000

_pinned: ContextVar[bool | None] = ContextVar("pinned", default=None)
_work_so_far = 0


@cache
def _load() -> ModuleType | None:
    try:
        return importlib.import_module("tagger.inference.kernels.calls")
    except ImportError as error:
        log.debug("running in plain PyTorch, since numba is not usable: %s", error)
        return None


def available() -> bool:
    return os.environ.get("TAGGER_KERNELS") != "off" and _load() is not None


@contextmanager
def pinned(use: bool) -> Iterator[None]:
    """Use the kernels, or do not, whatever the size of each call. An outer choice stands.

    Training pins its choice, since the two paths round differently and a seed must always give
    the same model.
    """
    token = _pinned.set(use if _pinned.get() is None else _pinned.get())
    try:
        yield
    finally:
        _pinned.reset(token)


def _wanted(lattice: Lattice) -> bool:
    global _work_so_far
    if lattice.emissions.device.type != "cpu":
        return False
    use = _pinned.get()
    if use is None:
        if _work_so_far < WORTHWHILE_WORK:
            longest = int(np.diff(lattice.offsets).max())
            _work_so_far += (
                len(lattice.emissions) * lattice.cells_per_token + longest * WORK_PER_STEP
            )
        use = _work_so_far >= WORTHWHILE_WORK
    return use and available()


def accelerated(plain: Function) -> Function:
    """Run the kernel of the same name in place of `plain`, once the work repays loading it."""

    @wraps(plain)
    def either(lattice: Lattice, *args: Any) -> Any:
        return (getattr(_load(), plain.__name__) if _wanted(lattice) else plain)(lattice, *args)

    return cast(Function, either)


def piecewise(function: Function) -> Function:
    """Bound memory by running `function` on a few sentences at a time and joining the results."""

    @wraps(function)
    def joined(lattice: Lattice, *args: Any, **kwargs: Any) -> Any:
        first, *rest = [function(piece, *args, **kwargs) for piece in lattice.pieces()]
        if not rest:
            return first
        if isinstance(first, torch.Tensor):
            return torch.cat([first, *rest])
        return getattr(first, "_make", tuple)(map(torch.cat, zip(first, *rest)))

    return cast(Function, joined)
