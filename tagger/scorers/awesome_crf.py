"""The awesome CRF: summed embeddings of a word's features, read by a biLSTM."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED, Batch
from tagger.features.spelling import Columns, FeatureIndex, Relatives, Speller, affix_columns
from tagger.layers.config import ModelConfig
from tagger.layers.feature_sums import chances_of_keeping, dropped, smoothed_log_prob, summed
from tagger.layers.lstm import BiLSTM
from tagger.layers.tables import WordScores
from tagger.scorers.recipe import Recipe
from tagger.settings import Plan
from tagger.training.optimizer import RowwiseAdam
from tagger.training.sgd import SGD, passes_per_round
from tagger.training.stopping import Monitor

EMBEDDING = 64
UNRECORDED_EMBEDDING = 128  # of a saved model that does not say
INITIAL_SCALE = 0.02  # small, since a rare feature keeps much of its starting noise
DROPOUT = 0.25
WORD_HIDING = 2.0  # a word tagged c times hides its identity with odds of this to c
FEATURE_HIDING, FEATURE_DROPOUT = 1.0, 0.1
IDENTITY_COLUMNS = 2
SMOOTHING = 0.1
# The schedule. A smaller corpus needs more passes, though far fewer updates.
PASSES, AT_SIZE, FEWEST_PASSES = 10, 70_000, 8
SMALL_CORPUS, SMALL_BATCH = 1_000, 16  # in sentences
EVALUATIONS = 5


class SubwordEncoder(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.architecture, self.word_counts = config.architecture, config.word_counts
        self.relatives = Relatives(self.word_counts) if self.architecture.has("relatives") else None
        resources, hidden = config.resources, self.architecture.rnn_dim
        if "features" not in resources:
            resources |= {"features": [], "embedding": EMBEDDING}
        size = resources.get("embedding", UNRECORDED_EMBEDDING)
        self.index = FeatureIndex(resources["features"])
        if not config.loading:
            known = [
                self.word_counts.words[w] for w in np.flatnonzero(self.word_counts.times_tagged)
            ]
            columns = list(self._describe(known).items())
            self.index.add(dict(columns[:IDENTITY_COLUMNS]))
            self.index.add(dict(columns[IDENTITY_COLUMNS:]), min_words=2)
        self.speller = Speller(self._describe, self.index, self.relatives)
        self.embeddings = nn.Parameter(INITIAL_SCALE * torch.randn(len(self.index), size))
        one_hot = config.lexicon is None
        self.lexicon = None if one_hot else WordScores(config, size, torch.float32)
        self.lstm = BiLSTM(size, hidden) if hidden else None
        self.width = size + 2 * hidden
        self.dropout = DROPOUT if self.architecture.has("dropout") else 0.0

    @cached_property
    def features(self) -> np.ndarray:
        """The vocabulary's features, with shape (words, templates)."""
        return self.speller(self.word_counts.words)

    @cached_property
    def _chances(self) -> np.ndarray:
        """Each feature's chance of being kept, where its word does not hide."""
        known = self.features[self.word_counts.times_tagged > 0]
        chances = chances_of_keeping(known, len(self.index), FEATURE_HIDING)
        chances[known[:, :IDENTITY_COLUMNS]] = 1
        return (1 - FEATURE_DROPOUT) * chances

    def _describe(self, words: Sequence[str]) -> Columns:
        columns: Columns = {"word": words, "lower": [word.lower() for word in words]}
        if self.architecture.has("spelling"):
            columns |= affix_columns(words)
        return columns | self.relatives.columns(words) if self.relatives else columns

    def forward(self, batch: Batch) -> Tensor:
        """Return a vector for each token, with shape (tokens, width)."""
        words, rows = batch.words, None
        if not self.training:  # then a word's tokens are all alike
            words, rows = np.unique(words, return_inverse=True)
        own = vectors = dropped(self._embed(words, batch), self.dropout, self.training)
        if rows is not None:
            own = vectors.index_select(0, torch.from_numpy(rows).to(vectors.device))
        if self.lstm is None:
            return own
        states = self.lstm(vectors, batch.offsets, rows)
        return torch.cat([own, dropped(states, self.dropout, self.training)], 1)

    def _embed(self, words: np.ndarray, batch: Batch) -> Tensor:
        features = self.features.take(words, axis=0, mode="clip")
        if (novel := words >= len(self.features)).any():
            spellings = batch.spell(words[novel], self.word_counts.words)
            features[novel] = self.speller(spellings)
        if self.training and self.dropout:
            counts = self.word_counts.times_tagged.take(words, mode="clip")
            hidden = torch.rand(len(words)).numpy() * (WORD_HIDING + counts) < WORD_HIDING
            features[hidden, :IDENTITY_COLUMNS] = 0
            features *= torch.rand(features.shape).numpy() < self._chances[features]
        numbers = torch.from_numpy(features).to(self.embeddings.device)
        vectors = summed(self.embeddings, numbers, self.training)
        if self.lexicon is None:
            return vectors
        rows = self.word_counts.rows(words).clip(max=len(self.features) - 1)
        return vectors + self.lexicon(torch.from_numpy(rows).to(vectors.device))


class AwesomeCRF(Recipe):
    rnn_dim, encoder = 48, SubwordEncoder

    def objective(self, batch: Batch, share: float) -> Tensor:
        """Equation 34, plus a term that keeps the emissions from growing too sure of themselves."""
        lattice = self.model.lattice(batch)
        alone = smoothed_log_prob(lattice.emissions.float(), batch.tags, SMOOTHING)
        return self.model.log_probs(lattice, batch.tags).sum() + alone

    def run_sgd(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        steps = RowwiseAdam(self.model.parameters()) if plan.optimizer == "adam" else None
        SGD(self.model, self.objective, plan, steps).run(data, monitor)

    def default_plan(self) -> Plan:
        average = self.architecture.has("averaging")
        return Plan(lr=8e-3, rounds=PASSES, patience=None, anneal=True, average=average)

    def plan(self, data: Batch, asked: dict[str, Any]) -> Plan:
        """Fit the minibatches, the rounds and the evaluations to the size of the corpus."""
        plan = super().plan(data, asked)
        if not (plan.anneal and len(drawn := self.drawn(data, plan))):
            return plan
        if len(drawn) < SMALL_CORPUS and "batch_size" not in asked:
            plan = plan.but(batch_size=SMALL_BATCH)
        if asked.keys() & {"rounds", "iterations"}:
            return plan
        counts = np.bincount(data.tags[data.tags != UNTAGGED])
        size = 1 + counts.sum() - counts.max()  # the commonest tag, such as O, teaches little
        passes = PASSES * (AT_SIZE / size) ** (1 / 4)
        each = passes_per_round(plan, len(drawn))
        rounds = max(2, round(max(passes, FEWEST_PASSES) / each))
        interval = max(1, rounds // EVALUATIONS) * each * len(drawn)
        return plan.but(rounds=rounds, eval_interval=plan.eval_interval or interval)
