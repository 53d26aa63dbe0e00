"""Integerized sentences, laid end to end with no padding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

UNTAGGED = -1
MAX_PADDED_TOKENS = 4_096


def offsets_of(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.asarray(lengths, np.int64).cumsum(out=offsets[1:])
    return offsets


def sentence_of(offsets: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(offsets) - 1), offsets[1:] - offsets[:-1])


def select_spans(offsets: np.ndarray, sentences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of these sentences' tokens, and their offsets once put together."""
    lengths = offsets[sentences + 1] - offsets[sentences]
    new_offsets = offsets_of(lengths)
    shifts = np.repeat(offsets[sentences] - new_offsets[:-1], lengths)
    return np.arange(new_offsets[-1]) + shifts, new_offsets


def word_arcs(offsets: np.ndarray) -> np.ndarray:
    """Return the number of the arc into each token, where a sentence of n words has n + 1 arcs."""
    return np.arange(offsets[-1]) + sentence_of(offsets)


def runs(offsets: np.ndarray, max_tokens: int) -> Iterator[tuple[int, int]]:
    """Cut the sentences into runs of at most `max_tokens`. A longer sentence stands alone."""
    first = 0
    while first < len(offsets) - 1:
        fitting = int(np.searchsorted(offsets, offsets[first] + max_tokens, "right")) - 1
        last = max(fitting, first + 1)
        yield first, last
        first = last


def reversal(offsets: np.ndarray) -> np.ndarray:
    """Return the permutation of tokens that turns each sentence round. It is its own inverse."""
    return np.repeat(offsets[:-1] + offsets[1:] - 1, np.diff(offsets)) - np.arange(offsets[-1])


