"""The signals that ask a run to stop, and the moments at which it must not."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# A cluster ends a job with SIGTERM, and a closed terminal sends SIGHUP, which Windows lacks.
ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def stops_as_ctrl_c() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, so that the work is saved. nohup still has its way."""
    ours = [one for one in ENDINGS if _in_main_thread() and signal.getsignal(one) == signal.SIG_DFL]

    def stop(*_: object) -> None:
        for one in ours:  # a signal may come to both the job and its group
            signal.signal(one, signal.SIG_IGN)
        raise KeyboardInterrupt

    for one in ours:
        signal.signal(one, stop)
    try:
        with _never_dropped():
            yield
    finally:
        for one in ours:
            signal.signal(one, signal.SIG_DFL)


@contextmanager
def _never_dropped() -> Iterator[None]:
    """Python drops an exception that comes while it is freeing an object, such as an unfinished
    generator. If that is a Ctrl-C, raise it again at the next call of a function."""
    usual = sys.unraisablehook

    def raise_again(frame: FrameType, event: str, argument: object) -> None:
        if event == "call":
            sys.setprofile(None)
            raise KeyboardInterrupt

    def notice(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            sys.setprofile(raise_again)
        else:
            usual(dropped)

    sys.unraisablehook = notice
    try:
        yield
    finally:
        sys.unraisablehook = usual


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and the like until the end of a block that must not be left half done."""
    handlers = {one: signal.getsignal(one) for one in (signal.SIGINT, *ENDINGS)}
    held = [one for one in handlers if _in_main_thread() and callable(handlers[one])]
    received: list[int] = []
    for one in held:
        signal.signal(one, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for one in held:
            signal.signal(one, handlers[one])
    if received:
        signal.raise_signal(received[0])


def _in_main_thread() -> bool:
    """Only there can handlers be set, and only there do they run."""
    return threading.current_thread() is threading.main_thread()
