"""A tag dictionary, and tags that are to be kept: first on the lattice, and then on the answer."""

from math import inf

import numpy as np
import torch

import trellis
from tagger.batch import Batch, select_spans, sentence_of
from tagger.features.dictionary import Dictionary
from tagger.features.word_counts import WordCounts
from tagger.inference.lattice import ZERO_PENALTY, Lattice
from tagger.inference.shortlist import Shortlist
from tagger.inference.tag_sets import TagSets
from tagger.layers.config import ModelConfig

SENTENCES_AT_ONCE = 200  # whose tokens get a vote for every tag


def with_listed_tags(
    lattice: Lattice, batch: Batch, dictionary: Dictionary | None, config: ModelConfig
) -> Lattice:
    """Rule out the tags that the dictionary does not give a word."""
    if dictionary is None:
        return lattice
    counts = config.word_counts
    log_priors = np.log1p(counts.tag_counts) if config.architecture.kind == "hmm" else None
    return dictionary.tag_sets(batch, counts.words, config.tags).applied(lattice, log_priors)


def with_kept_tags(lattice: Lattice, batch: Batch) -> Lattice:
    """Rule out all but the given tags, if the batch keeps them and the model has them."""
    if not batch.keeps_tags:
        return lattice
    num_tags = lattice.moves.num_tags if isinstance(lattice, Shortlist) else lattice.num_tags
    return lattice.restricted(batch.without_novel_tags(num_tags).tags)


def obeying(
    tags: np.ndarray,
    batch: Batch,
    dictionary: Dictionary | None,
    config: ModelConfig,
    allowed: np.ndarray | None,
) -> np.ndarray:
    """Hold a decoder's answer to both constraints, by changing as few tags as it takes.

    This is for what does not heed the lattice: the baseline, the repair of entities, a subclass's
    own decoder, and a sentence with no possible tagging.
    """
    if dictionary is None and not batch.keeps_tags:
        return tags
    sets = TagSets.free(len(tags), config.num_tags)
    if dictionary:
        sets = dictionary.tag_sets(batch, config.word_counts.words, config.tags)
    if batch.keeps_tags:
        sets = sets.keeping(batch.tags)
    wrong = np.unique(sentence_of(batch.offsets)[sets.forbid(tags)])
    tags = tags.copy()
    for start in range(0, len(wrong), SENTENCES_AT_ONCE):
        tokens, offsets = select_spans(batch.offsets, wrong[start : start + SENTENCES_AT_ONCE])
        votes = _commonness(config.word_counts, batch.words[tokens]) / np.diff(offsets).max()
        votes[np.arange(len(tokens)), tags[tokens]] = 1  # which outweighs all the rest together
        votes[~sets.of(tokens)] = -inf
        tags[tokens] = _most_votes(votes, offsets, allowed)
    return tags


def _commonness(counts: WordCounts, words: np.ndarray) -> np.ndarray:
    """Return a share below 1 for each word and tag. A tie goes to the commoner tag."""
    times = counts.pairs.rows(words) + counts.tag_counts / (1 + counts.tag_counts.sum())
    return times / (1 + times.sum(1, keepdims=True))


def _most_votes(votes: np.ndarray, offsets: np.ndarray, allowed: np.ndarray | None) -> np.ndarray:
    """The rules of entities, which are `allowed`, give way only where the votes leave no choice."""
    if allowed is None:
        return votes.argmax(1)
    moves = torch.from_numpy(np.where(allowed, 0, -ZERO_PENALTY)[None])
    return trellis.viterbi(Lattice(torch.from_numpy(votes), moves, offsets)).tags.numpy()
