"""Count a training corpus on top of all that a model has counted before."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corpus import OOV_WORD, TaggedCorpus, Tagset, Vocab, without_boundaries
from tagger.batch import UNTAGGED, Batch
from tagger.errors import log
from tagger.features.sparse import SparseCounts
from tagger.features.text_counts import (
    EarlierCounts,
    TextCounts,
    are_new,
    count_ngrams,
    fingerprints_of,
    with_more,
)
from tagger.features.word_counts import WordCounts
from tagger.settings import Architecture

NEARLY_ALL = 0.98
# Two texts that have less than this share of each in common have it by chance: any two may have
# the sentence "Thanks ."
BY_CHANCE = 0.1


class Counted(NamedTuple):
    words: WordCounts
    text: TextCounts | None  # the handout's models keep none
    earlier: EarlierCounts | None  # None unless the model knows text that the corpus lacks


def no_text_counts(architecture: Architecture) -> TextCounts | None:
    """Return what a new model starts with. A CRF counts trigrams, to make up text from them."""
    if not architecture.cumulative:
        return None
    return TextCounts.empty(order=max(1, architecture.order) if architecture.kind == "hmm" else 2)


def count_corpus(
    corpus: TaggedCorpus, vocab: Vocab, tagset: Tagset, words: WordCounts, text: TextCounts | None
) -> Counted:
    """`words` and `text` are the counts so far, which may be of fewer words and tags."""
    filled, given = corpus.batch(vocab, tagset), corpus.as_given.batch(vocab, tagset)
    has_guesses = corpus.as_given is not corpus
    num_tags = len(without_boundaries(tagset))
    empty = WordCounts.empty(without_boundaries(vocab), vocab.index(OOV_WORD), num_tags)
    if text is None:  # a handout's model, whose counts of words are the largest of any one run
        distinct = corpus.distinct_sentences()
        words = empty.counting(given.select(distinct), words)
        if has_guesses:
            words = words.guessing(filled.select(distinct), given.select(distinct))
        return Counted(words, None, None)

    totals = _Totals(corpus, given, empty, words, text)
    totals.add_new_sentences()
    if has_guesses and corpus.is_taught:
        totals.add_teachers_tags(filled)
        return Counted(totals.words, totals.text, totals.counts_not_in(filled))
    earlier = totals.counts_not_in(given)
    if has_guesses:
        totals.add_own_guesses(filled)
    return Counted(totals.words, totals.text, earlier)


class _Totals:
    """An improved model's counts, as a corpus is added to them."""

    def __init__(
        self,
        corpus: TaggedCorpus,
        given: Batch,
        empty: WordCounts,
        words: WordCounts,
        text: TextCounts,
    ) -> None:
        """`given` is the corpus with only the files' own tags. Elsewhere `filled` is the same with
        a model's guesses in the gaps. `empty` has all the words and tags, and no counts."""
        self.corpus, self.given, self.empty = corpus, given, empty
        self.words, self.text = words, text
        self.fingerprints = self._fingerprints_of(given)
        self.has_gaps = given.tags_per_sentence() < given.lengths
        # A word's features heed each file once, however often it is named.
        self.is_distinct = np.isin(np.arange(len(given)), corpus.distinct_sentences())

    def add_new_sentences(self) -> None:
        is_new = are_new(self.fingerprints, self.text.fingerprints)
        for file in self.corpus.sentences_by_file():
            is_new[file] |= self._are_shared_by_chance(~is_new[file], self.given.lengths[file])

        is_first_count = self.corpus.as_given is self.corpus  # self-training counts it again
        if len(self.text.fingerprints) and is_first_count:
            log.info(f"sentences: {is_new.sum():,} new, {(~is_new).sum():,} counted before")

        if not self.text.complete:
            seem_old = self._seem_counted_in_older_format(is_new)
            self._add(seem_old, np.maximum)
            is_new &= ~seem_old
        self._add(is_new, np.add)

    def _are_shared_by_chance(self, is_known: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Say which of a file's known sentences are only like earlier ones, and so count again.

        They are few and scattered. A file that has grown has its old ones in a row, or at its top.
        """
        is_much_of_file = lengths[is_known].sum() >= BY_CHANCE * lengths.sum()
        if is_much_of_file or is_known.sum() >= BY_CHANCE * len(self.text.fingerprints):
            return np.zeros_like(is_known)
        follows_known = np.append(True, is_known[:-1])
        precedes_known = np.append(is_known[1:], False)
        return is_known & ~follows_known & ~precedes_known

    def _add(self, is_wanted: np.ndarray, combine: np.ufunc) -> None:
        """`combine` takes a count in these sentences and the count so far, and gives the total."""
        new = _where(is_wanted, self.given)
        new_once = _where(is_wanted & self.is_distinct, self.given)
        self.words = self.empty.counting(new_once, self.words, combine)
        self.text = replace(
            self.text,
            fingerprints=with_more(self.text.fingerprints, self.fingerprints[is_wanted]),
            pairs=self.empty.count_pairs(new).merged(self.text.pairs, combine),
            ngrams=self._ngrams(new).merged(self.text.ngrams, combine),
        )

    def _seem_counted_in_older_format(self, is_new: np.ndarray) -> np.ndarray:
        """Formats 1 and 2 had no fingerprints, so judge by counts: of all the files, or of each."""
        if self._overlaps_counts(_where(is_new & self.is_distinct, self.given)):
            return is_new.copy()
        seem_old = np.zeros_like(is_new)
        for file in self.corpus.sentences_by_file():
            sentences = file.start + np.flatnonzero(is_new[file])
            seem_old[sentences] = self._overlaps_counts(self.given.select(sentences))
        return seem_old

    def _overlaps_counts(self, text: Batch) -> bool:
        """Is this text nearly all in the model's, or the reverse?"""
        found, before = self.empty.counting(text, self.empty), self.words.as_given
        if found.has_given_tags:
            old_total, new_total = before.tag_counts.sum(), found.tag_counts.sum()
            shared = found.pairs.merged(before.pairs, np.minimum).counts.sum()
        else:
            old = before.occurrences - before.times_tagged
            old_total, new_total = old.sum(), found.occurrences.sum()
            shared = np.minimum(found.occurrences[: len(old)], old).sum()
        return bool(shared >= max(NEARLY_ALL * min(old_total, new_total), BY_CHANCE * old_total))

    def add_teachers_tags(self, filled: Batch) -> None:
        """The teacher may never come again, so its tags are kept for good, as given ones are."""
        fingerprints = self._fingerprints_of(filled)
        is_new = self.has_gaps & are_new(fingerprints, self.text.fingerprints)
        taught, given = _where(is_new, filled), _where(is_new, self.given)
        pairs = self.empty.count_pairs(taught).less(self.empty.count_pairs(given))
        self.text = replace(
            self.text,
            fingerprints=with_more(self.text.fingerprints, fingerprints[is_new]),
            pairs=pairs.merged(self.text.pairs),
            ngrams=self._ngrams(taught).less(self._ngrams(given)).merged(self.text.ngrams),
        )
        once = is_new & self.is_distinct
        self.words = self.words.guessing(_where(once, filled), _where(once, self.given), np.add)

    def add_own_guesses(self, filled: Batch) -> None:
        """Guesses for all the same text replace the old. Otherwise those for new text are added."""
        if self._has_all_guessed_text():
            not_guessed = self.words.pairs.merged(self.text.pairs, np.minimum).without_zeros()
            self.words = replace(self.words, pairs=not_guessed)
            self.text = self.text.without_guesses()
        is_new = self.has_gaps & are_new(self.fingerprints, self.text.guessed_fingerprints)
        once = is_new & self.is_distinct
        # An older model file may have guesses for this very text, and no fingerprints to say so.
        combine = np.add if self.text.complete else np.maximum
        self.words = self.words.guessing(_where(once, filled), _where(once, self.given), combine)
        ngrams = self._ngrams(_where(is_new, filled)).less(self._ngrams(_where(is_new, self.given)))
        self.text = replace(
            self.text,
            guessed_fingerprints=with_more(
                self.text.guessed_fingerprints, self.fingerprints[is_new]
            ),
            guessed_ngrams=ngrams.merged(self.text.guessed_ngrams),
        )

    def _has_all_guessed_text(self) -> bool:
        guessed = self.text.guessed_fingerprints
        if self.text.complete:
            return bool(np.isin(guessed, self.fingerprints).sum() >= NEARLY_ALL * len(guessed))
        untagged = self.words.occurrences.sum() - self.words.as_given.tag_counts.sum()
        here = (_where(self.is_distinct, self.given).tags == UNTAGGED).sum()
        return bool(here >= NEARLY_ALL * untagged)

    def counts_not_in(self, data: Batch) -> EarlierCounts | None:
        """Return the counts that these sentences do not account for, if there are any."""
        pairs = self.text.pairs.less(self.empty.count_pairs(data))
        ngrams = self.text.ngrams.less(self._ngrams(data))
        guessed_pairs = SparseCounts.empty(*pairs.shape)
        guessed_ngrams = SparseCounts.empty(*ngrams.shape)
        if not self._has_all_guessed_text():
            guessed_pairs = self.words.pairs.less(self.text.pairs)
            guessed_ngrams = guessed_ngrams.merged(self.text.guessed_ngrams)
        earlier = EarlierCounts(pairs, ngrams, guessed_pairs, guessed_ngrams)
        return earlier if earlier.tagged_words else None

    def _fingerprints_of(self, data: Batch) -> np.ndarray:
        return fingerprints_of(self.empty.rows(data.words), data.tags, data.offsets)

    def _ngrams(self, data: Batch) -> SparseCounts:
        return count_ngrams(data, self.empty.num_tags, self.text.order)


def _where(is_wanted: np.ndarray, data: Batch) -> Batch:
    return data.select(np.flatnonzero(is_wanted))
