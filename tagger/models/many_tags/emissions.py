"""An HMM's emissions for hundreds of tags: the pairs that were seen, and a guess at the rest."""

from collections.abc import Iterable
from functools import cached_property, partial
from math import log

import numpy as np
import torch
from torch import Tensor

from tagger.inference.pruning import choose
from tagger.inference.shortlist import Moves, Shortlist, blocks
from tagger.models.awesome_hmm import GUESS_WEIGHT
from tagger.models.many_tags.guesser import Guesser
from tagger.training.smoothing import FLOOR
from tagger.words.batch import Batch, select_spans
from tagger.words.sparse import SparseCounts

SLOTS, CUTOFF = 10, log(1 / 400)


class Emissions:
    """p(w | t) is c(w, t) plus a pseudo-count, over the tag's total. The pseudo-count is λ, or
    else follows p(t | spelling). A novel word is OOV, times what Bayes' rule makes of its spelling.
    """

    def __init__(self, counts: SparseCounts, guesser: Guesser, lam: float | None) -> None:
        self.counts, self.guesser, self.lam, self.census = counts, guesser, lam, guesser.census
        (size, self.k), oov, prior = counts.shape, self.census.oov, guesser.prior.cpu().numpy()
        self.tags, self.starts = (
            guesser.tags(),
            np.searchsorted(counts.index[0], np.arange(size + 1)),
        )
        singletons = (self.census.occurrences == 1).sum() / 2 + FLOOR
        self.for_oov = (singletons * prior if lam is None else np.full(self.k, lam)) * (
            oov is not None
        )
        pseudo = (
            GUESS_WEIGHT * guesser.total.cpu().numpy() + self.for_oov if lam is None else lam * size
        )
        totals = counts.totals(1) + pseudo
        self.log_totals = np.log(np.where(totals > 0, totals, 1))
        as_oov = self.for_oov + (
            0 if oov is None else counts.get(np.full(self.k, oov), np.arange(self.k))
        )
        with np.errstate(divide="ignore"):
            self.novel_shift = np.log(as_oov / prior) - self.log_totals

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
        rows[words == self.census.oov] = self.for_oov
        cells, offsets = select_spans(self.starts, words)
        owners = np.repeat(np.arange(len(words)), np.diff(offsets))
        rows[owners, self.counts.index[1][cells]] += self.counts.counts[cells]
        return torch.from_numpy(rows).log_()

    def rows(self, batch: Batch, tokens: np.ndarray) -> Tensor:
        """Return log p(w | t) for these tokens and every tag."""
        words = batch.words[tokens]
        novel, rows = words >= len(self.census.words), np.empty((len(words), self.k))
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
        words = blocks(np.arange(len(self.census.words)), self.k)
        candidates, log_counts = _choose(map(self._log_counts, words))
        return candidates, log_counts.numpy() - self.log_totals[candidates]

    def shortlist(self, batch: Batch, moves: Moves) -> Shortlist:
        candidates, scores = (table.take(batch.words, 0, mode="clip") for table in self._dictionary)
        if (novel := batch.words >= len(self.census.words)).any():
            types, tokens = np.unique(batch.words[novel], return_inverse=True)
            vectors = self.guesser.vectors(self.guesser.words.describe(types, batch))
            rows = blocks(np.arange(len(types)), self.k)
            listed, guesses = _choose(self._guess(vectors[block]) for block in rows)
            # The candidates hold nearly all of the guess, so it is normalised over them alone.
            guesses = guesses.log_softmax(1).numpy() + self.novel_shift[listed]
            candidates[novel], scores[novel] = listed[tokens], guesses[tokens]
        emissions = torch.from_numpy(scores)
        return Shortlist(emissions, moves, batch.offsets, candidates, partial(self.rows, batch))


def _choose(parts: Iterable[Tensor]) -> tuple[np.ndarray, Tensor]:
    candidates, scores = zip(*(choose(part, SLOTS, CUTOFF) for part in parts))
    return np.concatenate(candidates), torch.cat(scores).double()
