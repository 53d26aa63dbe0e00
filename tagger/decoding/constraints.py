"""A tag dictionary, and tags that are to be kept: first on the lattice, and then on the answer."""

from math import inf

import numpy as np
import torch

import trellis
from tagger.batch import UNTAGGED, Batch, select_spans, sentence_of
from tagger.features.dictionary import Dictionary
from tagger.features.word_counts import WordCounts
from tagger.inference.lattice import ZERO_PENALTY, Lattice
from tagger.inference.tag_sets import TagSets
from tagger.layers.config import ModelConfig
from tagger.settings import JOINT

SENTENCES_AT_ONCE = 200  # whose tokens get a score for every tag


def with_listed_tags(
    lattice: Lattice, batch: Batch, dictionary: Dictionary | None, config: ModelConfig
) -> Lattice:
    """Rule out the tags that the dictionary does not give a word."""
    if dictionary is None:
        return lattice
    sets = dictionary.tag_sets(batch, config.word_counts.words, config.tags)
    return sets.applied(lattice, _log_priors(config))


def with_kept_tags(lattice: Lattice, batch: Batch, config: ModelConfig) -> Lattice:
    """Rule out all but the given tags, if the batch keeps them."""
    if not batch.keeps_tags:
        return lattice
    return _kept_sets(batch, config.tags).applied(lattice, _log_priors(config))


def _log_priors(config: ModelConfig) -> np.ndarray | None:
    return np.log1p(config.word_counts.tag_counts) if config.architecture.kind == "hmm" else None


def _kept_sets(batch: Batch, tags: list[str]) -> TagSets:
    """A tag that the model lacks leaves its token free, unless it is a part of some of its tags."""
    given, rows = np.unique(np.append(UNTAGGED, batch.tags), return_inverse=True)
    table = given[:, None] == np.arange(len(tags))
    for row, number in enumerate(given.tolist()):
        if number < len(tags):
            continue
        if has_gaps(name := batch.novel_tags[number - len(tags)]):
            table[row] = [completed(name, tag) == tag for tag in tags]
        else:  # as NOUN is of NOUN¦Number=Plur
            table[row] = [name in tag.split(JOINT) for tag in tags]
    table[~table.any(1)] = True
    return TagSets(table, rows[1:])


def has_gaps(tag: str) -> bool:
    return "" in tag.split(JOINT)


def completed(kept: str, predicted: str) -> str:
    """A tag of several columns may be kept in part, as `NOUN¦` is. Fill in the rest."""
    if not has_gaps(kept):
        return kept
    columns = zip(kept.split(JOINT), predicted.split(JOINT))
    return JOINT.join(own or other for own, other in columns)


def names_of_tags(predicted: np.ndarray, batch: Batch, tags: list[str]) -> list[str]:
    """Name the predicted tags. One that is kept stands even if the model lacks it."""
    names = np.array(tags, object)[predicted].tolist()
    if batch.keeps_tags:
        for token in np.flatnonzero(batch.tags >= len(tags)).tolist():
            names[token] = completed(batch.novel_tags[batch.tags[token] - len(tags)], names[token])
    return names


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
        sets = sets.overruled_by(_kept_sets(batch, config.tags))
    wrong = np.unique(sentence_of(batch.offsets)[sets.forbid(tags)])
    tags = tags.copy()
    for start in range(0, len(wrong), SENTENCES_AT_ONCE):
        tokens, offsets = select_spans(batch.offsets, wrong[start : start + SENTENCES_AT_ONCE])
        # The decoder's tag scores 1, and the others only enough to break a tie.
        scores = _commonness(config.word_counts, batch.words[tokens]) / np.diff(offsets).max()
        scores[np.arange(len(tokens)), tags[tokens]] = 1
        scores[~sets.of(tokens)] = -inf
        tags[tokens] = _best_tags(scores, offsets, allowed)
    return tags


def _commonness(counts: WordCounts, words: np.ndarray) -> np.ndarray:
    """Return a share below 1 for each word and tag. A tie goes to the commoner tag."""
    times = counts.pairs.rows(words) + counts.tag_counts / (1 + counts.tag_counts.sum())
    return times / (1 + times.sum(1, keepdims=True))


def _best_tags(scores: np.ndarray, offsets: np.ndarray, allowed: np.ndarray | None) -> np.ndarray:
    """The rules of entities, which are `allowed`, give way only where there is no choice."""
    if allowed is None:
        return scores.argmax(1)
    moves = torch.from_numpy(np.where(allowed, 0, -ZERO_PENALTY)[None])
    return trellis.viterbi(Lattice(torch.from_numpy(scores), moves, offsets)).tags.numpy()
