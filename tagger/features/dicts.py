"""Words that a program gives as dicts of features, as it would to sklearn-crfsuite."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, count, pairwise
from operator import itemgetter
from typing import Any, NamedTuple, cast

import numpy as np

from tagger.batch import TokenFeatures, offsets_of
from tagger.features.given import Features, WordWithFeatures, features_in, features_of, numbered

Entries = Mapping[str, object]  # a word as a program may give it, as in {"word": "nap", "pos": "V"}

# The first of these keys that a dict has is its word. The later ones are sklearn-crfsuite's usual.
WORD_KEYS = ("word", "form", "token", "text", "w", "w[0]", "word.lower()", "word.lower", "lower")
NO_WORD = "_"  # of a dict with none of them, which is then known by its features alone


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
    in_any_case = (key for key in entries if str(key).lower() in WORD_KEYS)
    return next((key for key in in_any_case if isinstance(entries[key], str)), None)


class Described(NamedTuple):
    words: Sequence[Sequence[str]]
    features: TokenFeatures | None  # None if no word is a dict


def read_dicts(sentences: Sequence[Sequence[str | Entries]]) -> Described:
    """Only the first word of each sentence is asked whether there are any."""
    first_types = {type(next(iter(words), "")) for words in sentences}
    if not any(issubclass(kind, Mapping) for kind in first_types):
        return Described(cast("Sequence[Sequence[str]]", sentences), None)
    dicts = cast("Sequence[Sequence[Entries]]", sentences)
    if word_key := _shared_word_key(list(chain.from_iterable(dicts))):
        with suppress(KeyError, TypeError):  # a key is missing, or a list cannot be looked up
            return _by_key(dicts, word_key)
    words = [[word_from_dict(w) if isinstance(w, Mapping) else w for w in s] for s in sentences]
    return Described(words, features_of(words))


def _shared_word_key(tokens: Sequence[Entries]) -> str | None:
    """Return the key of the words, if all the dicts have the same number of other keys."""
    sizes = set(map(len, tokens))
    is_table = isinstance(tokens[0], Mapping) and len(sizes) == 1 and min(sizes) > 1
    return _word_key(tokens[0]) if is_table else None


def _by_key(sentences: Sequence[Sequence[Entries]], word_key: str) -> Described:
    """Read dicts that all have the same keys, as a table. Each distinct value is read once."""
    tokens = list(chain.from_iterable(sentences))
    columns = []
    for key in tokens[0]:
        if key != word_key:
            values: dict[object, int] = defaultdict(count().__next__)
            rows = np.fromiter(map(values.__getitem__, map(itemgetter(key), tokens)), np.int64)
            columns.append(numbered([dict(features_in(str(key), v)) for v in values]).select(rows))
    words: list[Any] = [token[word_key] or NO_WORD for token in tokens]  # `integerize` checks them
    bounds = pairwise(offsets_of(list(map(len, sentences))).tolist())
    return Described([words[start:end] for start, end in bounds], TokenFeatures.joined(columns))
