"""The log and the standard streams, set up for a command."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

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
        tell(message)


def set_up(verbose: bool, quiet: bool) -> None:
    root = logging.getLogger()
    root.handlers = [*(h for h in root.handlers if not isinstance(h, _Handler)), _Handler()]
    root.setLevel(logging.WARNING if quiet else logging.INFO)
    log.setLevel(logging.DEBUG if verbose else logging.NOTSET)
    for library in ("httpx", "httpx2", "matplotlib", "fontTools", "huggingface_hub"):
        logging.getLogger(library).setLevel(logging.ERROR)


def tell(message: str) -> None:
    """Write a line to the log. Training must outlive a log that is closed, or on a full disk."""
    try:
        tqdm.write(message, file=sys.stderr)
        sys.stderr.flush()
    except OSError:
        discard(sys.stderr)


@contextmanager
def unless_closed(stream: IO[str]) -> Iterator[None]:
    """Write to a stream whose reader, such as `head`, may have all that it wants."""
    try:
        yield
        stream.flush()
    except BrokenPipeError:
        discard(stream)


def discard(stream: IO[str]) -> None:
    """Send whatever is still to be written to this stream nowhere."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def use_utf8() -> None:
    """Make what is printed independent of the locale."""
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:  # it was closed before Python started, as by 2>&-
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
