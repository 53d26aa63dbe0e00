"""Run Python functions on PyTorch's own threads.

After each operation those threads spin for a while, waiting for the next. A second pool would have
to fight them for the cores. Borrowing them also lets `torch.set_num_threads` govern everything.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import torch

from tagger.system.limits import container_cores

Job = TypeVar("Job")
Result = TypeVar("Result")

_TASK = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_SOFT_PAUSE = 1  # OpenMP's omp_pause_soft
_own = threading.local()


def fit_to_container() -> None:
    """PyTorch counts the machine's cores, though a container may allow time for only a few."""
    if not {"OMP_NUM_THREADS", "MKL_NUM_THREADS"} & os.environ.keys():
        cores = container_cores()
        if cores is not None and cores < torch.get_num_threads():
            torch.set_num_threads(cores)


def available() -> int:
    """Return how many threads `each` would use. A job does not share out its own work again."""
    return 1 if getattr(_own, "busy", False) else torch.get_num_threads()


def each(work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    """Return `work(job)` for each job, in order. It gains only if `work` lets go of the GIL."""
    threads = available()
    if threads == 1 or len(jobs) <= 1:
        return [work(job) for job in jobs]
    results: list[Any] = [None] * len(jobs)
    errors: list[BaseException] = []
    waiting = iter(list(enumerate(jobs)))

    def take_jobs(_: object = None) -> None:
        try:
            _own.busy = True
            for i, job in waiting:
                if not errors:
                    results[i] = work(job)
        except BaseException as error:  # Ctrl-C too, which stops the others after their jobs
            errors.append(error)
        finally:
            _own.busy = False

    _on_every_thread(take_jobs, threads)
    if errors:
        raise errors[0]
    return results


def in_spans(work: Callable[[int, int], Any], size: int, least: int = 1) -> None:
    """Call work(first, last) on equal spans of range(size), each of at `least` so many."""
    spans = max(1, min(available(), size // least))
    each(lambda i: work(size * i // spans, size * (i + 1) // spans), range(spans))


def end_team() -> None:
    """End the threads that GNU OpenMP keeps for this one. It starts others when it needs them."""
    if pause := getattr(_openmp(), "omp_pause_resource_all", None):
        pause(_SOFT_PAUSE)


def avoid_lost_team() -> None:
    """Where OpenMP is too old for `end_team`, a forked child can work only on one thread."""
    openmp = _openmp()
    if openmp is not None and not hasattr(openmp, "omp_pause_resource_all"):
        torch.set_num_threads(1)


def _on_every_thread(task: Callable[..., None], threads: int) -> None:
    if (openmp := _openmp()) is None:
        with ThreadPoolExecutor(threads - 1) as pool:
            for _ in range(threads - 1):
                pool.submit(task)
            return task()
    # The team is always whole, since OpenMP would end the threads that a smaller one left idle.
    callback = _TASK(task)
    try:
        openmp.GOMP_parallel_start(callback, None, threads)  # on all but this one
        return task()
    finally:
        openmp.GOMP_parallel_end()


@cache
def _openmp() -> ctypes.CDLL | None:
    """Find the OpenMP that PyTorch is linked with, by looking its names up through PyTorch."""
    try:
        library = ctypes.CDLL(torch._C.__file__)
        library.GOMP_parallel_start.argtypes = [_TASK, ctypes.c_void_p, ctypes.c_uint]
        library.GOMP_parallel_start.restype = library.GOMP_parallel_end.restype = None
    except (OSError, AttributeError):  # as on Windows
        return None
    return library
