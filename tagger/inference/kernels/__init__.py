"""Decide whether a call to trellis.py runs as written or in a compiled kernel.

Nothing here imports numba, which takes half a second to load and longer to compile.
"""

import importlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from time import perf_counter
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
import torch

from tagger.errors import log
from tagger.inference import arcs
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import Shortlist
from tagger.system.limits import ran_out

Function = TypeVar("Function", bound=Callable[..., Any])

# Work is counted in arcs scored. Plain PyTorch also pays a fixed price for each position.
WORK_PER_STEP = 1_000
WORTHWHILE_WORK = 10_000_000
TRAINING_DISCOUNT = 10  # there, to load a kernel may mean to compile it
MIN_TOKENS_FOR_KERNELS = 10_000  # with so many, training uses them from its first step
SECONDS_TO_COMPILE = 2.0  # for a typical kernel

_pinned: ContextVar[bool] = ContextVar("pinned")
_work_so_far = 0
_seconds_without: dict[tuple[str, str], float] = {}  # for each kernel that the cache lacks
_broken = _training = refusing_to_compile = False


class NotCompiled(Exception):
    """A kernel was called that the cache lacks, and that is not yet worth compiling."""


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


@contextmanager
def training(large: bool) -> Iterator[None]:
    """Count the work afresh, and put off no compiling.

    The paths round differently. For a seed to give the same model every time, a run must change
    paths at the same step, whatever came before it and whatever is in the cache.
    """
    global _work_so_far, _training
    _work_so_far = WORTHWHILE_WORK if large else -WORTHWHILE_WORK
    outer, _training = _training, True
    try:
        yield
    finally:
        _training = outer


def _price(lattice: Lattice) -> int:
    return len(lattice.emissions) * lattice.cells_per_token


def _wanted(lattice: Lattice) -> bool:
    global _work_so_far
    if lattice.emissions.device.type != "cpu":
        return False
    if _work_so_far < WORTHWHILE_WORK:
        longest = int(np.diff(lattice.offsets).max())
        work = int(min(_price(lattice), arcs.price(lattice)))
        _work_so_far += work // (TRAINING_DISCOUNT if _training else 1) + longest * WORK_PER_STEP
    return _pinned.get(_work_so_far >= WORTHWHILE_WORK) and available()


def _may_wait(args: tuple[Any, ...]) -> bool:
    tensors = (getattr(arg, "emissions", arg) for arg in args)
    learning = _training or any(getattr(tensor, "requires_grad", False) for tensor in tensors)
    return not (learning or _pinned.get(False))


def _try(module: str, plain: Callable[..., Any], *args: Any) -> Any:
    """Run the function of the same name in `module`, or `plain` if that fails.

    A kernel that is not in the cache is compiled once `plain` has taken as long as that would.
    """
    global refusing_to_compile
    name = module, plain.__name__
    wait = _may_wait(args) and _seconds_without.get(name, 0) < SECONDS_TO_COMPILE
    if not (wait and name in _seconds_without):
        try:
            refusing_to_compile = wait
            return getattr(importlib.import_module(f"{__name__}.{module}"), plain.__name__)(*args)
        except NotCompiled:
            pass
        except Exception as error:  # as when it cannot compile, or its cache is damaged
            if _pinned.get(False) or ran_out(error):
                raise
            _give_up(error)
        finally:
            refusing_to_compile = False
    started, result = perf_counter(), plain(*args)
    _seconds_without[name] = _seconds_without.get(name, 0) + perf_counter() - started
    return result


def if_loaded(module: str, plain: Callable[..., Any], *args: Any) -> Any:
    """Use a kernel for a small job, provided that the lattices have made numba worth loading."""
    on_cpu = all(arg.is_cpu for arg in args if isinstance(arg, torch.Tensor))
    if on_cpu and _pinned.get(_work_so_far >= WORTHWHILE_WORK) and available():
        return _try(module, plain, *args)
    return plain(*args)


def accelerated(plain: Function) -> Function:
    """Run the kernel of the same name in place of `plain`, once the work repays loading it."""

    @wraps(plain)
    def uncompiled(lattice: Lattice, *args: Any) -> Any:
        if plain.__name__ in arcs.ANSWERED and arcs.price(lattice) < _price(lattice):
            return arcs.answer(plain.__name__, lattice)
        return plain(lattice, *args)

    @wraps(plain)
    def either(lattice: Lattice, *args: Any) -> Any:
        if not _wanted(lattice):
            return uncompiled(lattice, *args)
        module = "shortlists" if isinstance(lattice, Shortlist) else "calls"
        return _try(module, uncompiled, lattice, *args)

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
