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
from typing import cast

import numpy as np

from tagger.batch import TokenFeatures, offsets_of

Features = dict[str, float]  # by name, such as "upos=NOUN". Most have the value 1
Pairs = Sequence[tuple[str, float]]  # the items of some Features
Entries = Mapping[str, object]  # a word as a program may give it, as in {"word": "nap", "pos": "V"}

# The first of these keys that a dict has is its word. The later ones are sklearn-crfsuite's usual.
WORD_KEYS = ("word", "form", "token", "text", "w", "w[0]", "word.lower()", "word.lower", "lower")
NO_WORD = "_"  # of a dict with none of them, which is then known by its features alone
EMPTY = "_"
_BETWEEN_ITEMS = re.compile(r"[| ]+")
_MAPPINGS = (dict, Mapping)  # a plain dict is known far sooner by its own class
_ITEM = re.compile(r"[^= ]+=.+")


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


def word_from_dict(entries: Entries) -> WordWithFeatures:
    word_key = _word_key(entries)
    features: Features = {}
    for key, value in entries.items():
        if key != word_key:
            features.update(features_in(str(key), value))
    word = str(entries[word_key]) if word_key else ""
    return WordWithFeatures.of(unicodedata.normalize("NFC", word) or NO_WORD, features)


def _word_key(entries: Entries) -> str | None:
    for key in WORD_KEYS:
        if isinstance(entries.get(key), str):
            return key
    return None


class DictReader:
    """Turns dicts into words that have their features. Equal dicts are read only once."""

    def __init__(self) -> None:
        self._read: dict[tuple[object, ...], WordWithFeatures] = {}

    def word(self, entries: Entries) -> WordWithFeatures:
        key = (*entries, *entries.values())
        try:
            word = self._read.get(key)
        except TypeError:  # it holds a list or a dict
            return word_from_dict(entries)
        if word is None:
            word = self._read[key] = word_from_dict(entries)
        return word


def with_dicts_as_words(sentences: Sequence[Sequence[str | Entries]]) -> Sequence[Sequence[str]]:
    """Only the first word of each sentence is asked whether there are any."""
    first_types = {type(next(iter(words), "")) for words in sentences}
    if not any(issubclass(kind, Mapping) for kind in first_types):
        return cast("Sequence[Sequence[str]]", sentences)
    read = DictReader().word
    return [[read(w) if isinstance(w, _MAPPINGS) else w for w in words] for words in sentences]


def features_of(sentences: Sequence[Sequence[str]]) -> TokenFeatures | None:
    """Number the words' features. Only the first word of each sentence is asked if it has any."""
    if not any(isinstance(next(iter(words), ""), WordWithFeatures) for words in sentences):
        return None
    words = list(chain.from_iterable(sentences))
    # Equal dicts have become one object, whose features are numbered once.
    identities = np.fromiter(map(id, words), np.int64, len(words))
    _, firsts, places = np.unique(identities, return_index=True, return_inverse=True)
    in_order = np.sort(firsts)  # since an object's id is left to chance
    none: Features = {}
    each = [getattr(words[first], "features", none) for first in in_order.tolist()]
    numbering: dict[str, int] = defaultdict(count().__next__)
    numbers = np.fromiter(map(numbering.__getitem__, chain.from_iterable(each)), np.int64)
    values = np.fromiter(chain.from_iterable(map(dict.values, each)), np.float32)
    distinct = TokenFeatures(list(numbering), numbers, values, offsets_of(list(map(len, each))))
    return distinct.select(np.argsort(np.argsort(firsts))[places])


def words_with_features(words: Sequence[str], features: TokenFeatures) -> Iterator[str]:
    """Undo `features_of`."""
    names = [features.names[number] for number in features.numbers.tolist()]
    values = features.values.tolist()
    for word, (start, end) in zip(words, pairwise(features.offsets.tolist())):
        yield WordWithFeatures.of(word, dict(zip(names[start:end], values[start:end])))
