"""Hand jobs to copies of this process, so that its own Python can go on beside them.

Threads would not do, as reading and writing hold Python's lock. The copies are forks, so they
start with the model and its kernels, and only each job and its result are sent. Each has a pipe of
its own, since the standard pools can wait for ever on a process that is killed as it writes.
"""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import torch

from tagger.errors import TaggerError
from tagger.system import limits, threads
from tagger.system.signals import ENDINGS, uninterrupted

Item = TypeVar("Item")
Job = TypeVar("Job")
Result = TypeVar("Result")

MOST_WORKERS = 8  # one process cannot read and write fast enough for more
SHARE_OF_MEMORY = 0.75  # that `in_own_process` allows
WORKER_KILLED = (
    "a worker process was killed, perhaps for lack of memory; with --threads 1 there are no workers"
)


def can_fork() -> bool:
    """Only on Linux is it safe to fork with PyTorch. A pool's own worker may have none."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def in_workers(
    work: Callable[[Job], Result], items: Iterable[Item], job_of: Callable[[Item], Job]
) -> Iterator[tuple[Item, Result]]:
    """Yield each item in order, with `work(job_of(item))`. It reads a few items ahead.

    Whatever else `work` changes is lost with its process.
    """
    count = min(threads.available(), MOST_WORKERS)
    busy: deque[tuple[Item, Connection]] = deque()
    with _on_one_thread(), ExitStack() as started:
        for item in items:
            if len(busy) < count:
                pipe = started.enter_context(_worker(work))
                _send(pipe, job_of(item))
                busy.append((item, pipe))
                continue
            oldest, pipe = busy.popleft()
            result = _receive(pipe)
            _send(pipe, job_of(item))
            busy.append((item, pipe))
            yield oldest, result
        for item, pipe in busy:
            yield item, _receive(pipe)


def in_own_process(work: Callable[[], Result], seconds: float) -> Result:
    """Return `work()`, which can neither end this process nor take all the machine's memory.

    It has only so many `seconds`. Where there are no forks, it runs here, with no such limits.
    """
    if not can_fork():
        return work()

    def limited(_: None) -> Result:
        limits.allow_only(limits.machine_bytes() * SHARE_OF_MEMORY)
        return work()

    with _worker(limited) as pipe:
        _send(pipe, None)
        if not pipe.poll(seconds):
            raise TaggerError(f"it was stopped after {seconds:,.0f} seconds")
        return _receive(pipe, killed="its process was killed, perhaps for lack of memory")


@contextmanager
def _on_one_thread() -> Iterator[None]:
    """The workers inherit this. With a process on each core, more threads would only fight."""
    usual = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(usual)


@contextmanager
def _worker(work: Callable[..., object]) -> Iterator[Connection]:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(
        target=_serve, args=(work, theirs, ours), daemon=True
    )
    try:
        with theirs, uninterrupted():
            process.start()
        yield ours
    finally:
        ours.close()
        if process.pid:
            process.kill()
            process.join()


def _serve(work: Callable[..., object], pipe: Connection, parents_end: Connection) -> None:
    """Signals are for the parent. However that ends, its pipe closes, and so this ends too."""
    parents_end.close()
    for one in signal.SIGINT, *ENDINGS:
        signal.signal(one, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            job = pipe.recv()
            try:
                result = work(job)
            except Exception as error:
                result = error
            pipe.send(result)


def _send(pipe: Connection, job: object) -> None:
    with suppress(OSError):  # the worker has gone, as `_receive` will say
        pipe.send(job)


def _receive(pipe: Connection, killed: str = WORKER_KILLED) -> Any:
    try:
        result = pipe.recv()
    except (EOFError, OSError):
        raise TaggerError(killed) from None
    if isinstance(result, Exception):
        raise result
    return result
