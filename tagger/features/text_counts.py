"""What an improved model keeps of its training text, so that further training can add to it.

It keeps counts, and a fingerprint of each sentence, but no sentence. The fingerprints tell new
sentences from those that were counted before, so a file that is named again, or that has grown,
adds only what is new.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tagger.batch import UNTAGGED, Batch, given_ngrams, sentence_of
from tagger.features.sparse import SparseCounts
from tagger.packing import Payload, pack_array, unpack_array

_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)  # saved fingerprints depend on it


def count_ngrams(batch: Batch, num_tags: int, order: int) -> SparseCounts:
    """Count the n-grams that are wholly given. The boundary is 0, so that tags can be added."""
    given = given_ngrams(batch, num_tags, order)
    return SparseCounts.tally((num_tags + 1,) * len(given), *(given + 1) % (num_tags + 1))


def fingerprints_of(words: np.ndarray, tags: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return a 64-bit hash of each sentence's word numbers and tag numbers."""
    positions = np.arange(len(words)) - offsets[sentence_of(offsets)]
    hashes = np.zeros(len(words), np.uint64)
    for column in positions + 1, words, tags - UNTAGGED:
        hashes = (hashes + column.astype(np.uint64)) * _MULTIPLIER
        hashes ^= hashes >> np.uint64(29)  # or a sum would not tell which word stood where
    return np.add.reduceat(hashes, offsets[:-1]).view(np.int64)


def are_new(fingerprints: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Say which are not among the `counted`. If one was counted twice, its third copy is new."""
    by_value = np.argsort(fingerprints, kind="stable")
    rising = fingerprints[by_value]
    copies_before = np.arange(len(rising)) - np.searchsorted(rising, rising)
    times_counted = np.searchsorted(counted, rising, "right") - np.searchsorted(counted, rising)
    is_new = np.empty(len(rising), bool)
    is_new[by_value] = copies_before >= times_counted
    return is_new


def with_more(counted: np.ndarray, fingerprints: np.ndarray) -> np.ndarray:
    return np.sort(np.append(counted, fingerprints))


@dataclass(frozen=True, eq=False)
class TextCounts:
    """Totals over all the training so far. A file that was named twice in a run counts twice."""

    # Of the tags that the files or a teacher gave
    fingerprints: np.ndarray  # in rising order, with a sentence's as often as it was counted
    pairs: SparseCounts  # (V, k): words with their tags
    ngrams: SparseCounts  # with the boundary first
    # Of the model's own guesses. Their pairs are in its `WordCounts`.
    guessed_fingerprints: np.ndarray  # of the sentences as they were given
    guessed_ngrams: SparseCounts

    complete: bool = True  # not if some counts come from a model file that had no fingerprints

    @classmethod
    def empty(cls, order: int) -> "TextCounts":
        none, no_ngrams = np.zeros(0, np.int64), SparseCounts.empty(*[1] * (order + 1))
        return cls(none, SparseCounts.empty(1, 1), no_ngrams, none, no_ngrams)

    @property
    def order(self) -> int:
        return len(self.ngrams.shape) - 1

    def without_guesses(self) -> "TextCounts":
        none, no_ngrams = np.zeros(0, np.int64), SparseCounts.empty(*self.ngrams.shape)
        return replace(self, guessed_fingerprints=none, guessed_ngrams=no_ngrams)

    def packed(self) -> Payload:
        return {
            "fingerprints": pack_array(self.fingerprints),
            "pairs": self.pairs.packed(),
            "ngrams": self.ngrams.packed(),
            "guessed_fingerprints": pack_array(self.guessed_fingerprints),
            "guessed_ngrams": self.guessed_ngrams.packed(),
            "complete": self.complete,
        }

    @classmethod
    def unpacked(cls, data: Payload) -> "TextCounts":
        return cls(
            unpack_array(data["fingerprints"]),
            SparseCounts.unpacked(data["pairs"]),
            SparseCounts.unpacked(data["ngrams"]),
            unpack_array(data["guessed_fingerprints"]),
            SparseCounts.unpacked(data["guessed_ngrams"]),
            data["complete"],
        )


class EarlierCounts(NamedTuple):
    """The part of a model's counts that the corpus now in training does not have."""

    pairs: SparseCounts
    ngrams: SparseCounts
    guessed_pairs: SparseCounts
    guessed_ngrams: SparseCounts

    @property
    def all_pairs(self) -> SparseCounts:
        return self.pairs.merged(self.guessed_pairs)

    @property
    def tagged_words(self) -> int:
        return int(self.pairs.counts.sum() + self.guessed_pairs.counts.sum())
