"""Decide whether a call to trellis.py runs as written or in a compiled kernel.

Nothing here imports numba, which takes half a second to load and longer to compile.
"""

import importlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
import torch

from tagger.errors import log
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import Shortlist
from tagger.system.limits import ran_out

Function = TypeVar("Function", bound=Callable[..., Any])

# Work is counted in arcs scored. Plain PyTorch also pays a fixed price for each position.
WORK_PER_STEP = 1_000
WORTHWHILE_WORK = 10_000_000

_pinned: ContextVar[bool] = ContextVar("pinned")
_work_so_far = 0
_broken = False


@cache
def _load() -> ModuleType | None:
    try:
        return importlib.import_module("tagger.inference.kernels.calls")
    except Exception as error:  # a numba that does not suit numpy or LLVM fails in many ways
        if not (isinstance(error, ModuleNotFoundError) and error.name in ("numba", "llvmlite")):
            _give_up(error)
        return None


def _give_up(error: Exception) -> None:
    global _broken
    _broken, cause = True, str(error).strip().partition("\n")[0][:200]
    log.warning(
        f"numba failed ({type(error).__name__}: {cause}), so this run uses plain PyTorch, which is "
        f"slower; upgrade numba, or delete its cache in {os.path.dirname(__file__)}/__pycache__"
    )


def available() -> bool:
    return os.environ.get("TAGGER_KERNELS") != "off" and not _broken and _load() is not None


@contextmanager
def pinned(use: bool) -> Iterator[None]:
    """Use the kernels, or do not, whatever the size of each call. An outer choice stands."""
    token = _pinned.set(_pinned.get(use))
    try:
        yield
    finally:
        _pinned.reset(token)


def start_run(large: bool) -> None:
    """Count the work afresh. The two paths round differently, so for a seed to give the same model
    every time, a run must change paths at the same step whatever came before it."""
    global _work_so_far
    _work_so_far = WORTHWHILE_WORK if large else -WORTHWHILE_WORK


def _wanted(lattice: Lattice) -> bool:
    global _work_so_far
    if lattice.emissions.device.type != "cpu":
        return False
    if _work_so_far < WORTHWHILE_WORK:
        longest = int(np.diff(lattice.offsets).max())
        _work_so_far += len(lattice.emissions) * lattice.cells_per_token + longest * WORK_PER_STEP
    return _pinned.get(_work_so_far >= WORTHWHILE_WORK) and available()


def _try(module: str, plain: Callable[..., Any], *args: Any) -> Any:
    """Run the function of the same name in `module`, or `plain` if that fails."""
    try:
        return getattr(importlib.import_module(f"{__name__}.{module}"), plain.__name__)(*args)
    except Exception as error:  # as when it cannot compile, or its cache is damaged
        if _pinned.get(False) or ran_out(error):
            raise
        _give_up(error)
    return plain(*args)


def if_loaded(module: str, plain: Callable[..., Any], *args: Any) -> Any:
    """Use a kernel for a small job, provided that the lattices have made numba worth loading."""
    if _pinned.get(_work_so_far >= WORTHWHILE_WORK) and available():
        return _try(module, plain, *args)
    return plain(*args)


def accelerated(plain: Function) -> Function:
    """Run the kernel of the same name in place of `plain`, once the work repays loading it."""

    @wraps(plain)
    def either(lattice: Lattice, *args: Any) -> Any:
        if not _wanted(lattice):
            return plain(lattice, *args)
        return _try(
            "shortlists" if isinstance(lattice, Shortlist) else "calls", plain, lattice, *args
        )

    return cast(Function, either)


def piecewise(function: Function) -> Function:
    """Bound memory by running `function` on a few sentences at a time and joining the results."""

    @wraps(function)
    def joined(lattice: Lattice, *args: Any, **kwargs: Any) -> Any:
        first, *rest = [function(piece, *args, **kwargs) for piece in lattice.pieces()]
        if rest and isinstance(first, torch.Tensor):
            first = torch.cat([first, *rest])
        elif rest:
            first = getattr(first, "_make", tuple)(map(torch.cat, zip(first, *rest)))
        return lattice.in_tags(first)

    return cast(Function, joined)
