"""What a rare word's columns, and the names that it lies in, add to an awesome HMM's guess.

The guess from spelling is log-linear, and these are more of its features. They differ from one
token of a word to the next, so they cannot go into B, and are added to the token's emissions.
"""

from collections.abc import Callable
from math import ceil

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED, Batch
from tagger.layers.config import ModelConfig
from tagger.layers.token_vectors import summed_features
from tagger.scorers.awesome_hmm import RARE
from tagger.training.descent import descend
from tagger.training.optimizer import Adam

WIDTH = 32
PASSES, MIN_UPDATES, BATCH_SIZE, LEARNING_RATE = 5, 100, 256, 0.03
# The guess from spelling has been fitted on these same words, and so is too sure of them.
SPELLING_WEIGHT = 0.6

Guess = Callable[[np.ndarray], Tensor]  # scores for p(tag | spelling), of words of the vocabulary


class FeatureGuesser(nn.Module):
    """A token's score for a tag is the sum of its features' vectors, times the tag's vector.

    It is fitted when text is counted, always from the same seed, and fixed while the HMM trains.
    """

    features: Tensor
    tags: Tensor

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.config, self.word_counts = config, config.word_counts
        start = torch.randn(config.num_tags, WIDTH, generator=torch.Generator().manual_seed(0))
        self.register_buffer("features", torch.zeros(len(config.features.tokens), WIDTH))
        self.register_buffer("tags", start / WIDTH**0.5)

    @classmethod
    def if_needed(cls, config: ModelConfig) -> "FeatureGuesser | None":
        return cls(config) if len(config.features.tokens) else None

    def are_rare(self, words: np.ndarray) -> np.ndarray:
        times = self.word_counts.as_given.times_tagged
        return (words >= len(times)) | (times.take(words, mode="clip") <= RARE)

    def evidence(self, batch: Batch) -> Callable[[np.ndarray], Tensor]:
        """Return a function that gives some tokens' log p(tag | features) - log p(tag)."""
        index, counts = self.config.features.tokens, self.word_counts
        index.check(batch)
        found = index.find(batch, counts.words)
        weights = found.values * np.repeat(self.are_rare(batch.words), np.diff(found.offsets))
        vectors = summed_features(self.features, found, weights)
        log_prior = torch.from_numpy(np.log1p(counts.pairs.kinds(1))).to(vectors).log_softmax(0)

        def rows(tokens: np.ndarray) -> Tensor:
            scores = vectors[tokens] @ self.tags.T
            return (scores - (scores + log_prior).logsumexp(1, keepdim=True)).double()

        return rows

    def fit(self, text: Batch, guess: Guess, pace: float = 1.0) -> None:
        """Maximise the likelihood of the rare words' tags, each word having one vote."""
        index, counts = self.config.features.tokens, self.word_counts
        words = counts.rows(text.words).clip(max=len(counts.words) - 1)
        examples = np.flatnonzero((text.tags != UNTAGGED) & self.are_rare(text.words))
        if not len(examples):
            return
        votes = 1 / np.bincount(words[examples], minlength=len(counts.words)).clip(min=1)
        found = index.find(text, counts.words)
        random = np.random.default_rng(0)
        steps = ceil(len(examples) / BATCH_SIZE)
        passes = range(max(PASSES, ceil(MIN_UPDATES / steps)))
        batches = [b for _ in passes for b in np.array_split(random.permutation(examples), steps)]
        features, tags = (array.cpu().clone().requires_grad_() for array in self.buffers())

        def find_gradients(tokens: np.ndarray) -> None:
            own, sees_no_list = found.select(tokens), random.random(len(tokens)) < index.list_hiding
            chances = index.chances_of_keeping(own, np.ones(len(tokens), bool), sees_no_list)
            weights = own.values * (random.random(len(chances)) < chances)
            scores = summed_features(features, own, weights, sparse=True) @ tags.T
            scores = scores + SPELLING_WEIGHT * guess(words[tokens]).to(scores)
            right = torch.from_numpy(text.tags[tokens])
            losses = nn.functional.cross_entropy(scores, right, reduction="none")
            (losses @ torch.from_numpy(votes[words[tokens]]).float()).backward()

        with torch.enable_grad():
            descend(Adam([features, tags]), batches, find_gradients, pace * LEARNING_RATE)
        self.features.copy_(features.detach())
        self.tags.copy_(tags.detach())
