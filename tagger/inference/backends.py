"""Choose between a function as it is written and a faster stand-in for it.

The choice depends on the --backend flag, what is installed and the job's size, and on nothing else.
The two round differently, so a seed could not otherwise give the same model every time.

numba takes half a second to import, so it is imported only for a job that would use it.
"""

import importlib
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from math import inf
from typing import NamedTuple, TypeVar, cast

import torch
from torch import Tensor

from tagger.errors import TaggerError, UsageError, log
from tagger.inference import arcs, sources
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import Shortlist
from tagger.settings import BACKENDS
from tagger.system.memo import remembered

Function = TypeVar("Function", bound=Callable[..., object])
Value = TypeVar("Value")

MIN_TOKENS_FOR_KERNELS = 10_000  # a job of this size repays loading numba
ARCS_PER_TOKEN = 10_000  # a word with more arcs than this counts as several


class Backend(NamedTuple):
    name: str  # "plain" or "compiled"
    reason: str  # a short phrase for the log
    may_list_arcs: bool = False  # may arcs.py stand in, where that is faster?
    warning: str = ""  # for a user who would expect the kernels to run


NO_NUMBA = Backend("plain", "numba is not installed", may_list_arcs=True)


# The choice


def job_size(words: int, arcs_per_word: int) -> float:
    """Return a job's size in words, where a word with very many arcs counts as several."""
    return words * max(1, arcs_per_word / ARCS_PER_TOKEN)


def choose(asked: str, size: float, device: torch.device | str = "cpu") -> Backend:
    """Return the back end for a job, given the value of --backend. Each warning is logged once."""
    _check(asked)
    backend = _decide(asked, size, device)
    if asked == "compiled" and backend.reason == NO_NUMBA.reason:
        raise TaggerError("--backend compiled needs the extra 'fast': run pip install numba")
    if backend.warning:
        _warn_once(backend.warning)
    return backend


def can_compile() -> bool:
    """Would a large job on the CPU be compiled, under the present flag?"""
    return _decide(_flag.get(), inf, "cpu").name == "compiled"


def _decide(asked: str, size: float, device: torch.device | str) -> Backend:
    auto = asked == "auto"
    if asked == "plain":
        return Backend("plain", "--backend plain")
    if auto and os.environ.get("TAGGER_KERNELS") == "off":
        return Backend("plain", "TAGGER_KERNELS=off")
    if torch.device(device).type != "cpu":
        warning = "" if auto else f"--backend compiled has no effect on the device {device}"
        return Backend("plain", "the kernels run only on the CPU", warning=warning)
    if auto and size < MIN_TOKENS_FOR_KERNELS:
        return Backend("plain", "the job is small", may_list_arcs=True)
    if fallback := _for_lack_of_numba():
        return fallback._replace(may_list_arcs=auto)
    if edited := sources.first_edited(sources.TRELLIS):
        return Backend("plain", f"{edited} has been edited", warning=_edit_warning(edited))
    return Backend("compiled", "the job is large" if auto else "--backend compiled")


@cache
def _for_lack_of_numba() -> Backend | None:
    """Import numba, and return None if it works. None of our own kernels is imported here."""
    try:
        numba = importlib.import_module("numba")
    except Exception as error:  # a numba that does not suit NumPy or LLVM fails in many ways
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            return NO_NUMBA
        cause = str(error).strip().partition("\n")[0][:200]
        warning = (
            f"numba failed to load ({type(error).__name__}: {cause}), so the plain code runs, "
            "which is slower; run pip install --upgrade numba"
        )
        return Backend("plain", "numba failed to load", warning=warning)
    if numba.config.DISABLE_JIT:  # the kernels' SIMD lanes exist only in compiled code
        warning = "NUMBA_DISABLE_JIT is set, so the plain code runs, which is slower"
        return Backend("plain", "NUMBA_DISABLE_JIT is set", warning=warning)
    return None


def _check(asked: str) -> None:
    if asked not in BACKENDS:
        raise UsageError(f"unknown --backend {asked}; choose from {', '.join(BACKENDS)}")


def _edit_warning(file: str) -> str:
    return (
        f"{file} has been edited since the fast kernels were tested against it, so the plain code "
        "runs, which is slower"
    )


@cache
def _warn_once(message: str) -> None:
    log.warning(message)


