"""What the learned splitter sees of each unit. A feature is a 64-bit key, in no language."""

import re
import unicodedata
from collections.abc import Iterable, Sequence, Set
from functools import lru_cache
from hashlib import blake2b
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tagger.batch import offsets_of
from tagger.text.characters import PLAIN, STOPS, composed, script
from tagger.text.sentences import Span

LONGEST = 30  # characters of a unit that are looked at
STEM = 5  # characters of its stem
WORDS_BEFORE = [14, 16]  # the templates that have just the one or two units before, and the gap
_MULTIPLIER = 0x1E3779B97F4A7C15
_REPEATS = re.compile(r"(..)\1+")


class Segments(NamedTuple):
    """Starts and ends, each with shape (segments, 2)."""

    cores: np.ndarray
    with_context: np.ndarray


class Described(NamedTuple):
    """The units of some texts, end to end."""

    keys: np.ndarray  # (units, templates)
    spaced: np.ndarray  # (units,): does white space, or the text's start, come before it?
    kinds: np.ndarray  # (units,): the key of its first character's Unicode category
    classes: np.ndarray  # (units,): a key for any letter, for any digit, or for one sign
    scripts: np.ndarray  # (units,): a key for the script of its first letter
    offsets: np.ndarray  # (texts + 1,)

    def neighbours(self) -> np.ndarray:
        """Return a key for the classes of each unit and the one before, and any space between."""
        return _joined(np.roll(self.classes, 1), self.classes, self.spaced)

    def amid(self, scripts: Iterable[str]) -> np.ndarray:
        """Say which units are in one of these scripts, as the unit before is."""
        within = np.isin(self.scripts, np.array(list(map(_key, scripts)), np.int64))
        return within & np.roll(within, 1)

    def closers(self) -> np.ndarray:
        """Say which units are closing brackets with no space before them."""
        return (self.kinds == _key("Pe")) & ~self.spaced

    def segments(self, size: int, context: int = 0, shift: int = 0) -> Segments:
        """Cut each text into segments. If it needs several, the first is `shift` units short."""
        cores = []
        with_context = []
        for first, last in pairwise(self.offsets.tolist()):
            origin = first - shift if last - first > size else first
            for position in range(origin, last, size):
                start = max(first, position)
                end = min(last, position + size)
                cores.append((start, end))
                with_context.append((max(first, start - context), min(last, end + context)))
        return Segments(np.array(cores), np.array(with_context))


def _key(text: str) -> int:
    digest = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


@lru_cache(50_000)
def _spelling(unit: str) -> tuple[int, ...]:
    """Return the keys of a unit by itself. Its `sign` is the unit, or for a word only its shape."""
    unit = composed(unit)
    lower = unit.translate(PLAIN).lower()
    categories = "".join(map(unicodedata.category, unit))
    shape = _REPEATS.sub(r"\1", categories)[:8]
    lower = re.sub(r"\d", "0", lower)  # numbers differ in little but their form
    sign = lower if not unit[0].isalnum() else shape
    writing = script(unit[0]) if unit[0].isalpha() else ""
    size = f"{shape} {min(len(unit), 6)} {writing}"
    kind = "stop" if unit[0] in STOPS else categories[:2]
    broad = categories[0] if unit[0].isalnum() else lower
    affixes = lower[-1:], lower[-2:], lower[-3:], lower[:3]
    return tuple(map(_key, (broad, writing, lower, sign, kind, size, unit, *affixes)))


def in_lower_case(units: Iterable[str]) -> set[str]:
    """Return the words, and the stems, that are written with no capital."""
    words = {composed(unit[:LONGEST]) for unit in set(units) if unit.islower()}
    return words | {f"{word[:STEM]}-" for word in words}


def _capital(unit: str, lower_case: Set[str]) -> int:
    """A capital says more on a word that training showed without one."""
    if not unit[0].isupper():
        return 0
    word = composed(unit).lower()
    word_seen = word in lower_case
    stem_seen = f"{word[:STEM]}-" in lower_case
    return 1 + word_seen + 2 * stem_seen + 4 * unit.isupper()  # one bit for each


def describe(
    texts: Sequence[str], units: Sequence[Sequence[Span]], lower_case: Set[str]
) -> Described:
    """Texts with no units are left out, but there must be some other."""
    numbers: dict[str, int] = {}
    found = [
        numbers.setdefault(text[start : min(end, start + LONGEST)], len(numbers))
        for text, spans in zip(texts, units)
        for start, end in spans
    ]
    classes, scripts, *own = np.array(list(map(_spelling, numbers)), np.int64)[found].T
    capital = np.array([_capital(unit, lower_case) for unit in numbers], np.int64)[found]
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
    bare_word, bare_sign, bare_kind, size = own[:4]
    word, sign, kind = (_joined(column, gap) for column in (bare_word, bare_sign, bare_kind))
    templates = [
        *([column] for column in own),
        [gaps],
        [capital],
        [before(bare_kind), capital],
        [sign, gaps],
        [word, gaps],
        [before(bare_word), gap],
        [before(bare_sign), gap],
        [before(before(word)), before(word), gap],
        [before(before(size)), before(sign), gap],
        [before(word), word],
        [word, after(word)],
        [before(before(word)), before(word), word],
        [before(sign), sign],
        [before(sign), sign, after(sign)],
        [before(before(sign)), before(sign), sign],
        [before(kind), kind],
        [before(bare_kind)],
        [before(before(bare_kind)), before(bare_kind)],
    ]
    keys = [_joined(*columns, np.int64(i)) for i, columns in enumerate(templates)]
    return Described(np.stack(keys, 1), spaced, bare_kind, classes, scripts, offsets)


def _joined(first: np.ndarray, *rest: np.ndarray | np.int64) -> np.ndarray:
    for column in rest:
        first = first * _MULTIPLIER + column  # which wraps round
    return first
