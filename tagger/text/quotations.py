"""Pair the quotation marks among some words, whichever way round a language writes them."""

from collections.abc import Sequence
from typing import NamedTuple

OPENING, CLOSING = "``", "''"  # the Penn Treebank's
EITHER_WAY = frozenset('"“”«»＂')  # “ opens in English and closes in German, and so on


class _Marks(NamedTuple):
    opening: frozenset[str]
    closing: frozenset[str]


_DOUBLE = _Marks(frozenset([OPENING, *"„「『｢〝"]), frozenset([CLOSING, *"」』｣〞〟"]))
_SINGLE = _Marks(frozenset("`‘"), frozenset("'’"))
MARKS = EITHER_WAY.union(*_DOUBLE, *_SINGLE)


class Quotation(NamedTuple):
    opening: int  # the number of its first mark among the words
    closing: int | None  # and of its last, unless it is never closed


def quotations(words: Sequence[str]) -> list[Quotation]:
    found = []
    open_double: list[int] = []
    open_single: list[int] = []
    for i, word in enumerate(words):
        if word not in MARKS:
            continue
        if word in _SINGLE.opening:
            open_single.append(i)
        elif word in _SINGLE.closing:
            if open_single:  # or else it is an apostrophe
                found.append(Quotation(open_single.pop(), i))
        elif word in _DOUBLE.opening or (word in EITHER_WAY and not open_double):
            open_double.append(i)
        elif open_double:
            found.append(Quotation(open_double.pop(), i))
    return found + [Quotation(i, None) for i in open_double + open_single]
