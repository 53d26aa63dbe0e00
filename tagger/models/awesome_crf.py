"""The awesome CRF: summed embeddings of a word's features, read by a biLSTM."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import torch
from torch import Tensor, nn

from tagger.layers.blueprint import Blueprint
from tagger.layers.features import dropped, summed
from tagger.layers.lstm import BiLSTM
from tagger.layers.tables import WordScores
from tagger.models.recipe import Recipe
from tagger.settings import Plan
from tagger.words.batch import Batch
from tagger.words.spelling import Columns, FeatureIndex, Relatives, affix_columns

EMBEDDING = 128
INITIAL_SCALE = 0.02  # small, since a rare feature keeps much of its starting noise
DROPOUT = 0.4
WORD_DROPOUT = 1.0  # a word tagged c times hides its identity with probability 1 / (1 + c)
FEATURE_DROPOUT = 0.1
IDENTITY_COLUMNS = 2


class SubwordEncoder(nn.Module):
    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self.architecture, self.census = blueprint.architecture, blueprint.census
        self.relatives = Relatives(self.census) if self.architecture.has("relatives") else None
        self.index = FeatureIndex(blueprint.resources.setdefault("features", []))
        if not blueprint.loading:
            known = [self.census.words[w] for w in np.flatnonzero(self.census.times_tagged)]
            columns = list(self._describe(known).items())
            self.index.add(dict(columns[:IDENTITY_COLUMNS]))
            self.index.add(dict(columns[IDENTITY_COLUMNS:]), min_words=2)
        self.embeddings = nn.Parameter(INITIAL_SCALE * torch.randn(len(self.index), EMBEDDING))
        one_hot = blueprint.lexicon is None
        self.lexicon = None if one_hot else WordScores(blueprint, EMBEDDING, torch.float32)
        hidden = self.architecture.rnn_dim
        self.lstm = BiLSTM(EMBEDDING, hidden) if hidden else None
        self.width = EMBEDDING + 2 * hidden
        self.dropout = DROPOUT if self.architecture.has("dropout") else 0.0

    @cached_property
    def features(self) -> np.ndarray:
        """The vocabulary's features, with shape (words, templates)."""
        return self.index.look_up(self._describe(self.census.words))

    def _describe(self, words: Sequence[str]) -> Columns:
        columns: Columns = {"word": words, "lower": [word.lower() for word in words]}
        if self.architecture.has("spelling"):
            columns |= affix_columns(words)
        return columns | self.relatives.columns(words) if self.relatives else columns

    def forward(self, batch: Batch) -> Tensor:
        """Return a vector for each token, with shape (tokens, width)."""
        vectors = dropped(self._embed(batch), self.dropout, self.training)
        if self.lstm is None:
            return vectors
        states = dropped(self.lstm(vectors, batch.offsets), self.dropout, self.training)
        return torch.cat([vectors, states], 1)

    def _embed(self, batch: Batch) -> Tensor:
        words = batch.words
        features = self.features.take(words, axis=0, mode="clip")
        if batch.novel_words:
            novel = words >= len(self.features)
            described = self.index.look_up(self._describe(batch.novel_words))
            features[novel] = described[words[novel] - len(self.features)]
        if self.training and self.dropout:
            counts = self.census.times_tagged.take(words, mode="clip")
            hidden = torch.rand(len(words)).numpy() * (WORD_DROPOUT + counts) < WORD_DROPOUT
            features[hidden, :IDENTITY_COLUMNS] = 0
            features[torch.rand(features.shape).numpy() < FEATURE_DROPOUT] = 0
        numbers = torch.from_numpy(features).to(self.embeddings.device)
        vectors = summed(self.embeddings, numbers, self.training)
        if self.lexicon is None:
            return vectors
        rows = self.census.rows(words).clip(max=len(self.features) - 1)
        return vectors + self.lexicon(torch.from_numpy(rows).to(vectors.device))


class AwesomeCRF(Recipe):
    rnn_dim, encoder = 128, SubwordEncoder

    def default_plan(self) -> Plan:
        average = self.architecture.has("averaging")
        return Plan(lr=8e-3, rounds=20, patience=None, anneal=True, average=average)
