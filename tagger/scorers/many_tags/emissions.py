"""An HMM's emissions for hundreds of tags: the pairs that were seen, and a guess at the rest."""

from functools import cached_property, partial
from math import log

import numpy as np
import torch
from torch import Tensor

from tagger.batch import Batch, select_spans
from tagger.features.sparse import SparseCounts
from tagger.inference.pruning import choose
from tagger.inference.shortlist import Moves, Rows, Shortlist, blocks
from tagger.scorers.awesome_hmm import GUESS_WEIGHT
from tagger.scorers.many_tags.guesser import Guesser
from tagger.training.smoothing import FLOOR

SLOTS, CUTOFF = 10, log(1 / 200)  # a saved model's answers depend on these


class Emissions:
    """p(w | t) is c(w, t) plus a pseudo-count, over the tag's total. The pseudo-count is λ, or
    else follows p(t | spelling). A novel word is OOV, times what Bayes' rule makes of its spelling.
    """

    def __init__(self, counts: SparseCounts, guesser: Guesser, lam: float | None) -> None:
        self.counts, self.guesser, self.lam, self.word_counts = (
            counts,
            guesser,
            lam,
            guesser.word_counts,
        )
        (size, self.k), oov = counts.shape, self.word_counts.oov
        self.tags, prior = guesser.tags(), guesser.prior.cpu().numpy()
        self.starts = np.searchsorted(counts.index[0], np.arange(size + 1))  # of each word's pairs
        if lam is None:  # OOV's pseudo-counts follow the mean guess
            self.for_oov = prior * ((self.word_counts.occurrences == 1).sum() / 2 + FLOOR)
            totals = GUESS_WEIGHT * guesser.total.cpu().numpy() + self.for_oov * (oov is not None)
        else:
            self.for_oov, totals = np.full(self.k, lam), np.full(self.k, lam * size)
        totals = totals + counts.totals(1)
        self.log_totals = np.log(np.where(totals > 0, totals, 1))
        # What takes log p(t | spelling) to log p(OOV | t) + log p(t | spelling) - log p(t).
        self.novel_shift = np.full(self.k, -np.inf)
        if oov is not None:
            as_oov = self._log_counts(np.array([oov]))[0].numpy() - self.log_totals
            self.novel_shift = as_oov - np.log(prior)

    def _guess(self, vectors: Tensor) -> Tensor:
        return self.guesser(vectors, self.tags).cpu()

    @cached_property
    def _vectors(self) -> Tensor:
        return self.guesser.vectors(self.guesser.words.vocabulary)

    def _log_counts(self, words: np.ndarray) -> Tensor:
        """Return the smoothed counts of words in the vocabulary, with shape (words, tags)."""
        if self.lam is None:
            rows = self._guess(self._vectors[words]).softmax(1).mul_(GUESS_WEIGHT).numpy()
        else:
            rows = np.full((len(words), self.k), self.lam, np.float32)
        rows[words == self.word_counts.oov] = self.for_oov
        cells, offsets = select_spans(self.starts, words)
        owners = np.repeat(np.arange(len(words)), np.diff(offsets))
        rows[owners, self.counts.index[1][cells]] += self.counts.counts[cells]
        return torch.from_numpy(rows).log_()

    def rows(self, batch: Batch, tokens: np.ndarray) -> Tensor:
        """Return log p(w | t) for these tokens and every tag."""
        words = batch.words[tokens]
        novel, rows = words >= len(self.word_counts.words), np.empty((len(words), self.k))
        rows[~novel] = self._log_counts(words[~novel]).numpy() - self.log_totals
        if novel.any():
            vectors = self.guesser.vectors(self.guesser.words.describe(words[novel], batch))
            scores = self._guess(vectors)
            totals = choose(scores, SLOTS, CUTOFF)[1].double().logsumexp(1, keepdim=True)
            rows[novel] = (scores - totals).numpy() + self.novel_shift
        return torch.from_numpy(rows)

    @cached_property
    def _dictionary(self) -> tuple[np.ndarray, np.ndarray]:
        """Each word's candidates, whose p(t) p(w | t) is near its best, and their log p(w | t)."""
        candidates, log_counts = self._choose(self._log_counts, len(self.word_counts.words))
        return candidates, log_counts.numpy() - self.log_totals[candidates]

    def _choose(self, rows: Rows, size: int) -> tuple[np.ndarray, Tensor]:
        # Made beforehand: small results between the large blocks would fragment the heap.
        candidates, scores = np.empty((size, SLOTS), np.int64), np.empty((size, SLOTS))
        for block in blocks(np.arange(size), self.k):
            candidates[block], kept = choose(rows(block), SLOTS, CUTOFF)
            scores[block] = kept.numpy()
        return candidates, torch.from_numpy(scores)

    def shortlist(self, batch: Batch, moves: Moves) -> Shortlist:
        candidates, scores = (table.take(batch.words, 0, mode="clip") for table in self._dictionary)
        if (novel := batch.words >= len(self.word_counts.words)).any():
            types, tokens = np.unique(batch.words[novel], return_inverse=True)
            vectors = self.guesser.vectors(self.guesser.words.describe(types, batch))
            listed, guesses = self._choose(lambda rows: self._guess(vectors[rows]), len(types))
            # The candidates hold nearly all of the guess, so it is normalised over them alone.
            emitted = guesses.log_softmax(1).numpy() + self.novel_shift[listed]
            candidates[novel], scores[novel] = listed[tokens], emitted[tokens]
        emissions = torch.from_numpy(scores)
        return Shortlist(emissions, moves, batch.offsets, candidates, partial(self.rows, batch))
