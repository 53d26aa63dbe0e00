"""The log, the standard streams and signals, set up for a command."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from tagger.errors import log


class _Handler(logging.Handler):
    """Writes above any progress bar, and says each warning once."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.WARNING:
            if message in self.said:
                return
            self.said.add(message)
            message = f"warning: {message}"
        tqdm.write(message, file=sys.stderr)


def set_up(verbose: bool, quiet: bool) -> None:
    root = logging.getLogger()
    root.handlers = [*(h for h in root.handlers if not isinstance(h, _Handler)), _Handler()]
    root.setLevel(logging.WARNING if quiet else logging.INFO)
    log.setLevel(logging.DEBUG if verbose else logging.NOTSET)
    for library in ("httpx", "httpx2", "matplotlib", "fontTools", "huggingface_hub"):
        logging.getLogger(library).setLevel(logging.ERROR)


@contextmanager
def stops_as_ctrl_c() -> Iterator[None]:
    """Save the work so far when a cluster ends the job or the terminal closes, as after Ctrl-C."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in numbers if in_main and signal.getsignal(n) == signal.SIG_DFL]

    def stop(*_: object) -> None:
        for number in taken:  # a cluster may signal both the job and its group
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in taken:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def use_utf8() -> None:
    """Make what is printed independent of the locale."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
