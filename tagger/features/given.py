"""Features that the user gives with a word: the other columns of its row, or a dict of them.

They travel on the word itself, so whatever passes words along passes their features too.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, count, pairwise
from math import isfinite
from numbers import Real

import numpy as np

from tagger.batch import TokenFeatures, offsets_of

Features = dict[str, float]  # by name, such as "upos=NOUN". Most have the value 1
Pairs = Sequence[tuple[str, float]]  # the items of some Features

EMPTY = "_"
_BETWEEN_ITEMS = re.compile(r"[| ]+")
_ITEM = re.compile(r"[^= /?]+=.+")  # which a URL is not


class WordWithFeatures(str):
    __slots__ = ("features",)
    features: Features

    @classmethod
    def of(cls, word: str, features: Features) -> "WordWithFeatures":
        self = cls(word)
        self.features = features
        return self


@lru_cache(maxsize=1 << 16)
def _features_in_cell(column: str, cell: str) -> Pairs:
    """`Case=Nom|Number=Sing` is two features, which name themselves. `NOUN` takes its column's."""
    cell = unicodedata.normalize("NFC", cell)
    if not _ITEM.fullmatch(cell):
        return [(f"{column.lower()}={cell or EMPTY}", 1.0)]
    items = _BETWEEN_ITEMS.split(cell)
    if not all(map(_ITEM.fullmatch, items)):  # it is one item, such as CRFsuite's w[0]|w[1]=a|b
        items = [cell]
    pairs = (item.partition("=") for item in items)
    return [(f"{name.lower()}={value}", 1.0) for name, _, value in pairs]


def features_in(key: str, value: object) -> Pairs:
    """Read one entry of a dict as sklearn-crfsuite does, except that text is read as a cell is."""
    if isinstance(value, str) or value is None:
        return _features_in_cell(key, value or "")
    if isinstance(value, Real | np.bool_):
        number = float(value)
        return [(key.lower(), number)] if number and isfinite(number) else []  # NaN is pandas' null
    if isinstance(value, Mapping):
        return [pair for inner in value for pair in features_in(f"{key}.{inner}", value[inner])]
    if isinstance(value, list | tuple | set | frozenset):
        return [pair for item in sorted(map(str, value)) for pair in features_in(key, item)]
    remedy = "give a string, a number, a bool, or a list or dict of them"
    raise TypeError(f"cannot read {value!r:.40} as the feature {key}; {remedy}")


def numbered(each: Sequence[Features]) -> TokenFeatures:
    numbering: dict[str, int] = defaultdict(count().__next__)
    numbers = np.fromiter(map(numbering.__getitem__, chain.from_iterable(each)), np.int64)
    values = np.fromiter(chain.from_iterable(map(dict.values, each)), np.float32)
    return TokenFeatures(list(numbering), numbers, values, offsets_of(list(map(len, each))))


def features_of(sentences: Sequence[Sequence[str]]) -> TokenFeatures | None:
    """Number the words' features. Only the first word of each sentence is asked if it has any."""
    if not any(isinstance(next(iter(words), ""), WordWithFeatures) for words in sentences):
        return None
    none: Features = {}
    return numbered([getattr(word, "features", none) for word in chain.from_iterable(sentences)])


def words_with_features(words: Sequence[str], features: TokenFeatures) -> Iterator[str]:
    """Undo `features_of`."""
    names = [features.names[number] for number in features.numbers.tolist()]
    values = features.values.tolist()
    for word, (start, end) in zip(words, pairwise(features.offsets.tolist())):
        yield WordWithFeatures.of(word, dict(zip(names[start:end], values[start:end])))
