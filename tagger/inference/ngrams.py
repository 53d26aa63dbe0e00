"""Transition scores in back-off form, which lists only the trigrams that were seen."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from tagger.inference.shortlist import EMPTY


class NGrams(NamedTuple):
    """The score of t after r s is `bigrams[s, t]` plus the trigram's bonus or, if it has none,
    plus the penalty of its history r s. History 0 stands for all that were never seen."""

    bigrams: np.ndarray  # (k + 1, k + 1), with the boundary last
    histories: np.ndarray  # (k + 1, k + 1): the number of each r s; empty at first order
    penalties: np.ndarray  # for each history
    trigrams: np.ndarray  # history * (k + 1) + t, in rising order
    bonuses: np.ndarray  # for each trigram

    @classmethod
    def first_order(cls, bigrams: np.ndarray) -> "NGrams":
        none = np.zeros(0, np.int64)
        return cls(bigrams, np.zeros((0, 0), np.int32), np.zeros(1), none, np.zeros(0))

    @property
    def order(self) -> int:
        return 2 if self.histories.size else 1

    @property
    def num_tags(self) -> int:
        return len(self.bigrams) - 1

    def scores(self, *ngram: np.ndarray) -> Tensor:
        s, t = ngram[-2:]
        pairs = self.bigrams[s[:, :, None], t[:, None]]
        if self.order == 1:
            return torch.from_numpy(pairs)
        r, s = ngram[0][:, :, None], s[:, None]
        histories = np.where((r != EMPTY) & (s != EMPTY), self.histories[r, s], 0)
        scores = pairs[:, None] + self.penalties[histories][..., None]
        arcs, _, middles = seen = np.nonzero(histories)
        keys = histories[seen].astype(np.int64)[:, None] * len(self.bigrams) + t[arcs]
        if len(keys):
            places = np.searchsorted(self.trigrams, keys).clip(max=len(self.trigrams) - 1)
            listed = pairs[arcs, middles] + self.bonuses[places]
            scores[seen] = np.where(self.trigrams[places] == keys, listed, scores[seen])
        return torch.from_numpy(scores)
