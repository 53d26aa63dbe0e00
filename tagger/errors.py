"""Errors, and the log for all that is less. Each is one line: where, why, and what to do."""

import importlib
import logging
from types import ModuleType

from tagger.system.limits import ran_out
from tagger.system.terminal import visible


def _make_visible(record: logging.LogRecord) -> bool:
    """Messages quote words, tags and file names, which may hold escape codes."""
    if (safe := visible(message := record.getMessage())) != message:
        record.msg, record.args = safe, ()
    return True


log = logging.getLogger("tagger")
log.addFilter(_make_visible)

# Sizes past which an input is taken to be a mistake. All are far above real use.
MAX_TAGS = 2_000
MAX_TAGS_WITH_FEATURES = 5_000  # which cannot be words from the wrong column
MAX_SENTENCE_WORDS = 1_000_000
MAX_LINE_CHARACTERS = 32_000_000
MAX_TREE_DEPTH = 1_000
MAX_JSON_DEPTH = 100
MAX_DIMENSION = 4_096  # of --rnn_dim and --tag-dim
MAX_BEAM = 100_000  # of --beam and --nbest


class TaggerError(Exception):
    """A run that cannot go on. The command prints the message and exits with status 1."""

    def __str__(self) -> str:
        return visible(super().__str__())


class UsageError(TaggerError):
    """Options that make no sense together. The command exits with status 2."""


def explain(error: Exception) -> str | None:
    """Return one line about a failed run, or None for a bug, which needs its traceback."""
    if not isinstance(error, TaggerError) and ran_out(error):
        return "out of memory; allow the run more, or use a smaller model, batch or sentence"
    return None if isinstance(error, RuntimeError) else visible(str(error))


def import_extra(module: str, extra: str, flag: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise TaggerError(f"{flag} needs the extra '{extra}': run pip install {package}") from None
