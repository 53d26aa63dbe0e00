"""Guess a rare or unknown word's tag from its spelling, with a log-linear model."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.features.blueprint import Blueprint
from tagger.features.spelling import Columns, FeatureIndex, Relatives, affix_columns
from tagger.training.optimizer import Adam

RARE = 30  # words tagged at most this often are the ones that resemble unknown words
STEPS = 60
LEARNING_RATE = 0.3
REG = 0.7


class Guesser(nn.Module):
    """p(tag | spelling). It is fitted once, on word types, and stays fixed while the HMM trains."""

    weights: Tensor  # (features, tags)
    log_prior: Tensor  # (tags,): the mean guess over the rare words

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self.census = census = blueprint.census
        self.relatives = Relatives(census) if blueprint.architecture.has("relatives") else None
        self.index = FeatureIndex(blueprint.resources.setdefault("features", []))
        known = np.flatnonzero(census.times_tagged)
        counts = census.times_tagged[known]
        self.rare = known[counts <= max(RARE, counts.min())] if len(known) else known
        self._fitted = False
        self._guesses: np.ndarray | None = None
        if not blueprint.loading:
            self.index.add(self._describe([census.words[w] for w in self.rare]), min_words=2)
        self.register_buffer("weights", torch.zeros(len(self.index), census.num_tags))
        self.register_buffer("log_prior", self.weights[0].double().log_softmax(0))

    def _describe(self, words: Sequence[str]) -> Columns:
        columns = affix_columns(words) | {"bias": ["1"] * len(words)}
        return columns | self.relatives.columns(words) if self.relatives else columns

    def _features(self, words: Sequence[str]) -> Tensor:
        return torch.from_numpy(self.index.look_up(self._describe(words))).to(self.weights.device)

    def _scores(self, features: Tensor) -> Tensor:
        return nn.functional.embedding_bag(features, self.weights, mode="sum")

    def forward(self, words: Sequence[str]) -> Tensor:
        """Return log p(tag | spelling), with shape (words, tags)."""
        return self._scores(self._features(words)).double().log_softmax(1)

    def evidence(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Return the novel tokens, and what each one's spelling adds to log p(OOV | tag).

        By Bayes' rule that is log p(tag | spelling) - log p(tag), up to a term free of the tag.
        """
        tokens = np.flatnonzero(batch.words >= len(self.census.words))
        types, inverse = np.unique(batch.words[tokens], return_inverse=True)
        evidence = (self(batch.spell(types, self.census.words)) - self.log_prior)[inverse]
        return torch.from_numpy(tokens).to(evidence.device), evidence

    def vocabulary_guesses(self) -> tuple[np.ndarray, np.ndarray]:
        """Return p(tag | spelling) for each word of the vocabulary, and p(tag) for a rare word."""
        if self._guesses is None:
            self._guesses = self(self.census.words).exp().cpu().numpy()
        return self._guesses, self.log_prior.exp().cpu().numpy()

    def fit(self) -> None:
        """Maximise the regularised likelihood of the rare words' tags. Each word has one vote."""
        if self._fitted or not len(self.rare):
            return
        self._fitted = True
        features = self._features([self.census.words[w] for w in self.rare])
        counts = torch.from_numpy(self.census.tagged[self.rare]).to(self.weights)
        observed = counts / counts.sum(1, keepdim=True)
        # Turned round, the table lists each feature's words, so the gradient is one more bag sum.
        numbers, places = features.flatten().sort(stable=True)
        words = places // features.shape[1]
        starts = torch.searchsorted(numbers, torch.arange(len(self.index), device=words.device))
        optimizer = Adam([self.weights.zero_()])
        for step in range(STEPS):
            surplus = self._scores(features).softmax(1) - observed  # expected minus observed
            gradient = nn.functional.embedding_bag(words, surplus, starts, mode="sum")
            gradient[0] = 0
            self.weights.grad = gradient + 2 * REG * self.weights
            optimizer.step(LEARNING_RATE * (1 - step / STEPS))
        self.log_prior.copy_(self._scores(features).double().softmax(1).mean(0).log())
