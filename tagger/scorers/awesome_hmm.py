"""What the awesome HMM adds to a second-order one: a model of spelling, and a tag dictionary."""

from collections.abc import Sequence
from functools import cached_property
from math import inf, log

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED, Batch
from tagger.features.spelling import FeatureIndex, Relatives, Speller
from tagger.features.word_counts import WordCounts
from tagger.inference.lattice import Lattice
from tagger.inference.rows import without_hopeless
from tagger.layers.config import ModelConfig
from tagger.layers.feature_sums import FeatureUses
from tagger.training.descent import descend
from tagger.training.optimizer import Adam
from tagger.training.smoothing import FLOOR

DICTIONARY_CUTOFF = log(1e-4)  # a word's tag is dropped if this much less likely than its best
MIN_TAGS_TO_PRUNE = 7
GUESS_WEIGHT = 0.7  # a word's spelling is worth this many sightings of it
RARE = 30  # words tagged at most this often are the ones that resemble unknown words
STEPS, LEARNING_RATE, REG = 60, 0.3, 0.7  # for fitting the guesser


def with_dictionary(
    lattice: Lattice,
    word_counts: WordCounts,
    tags: np.ndarray | None,
    cutoff: float = DICTIONARY_CUTOFF,
) -> Lattice:
    """Keep a word's tags whose p(t) p(w | t) is near the best, and all if `tags` gives it one."""
    priors = np.log(word_counts.tag_counts + 1.0)
    cutoffs = np.full(len(lattice.emissions), cutoff)
    if tags is not None:
        cutoffs[tags != UNTAGGED] = -inf
    return lattice._replace(emissions=without_hopeless(lattice.emissions, priors, cutoffs))


class Guesser(nn.Module):
    """A log-linear p(tag | spelling). It is fitted when made, and fixed while the HMM trains."""

    weights: Tensor  # (features, tags)
    log_prior: Tensor  # (tags,): the mean guess over the rare words

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.word_counts = counts = config.word_counts
        relatives = Relatives(counts) if config.architecture.has("relatives") else None
        index = FeatureIndex(config.features.names)
        self.speller = Speller(index, relatives, bias=True)
        rare = counts.rare_words(RARE)
        columns = {} if config.loading else self.speller.describe([counts.words[w] for w in rare])
        index.add(columns, min_words=2)
        self.register_buffer("weights", torch.zeros(len(index), config.num_tags))
        self.register_buffer("log_prior", self.weights[0].double().log_softmax(0))
        if columns and len(rare):
            self._fit(rare, torch.from_numpy(index.look_up(columns)))

    def _scores(self, features: Tensor) -> Tensor:
        return nn.functional.embedding_bag(features, self.weights, mode="sum")

    def forward(self, words: Sequence[str]) -> Tensor:
        """Return log p(tag | spelling), with shape (words, tags)."""
        features = torch.from_numpy(self.speller(words)).to(self.weights.device)
        return self._scores(features).double().log_softmax(1)

    def add_evidence(self, emissions: Tensor, batch: Batch) -> None:
        """Add to each novel token's log p(OOV | tag) what its spelling says.

        By Bayes' rule that is log p(tag | spelling) - log p(tag), up to a term free of the tag.
        """
        vocabulary = self.word_counts.words
        tokens = np.flatnonzero(batch.words >= len(vocabulary))
        types, inverse = np.unique(batch.words[tokens], return_inverse=True)
        evidence = self(batch.spell(types, vocabulary)) - self.log_prior
        emissions.index_add_(0, torch.from_numpy(tokens).to(emissions.device), evidence[inverse])

    @cached_property
    def vocabulary_guesses(self) -> np.ndarray:
        return self(self.word_counts.words).exp().cpu().numpy()

    def pseudo_counts(self) -> np.ndarray:
        """Give each word pseudo-counts that follow p(tag | spelling), and OOV their mean."""
        pseudo = GUESS_WEIGHT * self.vocabulary_guesses
        if self.word_counts.oov is not None:
            singletons = (self.word_counts.occurrences == 1).sum() / 2 + FLOOR
            pseudo[self.word_counts.oov] = singletons * self.log_prior.exp().cpu().numpy()
        return pseudo

    def _fit(self, rare: np.ndarray, features: Tensor) -> None:
        """Maximise the regularised likelihood of the rare words' tags, each with its vote."""
        counts = torch.from_numpy(self.word_counts.tagged[rare]).float()
        observed = counts / counts.sum(1, keepdim=True)
        votes = torch.from_numpy(self.word_counts.votes(rare)).float()[:, None]
        uses = FeatureUses.of(features)

        def find_gradients(_: int) -> None:
            surplus = votes * (self._scores(features).softmax(1) - observed)
            gradient = (2 * REG * self.weights).index_add_(0, uses.features, uses.sums(surplus))
            gradient[0] = 0  # which is no feature
            self.weights.grad = gradient

        descend(Adam([self.weights]), range(STEPS), find_gradients, LEARNING_RATE)
        guesses = votes * self._scores(features).double().softmax(1)
        self.log_prior.copy_((guesses.mean(0) / votes.double().mean()).log())
