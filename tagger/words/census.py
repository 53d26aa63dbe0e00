"""What a model remembers of its training text: how often each word had each tag."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagger.words.batch import UNTAGGED, Batch

WORD_CLASSES = ("known", "seen", "novel")
KNOWN, SEEN, NOVEL = range(3)


@dataclass(frozen=True)
class Census:
    """Counts over V words and k tags. BOS and EOS are not among them, and OOV may be."""

    words: list[str]
    oov: int | None
    tagged: np.ndarray  # (V, k)
    occurrences: np.ndarray  # (V,), with a tag or without

    @classmethod
    def empty(cls, words: list[str], oov: int | None, num_tags: int) -> "Census":
        tagged = np.zeros((len(words), num_tags), np.int32)
        return cls(words, oov, tagged, np.zeros(len(words), np.int32))

    @property
    def num_tags(self) -> int:
        return self.tagged.shape[1]

    def tally(self, batch: Batch) -> np.ndarray:
        """Count how often each word is given each tag in `batch`."""
        words = self.rows(batch.words)
        given = (words < len(self.words)) & (batch.tags != UNTAGGED) & (batch.tags < self.num_tags)
        cells = words[given] * self.num_tags + batch.tags[given]
        return np.bincount(cells, minlength=self.tagged.size).reshape(self.tagged.shape)

    def counting(self, batch: Batch, earlier: "Census") -> "Census":
        """Count `batch`, on top of a census of the first words and tags.

        The larger of the two counts stands, so training twice on one file counts it once.
        """
        tagged, size = self.tally(batch), len(self.words)
        occurrences = np.bincount(self.rows(batch.words), minlength=size)[:size]
        for new, old in (tagged, earlier.tagged), (occurrences, earlier.occurrences):
            corner = new[tuple(map(slice, old.shape))]
            np.maximum(corner, old, out=corner)
        return Census(self.words, self.oov, tagged.astype(np.int32), occurrences.astype(np.int32))

    def rows(self, words: np.ndarray) -> np.ndarray:
        """Map novel words to OOV. With no OOV in the vocabulary, they all become V."""
        stand_in = len(self.words) if self.oov is None else self.oov
        return np.where(words < len(self.words), words, stand_in)

    @cached_property
    def times_tagged(self) -> np.ndarray:
        return self.tagged.sum(1)

    @cached_property
    def tag_counts(self) -> np.ndarray:
        return self.tagged.sum(0)

    def classes(self, words: np.ndarray) -> np.ndarray:
        """Return KNOWN, SEEN or NOVEL for each token (section I.1)."""
        classes = np.where(self.times_tagged.take(words, mode="clip") > 0, KNOWN, SEEN)
        return np.where(words < len(self.words), classes, NOVEL)

    @cached_property
    def _commonest(self) -> np.ndarray:
        overall = self.tag_counts.argmax()
        return np.append(np.where(self.times_tagged > 0, self.tagged.argmax(1), overall), overall)

    def commonest_tags(self, words: np.ndarray) -> np.ndarray:
        """The baseline of section I.3: a word's commonest tag, or else the commonest of all."""
        return self._commonest.take(words, mode="clip")

    def word_probabilities(self) -> np.ndarray:
        """Return p̂(w), with one added to each count. OOV gets the share of words seen once."""
        counts = self.occurrences + 1.0
        if self.oov is not None:
            counts[self.oov] += (self.occurrences == 1).sum()
        return counts / counts.sum()
