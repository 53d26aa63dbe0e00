"""Lists of names, and the features that a token gets from the names that it lies in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tagger.batch import TokenFeatures, offsets_of, sentence_of
from tagger.features.letters import mixed
from tagger.features.span_hashes import SpanHashes
from tagger.packing import Payload, pack_array, unpack_array

MOST_TOKENS = 32  # in a match, so that no text takes more than linear time
LONGEST_ENDING, SHORTEST_STEM = 2, 4  # in letters, of a name that matches with an ending added
LISTED = "Listed"  # opens the name of each feature. Those of columns open in lower case

# What an entry is. A word of a longer name says something alone too, as a surname does.
ROLES = ("name", "first word", "later word")
NAME, FIRST_WORD, LATER_WORD = range(len(ROLES))
# How the text differs from the entry.
FITS = ("as listed", "in another case", "with an ending")
AS_LISTED, OTHER_CASE, WITH_ENDING = range(len(FITS))
PLACES = ("only", "first", "inner", "last")
ONLY, FIRST, INNER, LAST = range(len(PLACES))


class Names(NamedTuple):
    names: list[str]
    types: list[str]  # one for each


class Matches(NamedTuple):
    """Each array has a value for each match of an entry with some tokens."""

    starts: np.ndarray
    lengths: np.ndarray
    entries: np.ndarray
    fits: np.ndarray

    def select(self, wanted: np.ndarray) -> "Matches":
        return Matches(*(array[wanted] for array in self))


@dataclass(frozen=True, eq=False)
class Gazetteer:
    """It holds hashes, and no names. The first four arrays have a value for each entry."""

    keys: np.ndarray  # the hash in any case, in rising order
    spellings: np.ndarray  # the exact hash
    type_numbers: np.ndarray
    roles: np.ndarray
    prefixes: np.ndarray  # the hashes of all that a longer name starts with, in rising order
    types: list[str]

    @classmethod
    def of(cls, blocks: Iterable[Names]) -> "Gazetteer":
        """The names come in blocks, so that memory need not hold all their letters at once."""
        types: dict[str, int] = {}
        entries, prefixes = [np.empty((4, 0), np.uint64)], [np.empty(0, np.uint64)]
        for names, kinds in blocks:
            numbers = [types.setdefault(kind, len(types)) for kind in kinds]
            text = SpanHashes(names)
            entries.append(_entries(text, np.array(numbers, np.uint64)))
            prefixes.append(_prefixes(text))
        keys, spellings, type_numbers, roles = _distinct(np.concatenate(entries, 1))
        starts = _sorted_set(np.concatenate(prefixes))
        small = type_numbers.astype(np.uint16), roles.astype(np.uint8)
        return cls(keys, spellings, *small, prefixes=starts, types=list(types))

    @property
    def size(self) -> int:
        """The number of names."""
        return int((self.roles == NAME).sum())

    @cached_property
    def _key_set(self) -> "_HashSet":
        return _HashSet(self.keys)

    @cached_property
    def _prefix_set(self) -> "_HashSet":
        return _HashSet(self.prefixes)

    def match(self, words: Sequence[str], offsets: np.ndarray) -> Matches:
        """Find the entries in some sentences, by growing every span while a name starts with it."""
        text = SpanHashes(words)
        room = offsets[1:][sentence_of(offsets)] - np.arange(len(words))  # to the sentence's end
        starts, found = np.arange(len(words)), []
        for length in range(1, MOST_TOKENS + 1):
            first, last = text.offsets[starts], text.offsets[starts + length]
            found.append(self._look_up(text, starts, length, ending=0))
            for ending in range(1, LONGEST_ENDING + 1):
                has_stem = last - ending >= first + SHORTEST_STEM
                has_stem &= last - ending > text.offsets[starts + length - 1]
                found.append(self._look_up(text, starts[has_stem], length, ending))
            starts = starts[self._prefix_set.find(text.in_any_case(first, last))]
            starts = starts[room[starts] > length]
            if not len(starts):
                break
        return Matches(*map(np.concatenate, zip(*found)))

    def _look_up(self, text: SpanHashes, starts: np.ndarray, length: int, ending: int) -> Matches:
        first, last = text.offsets[starts], text.offsets[starts + length] - ending
        keys = text.in_any_case(first, last)
        spans = self._key_set.find(keys)
        lowest = np.searchsorted(self.keys, keys[spans])
        counts = np.searchsorted(self.keys, keys[spans], "right") - lowest
        entries = np.repeat(lowest, counts) + _counting_up(counts)
        spans = np.repeat(spans, counts)
        is_exact = text.exact(first[spans], last[spans]) == self.spellings[entries]
        fits = np.where(is_exact, WITH_ENDING if ending else AS_LISTED, OTHER_CASE)
        matches = Matches(starts[spans], np.full(len(spans), length), entries, fits)
        # Anything less alike would mostly match by chance.
        return matches.select(is_exact | ((self.roles[entries] == NAME) & (not ending)))

    def features(self, matches: Matches, num_tokens: int) -> TokenFeatures:
        """Give each token of a match its place in it, once with the match's type and once without.

        A name within a longer one, as `York` is in `New York`, gives none.
        """
        matches = matches.select(~self._are_covered(matches, num_tokens))
        steps = _counting_up(matches.lengths)
        each = matches.select(np.repeat(np.arange(len(matches.starts)), matches.lengths))
        is_first, is_last = steps == 0, steps == each.lengths - 1
        places = np.select([is_first & is_last, is_first, is_last], [ONLY, FIRST, LAST], INNER)

        shape = num_tokens, len(ROLES), len(FITS), len(PLACES), len(self.types) + 1
        untyped = each.starts + steps, self.roles[each.entries], each.fits, places
        types = self.type_numbers[each.entries], np.full(len(steps), len(self.types))
        cells = [np.ravel_multi_index((*untyped, kinds), shape) for kinds in types]
        tokens, codes = np.divmod(_sorted_set(np.concatenate(cells)), np.prod(shape[1:]))
        codes, numbers = np.unique(codes, return_inverse=True)
        names = list(map(self._feature_name, *np.unravel_index(codes, shape[1:])))
        offsets = offsets_of(np.bincount(tokens, minlength=num_tokens))
        return TokenFeatures(names, numbers, np.ones(len(numbers), np.float32), offsets)

    def _are_covered(self, matches: Matches, num_tokens: int) -> np.ndarray:
        """Say which matches lie within a longer name in its listed case, with any ending."""
        ends = matches.starts + matches.lengths
        covers = (self.roles[matches.entries] == NAME) & (matches.fits != OTHER_CASE)
        reach = np.zeros(num_tokens + 1, np.int64)  # at i + 1, of the names that start at i
        np.maximum.at(reach, matches.starts[covers] + 1, ends[covers])
        from_before = np.maximum.accumulate(reach)[matches.starts]
        return (from_before >= ends) | (reach[matches.starts + 1] > ends)

    def _feature_name(self, role: int, fit: int, place: int, kind: int) -> str:
        name = f"{LISTED} {ROLES[role]}, {FITS[fit]}, {PLACES[place]} token"
        return f"{name}: {self.types[kind]}" if kind < len(self.types) else name

    def packed(self) -> Payload:
        arrays = {one.name: getattr(self, one.name) for one in fields(self) if one.name != "types"}
        return {name: pack_array(array) for name, array in arrays.items()} | {"types": self.types}

    @classmethod
    def unpacked(cls, data: Payload) -> "Gazetteer":
        arrays = {name: unpack_array(array) for name, array in data.items() if name != "types"}
        return cls(**arrays, types=data["types"])


def _entries(text: SpanHashes, type_numbers: np.ndarray) -> np.ndarray:
    """Return rows of keys, spellings, types and roles, for the names and for their words."""
    name_of_word = np.searchsorted(text.offsets, text.word_starts, "right") - 1
    word_ends = np.append(text.word_starts[1:], text.offsets[-1])
    is_first = text.word_starts == text.offsets[name_of_word]
    is_part = ~is_first | (word_ends < text.offsets[name_of_word + 1])
    starts = np.concatenate([text.offsets[:-1], text.word_starts[is_part]])
    ends = np.concatenate([text.offsets[1:], word_ends[is_part]])
    types = np.concatenate([type_numbers, type_numbers[name_of_word[is_part]]])
    word_roles = np.where(is_first, FIRST_WORD, LATER_WORD)[is_part]
    roles = np.concatenate([np.full(len(type_numbers), NAME), word_roles]).astype(np.uint64)
    return np.stack([text.in_any_case(starts, ends), text.exact(starts, ends), types, roles])


def _prefixes(text: SpanHashes) -> np.ndarray:
    starts = text.offsets[np.searchsorted(text.offsets, text.run_starts, "right") - 1]
    is_inner = starts < text.run_starts
    return text.in_any_case(starts[is_inner], text.run_starts[is_inner])


def _distinct(entries: np.ndarray) -> np.ndarray:
    """Drop the repeats, and sort the rest by their keys."""
    _, spellings, types, roles = entries
    one_hash = mixed(spellings, types, roles)
    _, firsts = np.unique(one_hash, return_index=True)
    return entries[:, firsts[np.argsort(entries[0, firsts], kind="stable")]]


class _HashSet:
    """A bitmap of the hashes' top bits rejects most absent ones before any binary search."""

    def __init__(self, rising: np.ndarray) -> None:
        self.rising = rising
        self.bits = (16 * len(rising) + 1).bit_length()
        self.flags = np.zeros(1 << self.bits, bool)
        self.flags[self._top_bits(rising)] = True

    def _top_bits(self, hashes: np.ndarray) -> np.ndarray:
        return (mixed(hashes) >> np.uint64(64 - self.bits)).astype(np.int64)

    def find(self, hashes: np.ndarray) -> np.ndarray:
        """Return the places of those hashes that are in the set."""
        places = np.flatnonzero(self.flags[self._top_bits(hashes)])
        nearest = self.rising.take(np.searchsorted(self.rising, hashes[places]), mode="clip")
        return places[nearest == hashes[places]]


def _sorted_set(values: np.ndarray) -> np.ndarray:
    """This is `np.unique`, which is several times slower on numbers that are mostly distinct."""
    values = np.sort(values)
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])


def _counting_up(counts: np.ndarray) -> np.ndarray:
    """Given 2, 3, return 0, 1, 0, 1, 2."""
    return np.arange(counts.sum()) - np.repeat(offsets_of(counts)[:-1], counts)
