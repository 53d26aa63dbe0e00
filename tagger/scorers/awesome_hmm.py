"""The awesome HMM: second order, with a model of spelling and a tag dictionary."""

from collections.abc import Sequence
from functools import cached_property
from math import inf, log
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED, Batch
from tagger.features.spelling import Columns, FeatureIndex, Relatives, Speller, affix_columns
from tagger.inference.lattice import Lattice
from tagger.inference.rows import without_hopeless
from tagger.layers.config import ModelConfig
from tagger.scorers.smoothed_hmm import RAW_WEIGHT, SmoothedHMM
from tagger.settings import Plan, Smoothing
from tagger.training.optimizer import Adam
from tagger.training.smoothing import FLOOR
from tagger.training.stopping import Monitor

DICTIONARY_CUTOFF = log(1e-4)  # a word's tag is dropped if this much less likely than its best
MIN_TAGS_TO_PRUNE = 7
GUESS_WEIGHT = 0.7  # a word's spelling is worth this many sightings of it
RARE = 30  # words tagged at most this often are the ones that resemble unknown words
STEPS, LEARNING_RATE, REG = 60, 0.3, 0.7  # for fitting the guesser


class AwesomeHMM(SmoothedHMM):
    order, takes_lexicon, smoothing = 2, False, Smoothing()

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        guesser = Guesser(model.config) if self.architecture.has("spelling") else None
        self.guesser = model.scorer.guesser = guesser  # there, it is saved with the parameters

    def look_up(self, batch: Batch, log_b: Tensor) -> Tensor:
        emissions = super().look_up(batch, log_b)
        if self.guesser and batch.novel_words:
            emissions.index_add_(0, *self.guesser.evidence(batch))
        return emissions

    def pruned(self, lattice: Lattice, tags: np.ndarray | None) -> Lattice:
        """Apply the tag dictionary: keep a word's tags whose p(t) p(w | t) is near the best."""
        if not self.architecture.has("dictionary") or lattice.num_tags < MIN_TAGS_TO_PRUNE:
            return lattice
        scores, priors = lattice.emissions, np.log(self.word_counts.tag_counts + 1.0)
        cutoffs = np.full(len(scores), DICTIONARY_CUTOFF)
        if tags is not None:
            cutoffs[tags != UNTAGGED] = -inf
        return lattice._replace(emissions=without_hopeless(scores, priors, cutoffs))

    def unused_parts(self) -> set[str]:
        used = {
            "dictionary": self.word_counts.num_tags >= MIN_TAGS_TO_PRUNE,
            "relatives": self.guesser,
        }
        used["interpolation"] = self.architecture.order == 2
        return {part for part in used if not used[part]}

    def count_and_normalise(self, data: Batch, choice: Smoothing) -> None:
        """Words keep the counts that they had from earlier files, as the guesser's do."""
        moves, emitted = self.model.count(data)
        emitted = emitted.maximum(emitted.new_tensor(self.word_counts.weighted.dense()))
        self.model.maximise((moves, emitted), self.pseudo_counts(data, choice))

    def _back_off_emissions(self) -> np.ndarray:
        """Give each word pseudo-counts that follow p(tag | spelling), and OOV their mean."""
        if not self.guesser:
            return super()._back_off_emissions()
        pseudo = GUESS_WEIGHT * self.guesser.vocabulary_guesses
        if self.word_counts.oov is not None:
            singletons = (self.word_counts.occurrences == 1).sum() / 2 + FLOOR
            pseudo[self.word_counts.oov] = singletons * self.guesser.log_prior.exp().cpu().numpy()
        return pseudo

    def default_plan(self) -> Plan:
        if not self.countable:
            return super().default_plan()
        return Plan("em", lr=0.5, raw_weight=RAW_WEIGHT, rounds=3, patience=1, optimizer="natural")

    def fit(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        if self.model.smoothing is None:  # it has not been started
            self.model.smoothing = choice = plan.smoothing or Smoothing()
            self.count_and_normalise(data, choice)
        super().fit(data, plan, monitor)


class Guesser(nn.Module):
    """A log-linear p(tag | spelling). It is fitted when made, and fixed while the HMM trains."""

    weights: Tensor  # (features, tags)
    log_prior: Tensor  # (tags,): the mean guess over the rare words

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.word_counts = word_counts = config.word_counts
        self.relatives = Relatives(word_counts) if config.architecture.has("relatives") else None
        self.index = FeatureIndex(config.resources.setdefault("features", []))
        rare = word_counts.rare_words(RARE)
        columns = None if config.loading else self._describe([word_counts.words[w] for w in rare])
        self.index.add(columns or {}, min_words=2)
        self.speller = Speller(self._describe, self.index, self.relatives)
        self.register_buffer("weights", torch.zeros(len(self.index), word_counts.num_tags))
        self.register_buffer("log_prior", self.weights[0].double().log_softmax(0))
        if columns and len(rare):
            features = torch.from_numpy(self.index.look_up(columns))
            counts, votes = map(
                torch.from_numpy, (word_counts.tagged[rare], word_counts.votes(rare))
            )
            self._fit(features, counts.float(), votes.float()[:, None])

    def _describe(self, words: Sequence[str]) -> Columns:
        columns = affix_columns(words) | {"bias": ["1"] * len(words)}
        return columns | self.relatives.columns(words) if self.relatives else columns

    def _scores(self, features: Tensor) -> Tensor:
        return nn.functional.embedding_bag(features, self.weights, mode="sum")

    def forward(self, words: Sequence[str]) -> Tensor:
        """Return log p(tag | spelling), with shape (words, tags)."""
        features = torch.from_numpy(self.speller(words)).to(self.weights.device)
        return self._scores(features).double().log_softmax(1)

    def evidence(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Return the novel tokens, and what each one's spelling adds to log p(OOV | tag).

        By Bayes' rule that is log p(tag | spelling) - log p(tag), up to a term free of the tag.
        """
        tokens = np.flatnonzero(batch.words >= len(self.word_counts.words))
        types, inverse = np.unique(batch.words[tokens], return_inverse=True)
        evidence = (self(batch.spell(types, self.word_counts.words)) - self.log_prior)[inverse]
        return torch.from_numpy(tokens).to(evidence.device), evidence

    @cached_property
    def vocabulary_guesses(self) -> np.ndarray:
        return self(self.word_counts.words).exp().cpu().numpy()

    def _fit(self, features: Tensor, counts: Tensor, votes: Tensor) -> None:
        """Maximise the regularised likelihood of the rare words' tags, each with its vote."""
        observed = counts / counts.sum(1, keepdim=True)
        # Turned round, the table lists each feature's words, so the gradient is one more bag sum.
        numbers, places = features.flatten().sort(stable=True)
        words = places // features.shape[1]
        starts = torch.searchsorted(numbers, torch.arange(len(self.index)))
        optimizer = Adam([self.weights])
        for step in range(STEPS):
            surplus = votes * (self._scores(features).softmax(1) - observed)
            gradient = nn.functional.embedding_bag(words, surplus, starts, mode="sum")
            gradient[0] = 0
            self.weights.grad = gradient + 2 * REG * self.weights
            optimizer.step(LEARNING_RATE * (1 - step / STEPS))
        guesses = votes * self._scores(features).double().softmax(1)
        self.log_prior.copy_((guesses.mean(0) / votes.double().mean()).log())
