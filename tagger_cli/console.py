"""The log and the standard streams, set up for a command."""

import logging
import sys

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


def use_utf8() -> None:
    """Make what is printed independent of the locale."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
