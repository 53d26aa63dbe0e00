"""Give a model from an older file what format 3 has, as nearly as it can be worked out.

Formats 1 and 2 counted words with their tags, but only the HMM for hundreds of tags counted tag
n-grams. For the others, those are estimated from the parameters. No tag or probability changes:
the counts matter only to further training.
"""

from dataclasses import replace

import numpy as np
import torch

from tagger.model import Model
from tagger.features.sparse import SparseCounts
from tagger.features.text_counts import TextCounts
from tagger.layers.tables import roll
from tagger.scorers.crf_base import CRFScorer
from tagger.scorers.hmm_tables import TableScorer
from tagger.scorers.many_tags.hmm import SparseHMMScorer

STEPS = 60  # of either estimate
SENTENCE_LENGTH = 20  # a CRF has no way to tell


@torch.no_grad()
def estimate_text_counts(model: Model) -> TextCounts:
    scorer, given = model.scorer, model.word_counts.as_given
    if not (given.has_given_tags or model.induced):  # then its tags were a teacher's
        given = model.word_counts
    if isinstance(scorer, SparseHMMScorer):
        counted = scorer.ngrams.table
        ngrams = SparseCounts(counted.shape, counted.cells, counted.counts.astype(np.int64))
    elif isinstance(scorer, TableScorer):
        a = roll(scorer.tables().transitions, 1).exp().numpy()
        ngrams = _rounded(_expected_by_hmm(a, int(given.tag_counts.sum())))
    else:
        assert isinstance(scorer, CRFScorer)
        pairs = _scaled_to_tag_counts(scorer.pair_scores().numpy(), given.tag_counts)
        ngrams = _rounded_keeping_totals(pairs)
    empty = TextCounts.empty(order=len(ngrams.shape) - 1)
    return replace(empty, pairs=given.pairs, ngrams=ngrams, complete=False)


def _expected_by_hmm(a: np.ndarray, num_words: int) -> np.ndarray:
    """Return the n-gram counts of so many words of the HMM's own text. The boundary is first."""
    histories = np.zeros(a.shape[:-1])
    histories.flat[0] = 1
    for _ in range(STEPS):  # towards the share of time that is spent in each history
        after = (histories[..., None] * a).sum(0)
        ended = after[..., 0].sum()
        after[..., 0] = 0
        after.flat[0] = ended  # the next sentence starts
        histories = (histories + after) / 2
    shares = histories[..., None] * a
    return shares * num_words / shares[..., 1:].sum()


def _scaled_to_tag_counts(scores: np.ndarray, tag_counts: np.ndarray) -> np.ndarray:
    """Scale the rows and columns of exp(scores), until each adds up to its tag's count."""
    totals = np.append(np.ceil(tag_counts.sum() / SENTENCE_LENGTH), tag_counts)
    potentials = np.exp(scores.astype(float) - scores.max())
    columns = np.ones(len(totals))
    for _ in range(STEPS):
        rows = totals / (potentials @ columns + 1e-300)
        columns = totals / (rows @ potentials + 1e-300)
    return rows[:, None] * potentials * columns


def _rounded_keeping_totals(counts: np.ndarray) -> SparseCounts:
    """Round each row's running total. Otherwise a rare tag's row would be all zeros, and so might
    the boundary's, and then no sentence could be made up from the counts."""
    running = np.nan_to_num(counts).cumsum(1).round()
    return _rounded(np.diff(running, axis=1, prepend=0))


def _rounded(counts: np.ndarray) -> SparseCounts:
    return SparseCounts.from_dense(np.nan_to_num(counts).round().astype(np.int64))
