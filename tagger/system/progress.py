"""Show that long work is going on: by a bar on a terminal, or else by a line now and then."""

import logging
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from time import monotonic
from typing import TypeVar

from tqdm import tqdm

from tagger.errors import log

S = TypeVar("S", bound=Sized)

SECONDS_BETWEEN_LINES = 60
_last_line = monotonic()


def logged(
    batches: Iterable[S], total: int | None, doing: str, unit: str = "sentences"
) -> Iterator[S]:
    """One clock serves all loops, so that a long series of short ones is heard from too."""
    global _last_line
    done = 0
    for batch in batches:
        yield batch
        done += len(batch)
        if monotonic() - _last_line >= SECONDS_BETWEEN_LINES:
            _last_line = monotonic()
            of_total = f" of {total:,}" if total else ""
            log.info(f"{doing}: {done:,}{of_total} {unit}")


def shown(
    batches: Iterable[S], total: int | None, doing: str, unit: str = "sentences"
) -> Iterator[S]:
    quiet = None if log.isEnabledFor(logging.INFO) else True  # None draws only on a terminal
    name = " " + unit.replace("sentences", "sent.")
    with tqdm(total=total, unit=name, leave=False, disable=quiet, dynamic_ncols=True) as bar:
        if bar.disable:
            batches = logged(batches, total, doing, unit)
        for batch in batches:
            yield batch
            bar.update(len(batch))


@contextmanager
def only_progress(and_warnings: bool = False) -> Iterator[None]:
    """Hide the log of a model that is trained along the way, unless -v has asked for everything."""

    def is_shown(record: logging.LogRecord) -> bool:
        if and_warnings and record.levelno >= logging.WARNING:
            return True
        return record.module == "progress" or log.isEnabledFor(logging.DEBUG)

    log.addFilter(is_shown)
    try:
        yield
    finally:
        log.removeFilter(is_shown)
