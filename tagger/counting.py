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
        return Counted(totals.words, totals.text, totals.outside(filled))
    earlier = totals.outside(given)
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
        """`given` is the corpus without any guesses, and `empty` has all the words and tags."""
        self.corpus, self.given, self.empty = corpus, given, empty
        self.words, self.text = words, text
        self.fingerprints = self._fingerprints_of(given)
        self.has_gaps = given.tags_per_sentence() < given.lengths
        # A word's features heed each file once, however often it is named.
        self.is_distinct = np.isin(np.arange(len(given)), corpus.distinct_sentences())

    def add_new_sentences(self) -> None:
        is_new, lengths = are_new(self.fingerprints, self.text.fingerprints), self.given.lengths
        for file in self.corpus.sentences_by_file():
            shared = lengths[file][~is_new[file]]
            is_little_of_file = shared.sum() < BY_CHANCE * lengths[file].sum()
            if is_little_of_file and len(shared) < BY_CHANCE * len(self.text.fingerprints):
                is_new[file] = True
        new, new_once = _where(is_new, self.given), _where(is_new & self.is_distinct, self.given)

        is_first_count = self.corpus.as_given is self.corpus  # self-training counts it again
        if len(self.text.fingerprints) and is_first_count:
            log.info(f"sentences: {len(new):,} new, {len(self.given) - len(new):,} counted before")

        combine: np.ufunc = np.add
        if not self.text.complete and self._seems_counted(new_once):
            combine = np.maximum
        self.words = self.empty.counting(new_once, self.words, combine)
        self.text = replace(
            self.text,
            fingerprints=with_more(self.text.fingerprints, self.fingerprints[is_new]),
            pairs=self.empty.count_pairs(new).merged(self.text.pairs, combine),
            ngrams=self._ngrams(new).merged(self.text.ngrams, combine),
        )

    def _seems_counted(self, text: Batch) -> bool:
        """With no fingerprints to go by: is this text nearly all in the model's, or the reverse?"""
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
            lasting = self.words.pairs.merged(self.text.pairs, np.minimum).without_zeros()
            self.words, self.text = replace(self.words, pairs=lasting), self.text.without_guesses()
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

    def outside(self, data: Batch) -> EarlierCounts | None:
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
