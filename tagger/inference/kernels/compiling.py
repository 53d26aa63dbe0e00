"""How the kernels are compiled, cached and announced."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import event

from tagger.errors import log
from tagger.inference import kernels

Arrays = tuple[Any, ...]  # a lattice's three, or those that a kernel fills
# No fast-math flags: they let the compiler assume that -inf never occurs.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_helper = partial(numba.njit, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)

# Three ways to compile a function that only kernels call. One that makes no array need not count
# references to any, and is inlined where a call would cost more than its work.
allocating: Any = _helper()
helper: Any = _helper(_nrt=False)
inlined: Any = _helper(_nrt=False, forceinline=True)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk.

    numba keeps it beside the source, or in the user's cache if the install is read-only. With
    nowhere to write, each run compiles afresh.
    """
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:
        return numba.njit(function, **_OPTIONS)


class _Announcer(event.Listener):
    announced = False

    def on_start(self, compiling: Any) -> None:
        ours = compiling.data["dispatcher"].py_func.__module__.startswith(__package__)
        if ours and kernels.refusing_to_compile:
            raise kernels.NotCompiled
        if ours and not self.announced:
            self.announced = True
            log.info("compiling the fast kernels; this takes some seconds, and is then cached")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