def similar_lengths(
    lengths: np.ndarray, max_tokens: int = MAX_PADDED_TOKENS
) -> Iterator[np.ndarray]:
    """Group sequences, longest first, so that padding each group at most doubles its size."""
    order = np.argsort(-lengths, kind="stable")
    while len(order):
        longest = lengths[order[0]]
        group = order[: max(1, max_tokens // longest)]
        group = group[2 * lengths[group].cumsum() >= longest * np.arange(1, len(group) + 1)]
        yield group
        order = order[len(group) :]


def tag_ngrams(tags: np.ndarray, offsets: np.ndarray, edge: int, order: int) -> list[np.ndarray]:
    """Return the tag n-gram on each arc, as order + 1 arrays, with the earliest tag first.

    A sentence of n words has n + 1 arcs: one into each word and one into EOS. The number
    `edge` stands for BOS in a history and for EOS as an outcome.
    """
    outcomes = np.full(len(tags) + len(offsets) - 1, edge)
    outcomes[word_arcs(offsets)] = tags
    columns = [outcomes]
    for depth in range(order):
        # The EOS of one sentence serves as the BOS of the next, and nothing comes before BOS.
        earlier = np.concatenate((columns[0][-1:], columns[0][:-1]))
        columns.insert(0, np.where(columns[0] == edge, edge, earlier) if depth else earlier)
    return columns


@dataclass(frozen=True)
class TokenFeatures:
    """Any number of named features for each token. Token i has offsets[i] to offsets[i + 1]."""

    names: Sequence[str]
    numbers: np.ndarray  # places in `names`
    values: np.ndarray
    offsets: np.ndarray  # (tokens + 1,)

    @classmethod
    def empty(cls, num_tokens: int) -> "TokenFeatures":
        offsets = np.zeros(num_tokens + 1, np.int64)
        return cls((), np.empty(0, np.int64), np.empty(0, np.float32), offsets)

    @classmethod
    def joined(cls, sources: Sequence["TokenFeatures"]) -> "TokenFeatures":
        """Give each token its features from all of these, which are for the same tokens."""
        order = np.argsort(np.concatenate([sentence_of(s.offsets) for s in sources]), kind="stable")
        shifts = offsets_of([len(source.names) for source in sources])
        return cls(
            names=[name for source in sources for name in source.names],
            numbers=np.concatenate([s.numbers + shift for s, shift in zip(sources, shifts)])[order],
            values=np.concatenate([source.values for source in sources])[order],
            offsets=np.sum([source.offsets for source in sources], 0),
        )

    def select(self, tokens: np.ndarray) -> "TokenFeatures":
        places, offsets = select_spans(self.offsets, tokens)
        return TokenFeatures(self.names, self.numbers[places], self.values[places], offsets)


@dataclass(frozen=True)
class Batch:
    """Sentence i is tokens offsets[i] to offsets[i + 1], and has at least one.

    Words and tags that the model lacks are numbered after its own, so nothing is lost: with a
    vocabulary of V words, word V + i is `novel_words[i]`, and likewise for tags.
    """

    words: np.ndarray  # (tokens,)
    tags: np.ndarray  # (tokens,), UNTAGGED where the text gives none
    offsets: np.ndarray  # (sentences + 1,)
    novel_words: Sequence[str] = ()
    novel_tags: Sequence[str] = ()
    features: TokenFeatures | None = None  # that came with the words, as --features gives them
    known_features: TokenFeatures | None = None  # a cache of those and of gazetteer matches
    keeps_tags: bool = False  # are the tags facts, as in training, and not answers to be found?

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    def num_tagged_words(self) -> int:
        return int((self.tags != UNTAGGED).sum())

    def tags_per_sentence(self) -> np.ndarray:
        return np.diff(offsets_of(self.tags != UNTAGGED)[self.offsets])

    @property
    def all_tagged(self) -> bool:
        return bool((self.tags != UNTAGGED).all())

    def by_supervision(self, raw_weight: float | None) -> Iterator[tuple["Batch", float]]:
        """Yield the tagged, partly tagged and untagged sentences, each group with its weight."""
        given, lengths = self.tags_per_sentence(), self.lengths
        groups = given == lengths, (given > 0) & (given < lengths), given == 0
        for group, weight in zip(groups, (1.0, 1.0, 1.0 if raw_weight is None else raw_weight)):
            if group.any() and weight:
                yield self if group.all() else self.select(np.flatnonzero(group)), weight

    def weighted_size(self, raw_weight: float | None) -> float:
        """Count the tokens and sentence ends, with the weights of `by_supervision`."""
        parts = self.by_supervision(raw_weight)
        return sum(weight * (len(part.words) + len(part)) for part, weight in parts) or 1.0

    def without_tags(self) -> "Batch":
        return replace(self, tags=np.full_like(self.tags, UNTAGGED), novel_tags=())

    def keeping_tags(self) -> "Batch":
        """Have the given tags stand, against any dictionary and in any decoder."""
        return replace(self, keeps_tags=True)

    def filled(self, guesses: np.ndarray) -> "Batch":
        """Take a tag for every token, and put those into the gaps."""
        return replace(self, tags=np.where(self.tags == UNTAGGED, guesses, self.tags))

    def without_novel_tags(self, num_tags: int) -> "Batch":
        return replace(self, tags=np.where(self.tags < num_tags, self.tags, UNTAGGED))

    def spell(self, words: np.ndarray, vocabulary: Sequence[str]) -> list[str]:
        size = len(vocabulary)
        return [vocabulary[w] if w < size else self.novel_words[w - size] for w in words.tolist()]

    def select(self, sentences: np.ndarray) -> "Batch":
        return self._part(*select_spans(self.offsets, sentences))

    def chunks(self, max_tokens: int) -> Iterator["Batch"]:
        if 0 < len(self.words) <= max_tokens:
            yield self
            return
        for first, last in runs(self.offsets, max_tokens):
            tokens = np.arange(self.offsets[first], self.offsets[last])
            yield self._part(tokens, self.offsets[first : last + 1] - self.offsets[first])

    def _part(self, tokens: np.ndarray, offsets: np.ndarray) -> "Batch":
        return replace(
            self,
            words=self.words[tokens],
            tags=self.tags[tokens],
            offsets=offsets,
            features=self.features and self.features.select(tokens),
            known_features=self.known_features and self.known_features.select(tokens),
        )


def given_ngrams(batch: Batch, num_tags: int, order: int) -> np.ndarray:
    """Return the tag n-grams that are wholly given, with a row for each place in them."""
    ngrams = np.stack(tag_ngrams(batch.tags, batch.offsets, num_tags, max(order, 1)))
    return ngrams[:, (ngrams != UNTAGGED).all(0)]
