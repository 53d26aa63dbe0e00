"""What every HMM's scorer has in common, whether it keeps whole tables or sparse counts."""

from abc import abstractmethod
from collections.abc import Callable
from math import ceil

import numpy as np
import torch
from torch import Tensor

from tagger.batch import UNTAGGED, Batch
from tagger.features.word_counts import WordCounts
from tagger.inference.lattice import Lattice
from tagger.layers.config import FeatureSet, ModelConfig
from tagger.layers.tables import Tables
from tagger.scorers.base import Scorer, copy_into_corners
from tagger.scorers.feature_guesser import FeatureGuesser
from tagger.settings import Plan, Smoothing
from tagger.training.stopping import Monitor

RAW_WEIGHT = 0.1  # untagged text would otherwise pull the tags away from their meanings

LatticeOf = Callable[[Batch], Lattice]


class HMMScorer(Scorer):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__(config)
        self.feature_guesser = FeatureGuesser.if_needed(config)

    @abstractmethod
    def tables(self) -> Tables:
        """Return log A and log B for the present parameters."""

    @abstractmethod
    def look_up(self, batch: Batch, log_b: Tensor) -> Tensor:
        """Return log p(word | tag) for each token, with shape (tokens, tags)."""

    @property
    def default_smoothing(self) -> Smoothing | None:
        """Return the smoothing of a model that has not been started from counts."""
        return Smoothing() if self.architecture.awesome else None

    def features_for(self, counts: WordCounts) -> FeatureSet:
        """The guesser is fitted afresh, so it comes out the same in whatever order the tagged
        files came. A machine's tags only add to the features that the given ones chose."""
        return FeatureSet() if counts.given is None else super().features_for(counts)

    def spelling_scores(self, words: np.ndarray) -> Tensor:
        """Return scores for p(tag | spelling), given the numbers of words in the vocabulary."""
        return torch.from_numpy(np.log1p(self.word_counts.pairs.kinds(1))).expand(len(words), -1)

    def fit_features(self, text: Batch, old: Scorer | None = None) -> None:
        """Fit the guess from any features. A text that adds to an earlier one only adjusts it."""
        if self.feature_guesser is None:
            return
        pace = 1.0
        if self.earlier and isinstance(old, HMMScorer) and old.feature_guesser:
            copy_into_corners(self.feature_guesser, old.feature_guesser)
            pace = text.num_tagged_words() / (text.num_tagged_words() + self.earlier.tagged_words)
        self.feature_guesser.fit(text, self.spelling_scores, pace)

    def sentences_to_draw(self, data: Batch, plan: Plan) -> np.ndarray:
        """Tagged sentences matter only through their counts. Those give natural steps an exact
        gradient, where minibatches of them would add noise and nothing else."""
        others = np.flatnonzero(data.tags_per_sentence() < data.lengths)
        by_counts = plan.optimizer == "natural" and plan.counts_suffice
        return others if by_counts and len(others) else np.arange(len(data))


class CountScorer(HMMScorer):
    """One whose parameters are counts, of only what was seen. It has no tables for the M step
    in hmm.py to fill, and so does its own counting."""

    countable = True

    @abstractmethod
    def count(self, data: Batch) -> None:
        """Take in the given tags."""

    @abstractmethod
    def run_em(
        self, data: Batch, plan: Plan, monitor: Monitor, lattice_of: LatticeOf | None = None
    ) -> None:
        """`lattice_of` is the model's, which has any dictionary. The default is `shortlist`."""


def fitted_to_corpus(plan: Plan, data: Batch) -> Plan:
    """Settle the weight of untagged text and, for EM, the number of rounds."""
    if plan.raw_weight is None:
        mixed = not plan.by_counting and (data.tags != UNTAGGED).any()
        plan = plan.but(raw_weight=RAW_WEIGHT if mixed else 1.0)
    if not plan.by_counting:
        return plan
    rounds = plan.rounds if plan.iterations is None else plan.iterations
    if plan.max_sentences is not None:
        rounds = min(rounds, ceil(plan.max_sentences / max(1, len(data))))
    if data.all_tagged and plan.iterations is None:  # then the counts never change
        return plan.but(rounds=min(rounds, 1), iterations=min(rounds, 1))
    return plan.but(rounds=rounds)
