"""Let a program fork after or while it tags, as `multiprocessing` does on Linux.

The child has only the thread that forked. It would wait for ever for OpenMP's other threads, and
for any lock that another thread held: that of an import, of a `cached_property`, of numba's
compiler or of a library in C. So a fork waits until no other thread is tagging, and then ends
OpenMP's threads.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tagger.system import threads

# In seconds. There is a limit because the tagging may itself be waiting for the new process.
LONGEST_WAIT = 60
LONGEST_WAIT_FOR_EXITS = 2


class _Gate:
    """Any number of threads may be inside, but none enters while a fork is waiting."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.inside: set[int] = set()
        self.threads_have_tagged = False  # any but the main one
        self.entrance = threading.Lock()
        self.someone_left = threading.Condition()

    def enter(self) -> None:
        with self.entrance:
            self.inside.add(threading.get_ident())
            self.threads_have_tagged |= threading.current_thread() is not threading.main_thread()

    def leave(self) -> None:
        with self.someone_left:
            self.inside.discard(threading.get_ident())
            self.someone_left.notify_all()

    def close(self) -> None:
        self.entrance.acquire()
        with self.someone_left:
            self.someone_left.wait_for(lambda: self.inside <= {threading.get_ident()}, LONGEST_WAIT)
        if self.threads_have_tagged:
            _wait_for_exits()

    def open(self) -> None:
        self.entrance.release()


def _wait_for_exits() -> None:
    """A thread that Python has joined may still be freeing its buffers, under a lock of MKL's."""
    deadline = time.monotonic() + LONGEST_WAIT_FOR_EXITS
    while _other_threads_are_running() and time.monotonic() < deadline:
        time.sleep(0.001)


def _other_threads_are_running() -> bool:
    """Ask Linux about the threads that Python does not know, or no longer knows."""
    known = {str(thread.native_id) for thread in threading.enumerate()}
    for task in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has gone
            state = (task / "stat").read_bytes().rpartition(b")")[2].split()[:1]
            if task.name not in known and state in ([b"R"], [b"D"]):
                return True
    return False


_gate = _Gate()


@contextmanager
def delayed() -> Iterator[None]:
    """Make other threads' forks wait for the end of this block, or of the decorated function."""
    if threading.get_ident() in _gate.inside:
        yield
        return
    try:
        _gate.enter()
        yield
    finally:
        _gate.leave()


if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(before=_gate.close, after_in_parent=_gate.open, after_in_child=_gate.reset)
    os.register_at_fork(before=threads.end_team, after_in_child=threads.avoid_lost_team)
