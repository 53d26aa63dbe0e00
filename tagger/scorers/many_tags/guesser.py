"""p(tag | spelling) for hundreds of tags: a word's vector times a tag's, both sums of parts."""

from math import ceil

import numpy as np
import torch
from torch import Tensor, nn

from tagger.inference.shortlist import blocks
from tagger.layers.config import ModelConfig
from tagger.layers.tag_vectors import TagVectors
from tagger.layers.word_vectors import Description, WordVectors
from tagger.scorers.awesome_hmm import RARE
from tagger.training.descent import descend
from tagger.training.optimizer import Adam

WIDTH, HIDDEN = 48, 96
PASSES, MIN_UPDATES, BATCH_SIZE, LEARNING_RATE = 6, 100, 256, 0.02
DROPOUT, WARM_UP, SMOOTHING = 0.3, 0.1, 0.01


class Guesser(nn.Module):
    """It is fitted when made, always from the same seed, and fixed while the HMM trains."""

    prior: Tensor  # (tags,): the mean guess over the rare words
    total: Tensor  # and the sum over all the words but OOV

    def __init__(self, config: ModelConfig, members: Tensor) -> None:
        super().__init__()
        self.word_counts = word_counts = config.word_counts
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            torch.default_generator.manual_seed(0)
            self.words = WordVectors(config, members, WIDTH)
            self.hidden = nn.Sequential(
                nn.Linear(WIDTH, HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, WIDTH)
            )
            self.tags = TagVectors(members, WIDTH)
            self.bias = nn.Parameter(torch.from_numpy(np.log1p(word_counts.pairs.kinds(1))).float())
            rare = word_counts.rare_words(RARE)
            if len(rare) and not config.loading:
                self._fit(rare)
        self.eval().requires_grad_(False)
        self.register_buffer("prior", self.bias.double().softmax(0))
        self.register_buffer("total", torch.zeros_like(self.prior))
        if not config.loading:
            self.prior = self._sum(rare) / len(rare) if len(rare) else self.prior
            self.total = self._sum(
                np.flatnonzero(np.arange(len(word_counts.words)) != word_counts.oov)
            )

    def vectors(self, description: Description) -> Tensor:
        vectors = nn.functional.dropout(self.words(description), DROPOUT, self.training)
        return vectors + self.hidden(vectors)

    def forward(self, vectors: Tensor, tags: Tensor) -> Tensor:
        """Given words' and tags' vectors, return the scores whose softmax is p(tag | spelling)."""
        return torch.addmm(self.bias, vectors, tags.T)

    def _sum(self, words: np.ndarray) -> Tensor:
        vectors, tags = self.vectors(self.words.vocabulary), self.tags()
        total = torch.zeros_like(self.prior)
        for block in blocks(words, len(tags)):
            total += self(vectors[block], tags).softmax(1).sum(0)
        return total.clamp(min=1e-30)

    def _fit(self, rare: np.ndarray) -> None:
        """Maximise the likelihood of the rare words' tags, each word having its vote."""
        pairs = self.word_counts.pairs
        kept = np.isin(pairs.index[0], rare)
        words, tags = pairs.index[0][kept], torch.from_numpy(pairs.index[1][kept])
        shares = pairs.counts[kept] / self.word_counts.times_tagged[words]
        votes = torch.from_numpy(shares * self.word_counts.votes(words)).float()
        passes = max(PASSES, ceil(MIN_UPDATES / ceil(len(words) / BATCH_SIZE)))
        batches = [b for _ in range(passes) for b in torch.randperm(len(words)).split(BATCH_SIZE)]

        def find_gradients(batch: Tensor) -> None:
            vectors = self.vectors(self.words.vocabulary.take(words[batch.numpy()]))
            guesses = self(vectors, self.tags()).log_softmax(1)
            right = guesses.gather(1, tags[batch, None])[:, 0]
            (-votes[batch] @ right.lerp(guesses.mean(1), SMOOTHING) / BATCH_SIZE).backward()

        descend(Adam(self.parameters()), batches, find_gradients, LEARNING_RATE, warm_up=WARM_UP)
