"""Small helpers for counts."""

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

T = TypeVar("T")


def share(test: Callable[[T], object], items: Iterable[T]) -> float:
    """Return the share of the items that pass, which is 0 if there are none."""
    results = [bool(test(item)) for item in items]
    return sum(results) / max(1, len(results))


def plural(noun: str, count: int) -> str:
    """Return the form of the noun that goes with this count."""
    return noun if count == 1 else f"{noun}s"


def listed(names: Collection[str], most: int = 8, separator: str = " ") -> str:
    """Return the first few, and say how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(list(names)[:most]) + more
