"""Count a training corpus on top of all that a model has counted before."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corpus import OOV_WORD, TaggedCorpus, Tagset, Vocab, without_boundaries
from tagger.batch import UNTAGGED, Batch
from tagger.features.sparse import SparseCounts
from tagger.features.text_counts import EarlierCounts, TextCounts, count_ngrams, fingerprints_of
from tagger.features.word_counts import WordCounts
from tagger.settings import Architecture

NEARLY_ALL = 0.98
# Two texts that have less than this share of their words in common have it by chance: any two
# may have the sentence "Thanks ."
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
    data, given = corpus.batch(vocab, tagset), corpus.as_given.batch(vocab, tagset)
    num_tags = len(without_boundaries(tagset))
    empty = WordCounts.empty(without_boundaries(vocab), vocab.index(OOV_WORD), num_tags)
    distinct = corpus.distinct_sentences()  # a word's features heed each file once

    earlier = None
    if text is None:
        words = empty.counting(given.select(distinct), words)
    else:
        words, text = _with_new_sentences(corpus, given, empty, words, text)
        all_untagged = words.occurrences.sum() - words.as_given.tag_counts.sum()
        has_all_untagged = (given.tags == UNTAGGED).sum() >= NEARLY_ALL * all_untagged
        earlier = _outside(given, words, text, with_guesses=not has_all_untagged)
        if has_all_untagged and given is not data:  # the new guesses take the place of the old
            words, text = words.as_given, text.without_guesses()

    if given is not data:
        words = words.guessing(data.select(distinct), given.select(distinct))
        text = text and _with_guesses(text, data, given, num_tags)
    return Counted(words, text, earlier)


def _with_new_sentences(
    corpus: TaggedCorpus, given: Batch, empty: WordCounts, words: WordCounts, text: TextCounts
) -> tuple[WordCounts, TextCounts]:
    fingerprints = fingerprints_of(empty.rows(given.words), given.tags, given.offsets)
    is_new, lengths = text.lacks(fingerprints), given.lengths
    for file in corpus.sentences_by_file():
        if lengths[file][~is_new[file]].sum() < BY_CHANCE * lengths[file].sum():
            is_new[file] = True
    distinct = corpus.distinct_sentences()
    new, new_once = given.select(np.flatnonzero(is_new)), given.select(distinct[is_new[distinct]])

    combine: np.ufunc = np.add
    if not text.complete and _seems_counted(empty.counting(new_once, empty), words):
        combine = np.maximum
    text = replace(
        text.listing(fingerprints[is_new]),
        pairs=empty.count_pairs(new).merged(text.pairs, combine),
        ngrams=count_ngrams(new, empty.num_tags, text.order).merged(text.ngrams, combine),
    )
    return empty.counting(new_once, words, combine), text


def _seems_counted(found: WordCounts, before: WordCounts) -> bool:
    """With no fingerprints to go by: is either text nearly all in the other?"""
    if found.has_given_tags:
        old_total, new_total = before.as_given.tag_counts.sum(), found.tag_counts.sum()
        shared = found.pairs.merged(before.as_given.pairs, np.minimum).counts.sum()
    else:
        old = before.occurrences - before.as_given.times_tagged
        old_total, new_total = old.sum(), found.occurrences.sum()
        shared = np.minimum(found.occurrences[: len(old)], old).sum()
    return bool(shared >= max(NEARLY_ALL * min(old_total, new_total), BY_CHANCE * old_total))


def _outside(
    given: Batch, words: WordCounts, text: TextCounts, with_guesses: bool
) -> EarlierCounts | None:
    pairs = text.pairs.less(words.count_pairs(given))
    ngrams = text.ngrams.less(count_ngrams(given, words.num_tags, text.order))
    guessed_pairs = SparseCounts.empty(*pairs.shape)
    guessed_ngrams = SparseCounts.empty(*ngrams.shape)
    if with_guesses:
        guessed_pairs = words.pairs.less(words.as_given.pairs)
        guessed_ngrams = guessed_ngrams.merged(text.guessed_ngrams)
    earlier = EarlierCounts(pairs, ngrams, guessed_pairs, guessed_ngrams)
    return earlier if earlier.tagged_words else None


def _with_guesses(text: TextCounts, filled: Batch, given: Batch, num_tags: int) -> TextCounts:
    """The larger count stands, since a machine may tag the same text any number of times."""
    with_guesses = count_ngrams(filled, num_tags, text.order)
    guessed = with_guesses.less(count_ngrams(given, num_tags, text.order))
    return replace(text, guessed_ngrams=guessed.merged(text.guessed_ngrams, np.maximum))