# How far a choice reaches
#
# A scope covers the calls that its own thread makes before the `with` ends. So a stand-in is picked
# once, at the call, and neither its worker threads nor its backward pass ask again. Use up a
# generator inside the `with`, and never yield from inside one: the caller would inherit the scope.

_flag: ContextVar[str] = ContextVar("flag", default="auto")
_job: ContextVar[Backend | None] = ContextVar("job", default=None)


@contextmanager
def requested(name: str) -> Iterator[None]:
    """Set the value of --backend. "auto" leaves an outer "plain" or "compiled" as it is."""
    _check(name)
    with _setting(_flag, _flag.get() if name == "auto" else name):
        yield


@contextmanager
def job(size: float, device: torch.device | str = "cpu") -> Iterator[Backend]:
    """Choose once for all the calls inside, however small each is. An outer job's choice stands."""
    backend = _current(size, device)
    with _setting(_job, backend):
        yield backend


def is_compiled(device: torch.device | str = "cpu") -> bool:
    """Will even a small call be compiled here, as it is inside a large job?"""
    return _current(0, device).name == "compiled"


def without_numba() -> AbstractContextManager[None]:
    """Run the calls inside as "auto" does where numba is not installed, to test or time that."""
    return _setting(_job, NO_NUMBA)


def _current(size: float, device: torch.device | str) -> Backend:
    return _job.get() or choose(_flag.get(), size, device)


@contextmanager
def _setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


# The decorators. Each module of stand-ins lists them by name in its table, STAND_INS.


def accelerated(name: str) -> Callable[[Function], Function]:
    """Let the stand-ins of this name run in place of a function of trellis.py.

    Outside a job, each call chooses by the size of its own lattice.
    """

    def decorate(plain: Function) -> Function:
        if _file_of(plain) not in sources.TRELLIS:  # someone's own copy of trellis.py
            return plain

        @wraps(plain)
        def either(lattice: Lattice, *args: object, **kwargs: object) -> object:
            function = _trellis_stand_in(name, lattice) or plain
            return function(lattice, *args, **kwargs)

        return cast(Function, either)

    return decorate


def _trellis_stand_in(name: str, lattice: Lattice) -> Callable[..., object] | None:
    size = job_size(len(lattice.emissions), lattice.cells_per_token)
    backend = _current(size, lattice.emissions.device)
    if backend.name == "compiled" and lattice.emissions.is_cpu:
        if isinstance(lattice, Shortlist):
            return _stand_ins("tagger.inference.kernels.shortlists").get(name)
        return _stand_ins("tagger.inference.kernels.calls")[name]
    if backend.may_list_arcs:
        shortcut = arcs.stand_in(name, lattice)
        if shortcut and _are_as_tested(*sources.TRELLIS):
            return shortcut
    return None


def has_kernel(
    module: str, name: str, differentiable: bool = False, only_if: Callable[..., bool] | None = None
) -> Callable[[Function], Function]:
    """Let a kernel of `module` run in place of a function outside trellis.py.

    Such a function is too small a job to choose by, so outside a job the kernel runs only under
    --backend compiled. It never gets a tensor that is off the CPU or, unless it is
    `differentiable`, one that needs a gradient. `only_if` may refuse other arguments.
    """

    def suits(argument: object) -> bool:
        if not isinstance(argument, Tensor):
            return True
        return argument.is_cpu and (differentiable or not argument.requires_grad)

    def decorate(plain: Function) -> Function:
        file = _file_of(plain)

        @wraps(plain)
        def either(*args: object, **kwargs: object) -> object:
            suited = all(map(suits, (*args, *kwargs.values())))
            if only_if is not None:
                suited = suited and only_if(*args, **kwargs)
            if suited and is_compiled() and _are_as_tested(file):
                return _stand_ins(module)[name](*args, **kwargs)
            return plain(*args, **kwargs)

        return cast(Function, either)

    return decorate


@remembered
def _stand_ins(module: str) -> dict[str, Callable[..., object]]:
    return importlib.import_module(module).STAND_INS


def _file_of(function: Callable[..., object]) -> str:
    return sources.name_of(inspect.getfile(inspect.unwrap(function)))


def _are_as_tested(*files: str) -> bool:
    """Ask this only when a stand-in is about to run, since it warns of an edit."""
    edited = sources.first_edited(files)
    if edited:
        _warn_once(_edit_warning(edited))
    return edited is None
