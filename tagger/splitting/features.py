"""What the learned splitter sees of each unit. A feature is a 64-bit key, in no language."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tagger.formats.guessing.shapes import composed
from tagger.splitting.characters import PLAIN, STOPS, script
from tagger.splitting.sentences import Span
from tagger.words.batch import offsets_of

LONGEST = 30  # characters of a unit that are looked at
_MULTIPLIER = 0x1E3779B97F4A7C15
_REPEATS = re.compile(r"(..)\1+")


class Described(NamedTuple):
    """The units of some texts, end to end."""

    keys: np.ndarray  # (units, templates)
    spaced: np.ndarray  # (units,): does white space, or the text's start, come before it?
    kinds: np.ndarray  # (units,): the key of its first character's Unicode category
    offsets: np.ndarray  # (texts + 1,)

    def neighbours(self) -> np.ndarray:
        """Return a key for the kinds of each unit and of the one before it."""
        return _joined(np.roll(self.kinds, 1), self.kinds)

    def closers(self) -> np.ndarray:
        """Say which units are closing brackets with no space before them."""
        return (self.kinds == _key("Pe")) & ~self.spaced

    def segments(self, size: int, context: int = 0, shift: int = 0) -> tuple[np.ndarray, ...]:
        """Cut each text into segments, the first `shift` short. Return the starts and ends, with
        shape (segments, 2), without their context and with it."""
        bounds = [
            (max(first, start), min(last, start + size), first, last)
            for first, last in pairwise(self.offsets.tolist())
            for start in range(first - shift * (last - first > size), last, size)
        ]
        cores, texts = np.hsplit(np.array(bounds), 2)
        return cores, (cores + [-context, context]).clip(texts[:, :1], texts[:, 1:])


def _key(text: str) -> int:
    digest = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


@lru_cache(50_000)
def _spelling(unit: str) -> tuple[int, ...]:
    unit = composed(unit)
    lower, categories = unit.translate(PLAIN).lower(), "".join(map(unicodedata.category, unit))
    shape = _REPEATS.sub(r"\1", categories)[:8]
    if unit.isdigit():  # numbers differ in little but their length
        lower = "0" * len(unit)
    sign = lower if not unit[0].isalnum() else shape
    size = f"{shape} {min(len(unit), 6)} {script(unit[0]) if unit[0].isalpha() else ''}"
    kind = "stop" if unit[0] in STOPS else categories[:2]
    names = lower, sign, kind, unit, size, lower[-1:], lower[-2:], lower[-3:], lower[:3]
    return tuple(map(_key, names))


def describe(texts: Sequence[str], units: Sequence[Sequence[Span]]) -> Described:
    """Texts with no units are left out, but there must be some other."""
    numbers: dict[str, int] = {}
    found = [
        numbers.setdefault(text[start : min(end, start + LONGEST)], len(numbers))
        for text, spans in zip(texts, units)
        for start, end in spans
    ]
    own = np.array(list(map(_spelling, numbers)), np.int64)[found].T
    offsets = offsets_of(list(map(len, filter(None, units))))
    starts, ends = np.array([span for spans in units for span in spans]).T
    spaced = starts != np.roll(ends, 1)
    spaced[offsets[:-1]] = True

    def before(values: np.ndarray) -> np.ndarray:
        shifted = np.roll(values, 1)
        shifted[offsets[:-1]] = 0
        return shifted

    def after(values: np.ndarray) -> np.ndarray:
        shifted = np.roll(values, -1)
        shifted[offsets[1:] - 1] = 0
        return shifted

    gap = spaced.astype(np.int64)
    gaps = 2 * gap + after(1 - gap)
    word, sign, kind = (_joined(column, gap) for column in own[:3])
    templates = [
        *([column] for column in own),
        [gaps],
        [sign, gaps],
        [word, gaps],
        [before(own[0]), gap],
        [before(own[1]), gap],
        [before(before(word)), before(word), gap],
        [before(before(own[4])), before(sign), gap],
        [before(word), word],
        [word, after(word)],
        [before(before(word)), before(word), word],
        [before(sign), sign],
        [before(sign), sign, after(sign)],
        [before(before(sign)), before(sign), sign],
        [before(kind), kind],
    ]
    keys = [_joined(*columns, np.int64(i)) for i, columns in enumerate(templates)]
    return Described(np.stack(keys, 1), spaced, own[2], offsets)


def _joined(first: np.ndarray, *rest: np.ndarray | np.int64) -> np.ndarray:
    for column in rest:
        first = first * _MULTIPLIER + column  # which wraps round
    return first
