"""The awesome CRF's encoder: summed embeddings of a word's features, read by a biLSTM."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.features.spelling import FeatureIndex, Relatives, Speller
from tagger.layers.config import ModelConfig
from tagger.layers.feature_sums import chances_of_keeping, dropped, hidden_by_count, summed
from tagger.layers.lstm import BiLSTM
from tagger.layers.tables import WordScores
from tagger.layers.token_vectors import FeatureVectors

INITIAL_SCALE = 0.02  # small, since a rare feature keeps much of its starting noise
DROPOUT = 0.25
WORD_HIDING = 2.0  # a word tagged c times hides its identity with odds of this to c
FEATURE_HIDING, FEATURE_DROPOUT = 1.0, 0.1
IDENTITY_COLUMNS = 2


class SubwordEncoder(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.architecture, self.word_counts = config.architecture, config.word_counts
        size, hidden = config.features.embedding, self.architecture.rnn_dim
        relatives = Relatives(self.word_counts) if self.architecture.has("relatives") else None
        self.index = FeatureIndex(config.features.names)
        affixes = self.architecture.has("spelling")
        self.speller = Speller(self.index, relatives, identity=True, affixes=affixes)
        if not config.loading:
            tagged = np.flatnonzero(self.word_counts.times_tagged)
            described = self.speller.describe([self.word_counts.words[w] for w in tagged])
            columns = list(described.items())
            self.index.add(dict(columns[:IDENTITY_COLUMNS]))
            self.index.add(dict(columns[IDENTITY_COLUMNS:]), min_words=2)
        self.embeddings = nn.Parameter(INITIAL_SCALE * torch.randn(len(self.index), size))
        one_hot = config.lexicon is None
        self.lexicon = None if one_hot else WordScores(config, size, torch.float32)
        self.lstm = BiLSTM(size, hidden) if hidden else None
        self.given = FeatureVectors.if_needed(config, size)
        self.width = size + 2 * hidden
        self.dropout = DROPOUT if self.architecture.has("dropout") else 0.0

    @cached_property
    def features(self) -> np.ndarray:
        """The vocabulary's features, with shape (words, templates)."""
        return self.speller(self.word_counts.words)

    def count_features(self, word_counts: np.ndarray) -> np.ndarray:
        """Return how often each feature occurs in a text that has each word so many times."""
        weights = np.repeat(word_counts, self.features.shape[1])
        return np.bincount(self.features.ravel(), weights, len(self.index))

    def shared_features(self) -> Tensor:
        """Say of each feature whether many words may have it, as they may any but an identity."""
        is_shared = torch.ones(len(self.index), dtype=torch.bool)
        is_shared[self.features[:, :IDENTITY_COLUMNS].ravel()] = False
        is_shared[0] = True  # which stands for any unknown feature
        return is_shared

    @cached_property
    def _chances(self) -> np.ndarray:
        """Each feature's chance of being kept, where its word does not hide."""
        known = self.features[self.word_counts.times_tagged > 0]
        chances = chances_of_keeping(known, len(self.index), FEATURE_HIDING)
        chances[known[:, :IDENTITY_COLUMNS]] = 1
        return (1 - FEATURE_DROPOUT) * chances

    def forward(self, batch: Batch) -> Tensor:
        """Return a vector for each token, with shape (tokens, width)."""
        words, rows = batch.words, None
        if not self.training:  # then a word's tokens are all alike
            words, rows = np.unique(words, return_inverse=True)
        hidden = self.hidden_words(batch) if self.training and self.dropout else None
        vectors = self._embed(words, batch, hidden)
        if self.given:  # columns and names differ between the tokens of a word
            vectors, rows = _of_tokens(vectors, rows) + self.given(batch, hidden), None
        vectors = dropped(vectors, self.dropout, self.training)
        parts = self.direct_inputs(_of_tokens(vectors, rows), batch)
        if self.lstm:
            states = self.lstm(vectors, batch.offsets, rows)
            parts.append(dropped(states, self.dropout, self.training))
        return torch.cat(parts, 1)

    def hidden_words(self, batch: Batch) -> np.ndarray:
        """Choose the training tokens that are to pass for novel words."""
        return hidden_by_count(self.word_counts, batch.words, WORD_HIDING)

    def hide(self, features: np.ndarray, hidden: np.ndarray) -> None:
        """Clear those of the hidden tokens' features that a novel word would not have."""
        features[hidden, :IDENTITY_COLUMNS] = 0

    def direct_inputs(self, own: Tensor, batch: Batch) -> list[Tensor]:
        """Given each token's own vector, return what its tags are scored by, beside the LSTM."""
        return [own]

    def _embed(self, words: np.ndarray, batch: Batch, hidden: np.ndarray | None) -> Tensor:
        features = self.features.take(words, axis=0, mode="clip")
        if (novel := words >= len(self.features)).any():
            spellings = batch.spell(words[novel], self.word_counts.words)
            features[novel] = self.speller(spellings)
        if hidden is not None:
            self.hide(features, hidden)
            features[torch.rand(features.shape).numpy() >= self._chances[features]] = 0
        numbers = torch.from_numpy(features).to(self.embeddings.device)
        vectors = summed(self.embeddings, numbers, self.training)
        if self.lexicon is None:
            return vectors
        rows = self.word_counts.rows(words).clip(max=len(self.features) - 1)
        return vectors + self.lexicon(torch.from_numpy(rows).to(vectors.device))


def _of_tokens(vectors: Tensor, rows: np.ndarray | None) -> Tensor:
    if rows is None:
        return vectors
    return vectors.index_select(0, torch.from_numpy(rows).to(vectors.device))
