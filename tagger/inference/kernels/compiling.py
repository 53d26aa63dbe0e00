"""How the kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba

from .caching import cache_for

Arrays = tuple[Any, ...]  # a lattice's three, or those that a kernel fills
# No fast-math flags: they let the compiler assume that -inf never occurs.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_helper = partial(numba.njit, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)

# Three ways to compile a function that only kernels call. One that makes no array need not count
# references to any, and is inlined where a call would cost more than its work.
allocating: Any = _helper()
helper: Any = _helper(_nrt=False)
inlined: Any = _helper(_nrt=False, forceinline=True)


def kernel(function: Callable[..., None]) -> Callable[..., None]:
    """Compile a function that Python calls, at its first call, and keep the machine code."""
    compiled = numba.njit(function, **_OPTIONS)
    compiled._cache = cache_for(function)  # where cache=True would put numba's own
    return compiled
