"""Keep Python's garbage collector from searching the same objects again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_SEARCHES = 100_000  # where Python's own figure is 700, or lately 2,000


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Importing torch and reading a text make millions of objects, but next to no cycles."""
    usual = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_SEARCHES, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
