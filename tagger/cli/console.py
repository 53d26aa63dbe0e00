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
    """Treat SIGTERM, with which a cluster ends a job, as Ctrl-C, so that the work is saved."""

    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # it may come to both the job and its group
        raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    if ours := in_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def use_utf8() -> None:
    """Make what is printed independent of the locale."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
