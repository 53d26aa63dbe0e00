"""What a model remembers of its training text: how often each word had each tag."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagger.batch import UNTAGGED, Batch
from tagger.features.sparse import SparseCounts

WORD_CLASSES = ("known", "seen", "novel")
KNOWN, SEEN, NOVEL = range(3)
# A machine's tag counts for this much, and for less as the given tags grow beyond so many.
MACHINE_WEIGHT, ENOUGH_TAGS = 0.3, 15_000


@dataclass(frozen=True)
class WordCounts:
    """Counts over V words and k tags. BOS and EOS are not among them, and OOV may be."""

    words: list[str]
    oov: int | None
    pairs: SparseCounts  # (V, k): how often each word had each tag
    occurrences: np.ndarray  # (V,), with a tag or without
    given: SparseCounts | None = None  # the pairs that no machine tagged, unless that is all

    @classmethod
    def empty(cls, words: list[str], oov: int | None, num_tags: int) -> "WordCounts":
        pairs = SparseCounts.empty(len(words), num_tags)
        return cls(words, oov, pairs, np.zeros(len(words), np.int32))

    @property
    def num_tags(self) -> int:
        return self.pairs.shape[1]

    @property
    def size(self) -> int:
        """The number of words, apart from OOV."""
        return len(self.words) - (self.oov is not None)

    @cached_property
    def as_given(self) -> "WordCounts":
        """The counts without the tags that a machine gave to untagged text."""
        return self if self.given is None else replace(self, pairs=self.given, given=None)

    @cached_property
    def trust(self) -> float:
        """The more tags were given, the less a machine's can add, and the more they can spoil."""
        return min(1.0, ENOUGH_TAGS / max(1, int(self.as_given.tag_counts.sum())))

    @property
    def machine_weight(self) -> float:
        return MACHINE_WEIGHT * self.trust

    def votes(self, words: np.ndarray) -> np.ndarray:
        """Weigh words as examples of spelling: 1, or less if only a machine has tagged them."""
        return np.where(self.as_given.times_tagged[words] > 0, 1, self.trust)

    @cached_property
    def weighted(self) -> SparseCounts:
        """The pairs, with each of a machine's tags as a fraction of a count."""
        if self.given is None:
            return self.pairs
        weight = self.machine_weight
        return self.pairs.merged(self.given, lambda both, given: given + weight * (both - given))

    @cached_property
    def tagged(self) -> np.ndarray:
        """The pairs as a whole table, which is for small tag sets."""
        return self.pairs.dense(np.int32)

    def given_pairs(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Return the word and the tag of each tagged token."""
        words = self.rows(batch.words)
        given = (words < len(self.words)) & (batch.tags != UNTAGGED) & (batch.tags < self.num_tags)
        return words[given], batch.tags[given]

    def tally(self, batch: Batch) -> np.ndarray:
        """Count how often each word is given each tag in `batch`."""
        (words, tags), (size, k) = self.given_pairs(batch), self.pairs.shape
        return np.bincount(words * k + tags, minlength=size * k).reshape(size, k)

    def count_pairs(self, batch: Batch) -> SparseCounts:
        return SparseCounts.tally(self.pairs.shape, *self.given_pairs(batch))

    def counting(
        self, batch: Batch, earlier: "WordCounts", combine: np.ufunc = np.maximum
    ) -> "WordCounts":
        """Count `batch`, on top of the earlier counts, which may be of fewer words and tags.

        By default the larger of the two counts stands, so a file that comes twice counts once.
        """
        size, found = len(self.words), self.count_pairs(batch)
        occurrences = np.bincount(self.rows(batch.words), minlength=size)[:size]
        corner = occurrences[: len(earlier.words)]
        combine(corner, earlier.occurrences, out=corner)
        pairs = found.merged(earlier.pairs, combine)
        given = earlier.given and found.merged(earlier.given, combine)
        return WordCounts(self.words, self.oov, pairs, occurrences.astype(np.int32), given)

    def guessing(
        self, filled: Batch, original: Batch, combine: np.ufunc = np.maximum
    ) -> "WordCounts":
        """Also count the tags that a machine has put into the gaps of `original`."""
        guesses = replace(filled, tags=np.where(original.tags == UNTAGGED, filled.tags, UNTAGGED))
        given = self.as_given.pairs
        pairs = self.count_pairs(guesses).merged(self.pairs.less(given), combine).merged(given)
        return replace(self, pairs=pairs, given=given)

    def exceeds(self, earlier: "WordCounts") -> bool:
        """Has anything been counted since these earlier counts, or been guessed otherwise?"""
        return bool(
            not np.array_equal(self.pairs.cells, earlier.pairs.cells)
            or not np.array_equal(self.pairs.counts, earlier.pairs.counts)
            or self.as_given.tag_counts.sum() != earlier.as_given.tag_counts.sum()
            or not np.array_equal(self.occurrences, earlier.occurrences)
        )

    def rows(self, words: np.ndarray) -> np.ndarray:
        """Map novel words to OOV. With no OOV in the vocabulary, they all become V."""
        if words.max(initial=0) < len(self.words):
            return words
        stand_in = len(self.words) if self.oov is None else self.oov
        return np.where(words < len(self.words), words, stand_in)

    @cached_property
    def times_tagged(self) -> np.ndarray:
        return self.pairs.totals(0)

    @cached_property
    def tag_counts(self) -> np.ndarray:
        return self.pairs.totals(1)

    @property
    def has_given_tags(self) -> bool:
        return bool(self.as_given.tag_counts.any())

    @property
    def tag_usage(self) -> np.ndarray:
        """How often each tag was given or, if none was, how often a model chose it."""
        return (self.as_given if self.has_given_tags else self).tag_counts

    def rare_words(self, most: int) -> np.ndarray:
        """Return the words tagged at most so often or, if there are none, the rarest."""
        known = np.flatnonzero(self.times_tagged)
        counts = self.times_tagged[known]
        return known[counts <= max(most, counts.min())] if len(known) else known

    def classes(self, words: np.ndarray) -> np.ndarray:
        """Return KNOWN, SEEN or NOVEL for each token (section I.1)."""
        classes = np.where(self.as_given.times_tagged.take(words, mode="clip") > 0, KNOWN, SEEN)
        return np.where(words < len(self.words), classes, NOVEL)

    @cached_property
    def _commonest(self) -> np.ndarray:
        tags, counts = self.pairs.largest(1, len(self.words) + 1)
        return np.where(counts > 0, tags, self.tag_counts.argmax())[:, 0]

    def commonest_tags(self, words: np.ndarray) -> np.ndarray:
        """Return each word's commonest tag, or else the commonest of all."""
        return self._commonest.take(words, mode="clip")

    def baseline_tags(self, words: np.ndarray) -> np.ndarray:
        """The baseline of section I.3, which has no machine's help unless no tag was given."""
        return (self.as_given if self.has_given_tags else self).commonest_tags(words)

    def word_probabilities(self) -> np.ndarray:
        """Return p̂(w), with one added to each count. OOV gets the share of words seen once."""
        counts = self.occurrences + 1.0
        if self.oov is not None:
            counts[self.oov] += (self.occurrences == 1).sum()
        return counts / counts.sum()
