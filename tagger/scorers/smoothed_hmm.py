"""The plain HMM's recipe: its smoothing, its novel words, and how its steps are sized."""

from math import ceil, inf
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED, Batch
from tagger.inference.rows import add_rows
from tagger.layers.config import ModelConfig, inherit
from tagger.layers.matrices import Tables
from tagger.layers.tables import forbid_empty_sentence, roll
from tagger.scorers.recipe import Recipe
from tagger.settings import Plan, Smoothing
from tagger.training import smoothing, stepwise
from tagger.training.optimizer import NaturalGradient
from tagger.training.stopping import Monitor

RAW_WEIGHT = 0.1  # untagged text would otherwise pull the tags away from their meanings
KNOWN_WORD_WEIGHT = 0.05
SEEN_WORD_WEIGHT = 0.03  # small, so that such a word's contexts in the untagged text can outvote it


class SmoothedHMM(Recipe):
    rnn_dim = 0
    smoothing: Smoothing | None = None  # after a random start

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.countable = model.config.lexicon is None and not self.architecture.tag_dim

    def look_up(self, batch: Batch, log_b: Tensor) -> Tensor:
        """Return log p(word | tag) for each token, with shape (tokens, tags)."""
        if self.word_counts.oov is None:  # then a novel word is impossible
            log_b = nn.functional.pad(log_b, (0, 0, 0, 1), value=-inf)
        rows = torch.from_numpy(self.word_counts.rows(batch.words))
        return log_b.index_select(0, rows.to(log_b.device))

    def sum_by_word(self, batch: Batch, values: Tensor) -> Tensor:
        """Turn a row for each token into a row for each word of the vocabulary."""
        rows = torch.from_numpy(self.word_counts.rows(batch.words)).to(values.device)
        table = values.new_zeros(len(self.word_counts.words) + 1, self.word_counts.num_tags)
        add_rows(table, rows, values.detach())
        return table[:-1]

    def as_tables(self, a: np.ndarray, b: np.ndarray) -> Tables:
        a_, b_ = (torch.from_numpy(table).to(self.model.device, torch.float64) for table in (a, b))
        return forbid_empty_sentence(a_, 0), b_

    def count_and_normalise(self, data: Batch, choice: Smoothing) -> None:
        self.model.maximise(self.model.count(data), self.pseudo_counts(data, choice))

    def pseudo_counts(self, data: Batch, choice: Smoothing) -> Tables:
        """Return what smoothing adds to the counts."""
        moves = smoothing.count_transitions(
            data, self.word_counts.num_tags, self.architecture.order
        )
        a = smoothing.for_transitions(moves, self.architecture, choice.transition)
        if choice.emission is None:
            return self.as_tables(a, self._back_off_emissions())
        return self.as_tables(a, np.full(self.word_counts.pairs.shape, choice.emission))

    def _back_off_emissions(self) -> np.ndarray:
        """Share each tag's singleton count among the words, mostly those never seen with a tag."""
        word_counts, weights = self.word_counts, self.word_counts.word_probabilities()
        weights[word_counts.times_tagged > 0] *= KNOWN_WORD_WEIGHT
        weights /= weights.sum()
        weights[(word_counts.times_tagged == 0) & (word_counts.occurrences > 0)] *= SEEN_WORD_WEIGHT
        # Tags with many words seen once, like nouns, are the ones that take new words.
        return np.outer(weights, (word_counts.tagged == 1).sum(0) + smoothing.FLOOR)

    @torch.no_grad()
    def carry_over(self, old: ModelConfig, scorer: Any, data: Batch) -> None:
        """New words and tags start from their smoothed counts. The old keep their parameters."""
        if old.word_counts.pairs.shape != self.word_counts.pairs.shape:
            self.count_and_normalise(data, Smoothing())
            scorer.assign(*scorer())  # puts the old scores on the same scale
        inherit(self.model.scorer.transitions, scorer.transitions)
        inherit(self.model.scorer.emissions, scorer.emissions)

    def default_plan(self) -> Plan:
        return self._sgd_plan("natural" if self.countable and self.model.smoothing else "adam")

    def _sgd_plan(self, optimizer: str) -> Plan:
        if optimizer == "adam":
            return Plan(lr=0.1 if self.model.config.lexicon is None else 0.02, batch_size=64)
        return Plan(lr=0.5, patience=2, optimizer=optimizer) if optimizer == "natural" else Plan()

    def plan(self, data: Batch, asked: dict[str, Any]) -> Plan:
        plan = (usual := self.default_plan()).but(**asked)
        if plan.optimizer != usual.optimizer and not plan.by_counting:
            plan = self._sgd_plan(plan.optimizer).but(**asked)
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

    def drawn(self, data: Batch, plan: Plan) -> np.ndarray:
        """Tagged sentences matter only through their counts. Those give natural steps an exact
        gradient, where minibatches of them would add noise and nothing else."""
        others = np.flatnonzero(data.tags_per_sentence() < data.lengths)
        return others if plan.optimizer == "natural" and len(others) else np.arange(len(data))

    def fit(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        self.model.smoothing = plan.smoothing or self.model.smoothing
        prior, steps, drawn = self._prior(data, plan), None, self.drawn(data, plan)
        if plan.by_counting:
            return self.model.run_em(data, plan, prior, monitor)
        if plan.optimizer == "natural":
            steps = self._natural_steps(self.model.expected_counts(data, plan)[0], prior, plan.reg)
            a, b = self.model.count(data.select(np.setdiff1d(np.arange(len(data)), drawn)))
            prior = a + prior[0], b + prior[1]
            if stepwise.suits(self.model, plan):
                shortcut = stepwise.Stepwise(self.model, plan, prior, steps)
                return shortcut.run(data.select(drawn), monitor)
        return self.model.run_sgd(data.select(drawn), plan, prior, monitor, steps)

    @torch.no_grad()
    def _prior(self, data: Batch, plan: Plan) -> Tables:
        """Return the pseudo-counts for a training run. Zeros stay zeros, unless EM is given a λ."""
        otherwise = Smoothing() if plan.by_counting else Smoothing(0.0, 0.0)
        prior = self.pseudo_counts(data, self.model.smoothing or otherwise)
        asked = vars(plan.smoothing or Smoothing()).values()
        for pseudo, table, given in zip(prior, self.model.matrices.logs(), asked):
            if given is None or not plan.by_counting:
                pseudo[table == -inf] = 0
        return prior

    @torch.no_grad()
    def _natural_steps(self, counts: Tables, prior: Tables, reg: float) -> NaturalGradient:
        moves = roll((counts[0] + prior[0]).sum(-1, keepdim=True), 1)  # the boundary comes first
        moves = moves if self.architecture.order else moves.sum()
        w_a, w_b = self.model.scorer.transitions.left, self.model.scorer.emissions.theta
        for scores, axis in ((w_a, -1), (w_b, 0)) if reg else ():
            # Softmax ignores a shift, and L2 does not: start from the shift that costs least.
            scores -= scores.masked_fill(scores == -inf, torch.nan).nanmean(axis, True).nan_to_num()
        return NaturalGradient([(w_a, -1, moves), (w_b, 0, (counts[1] + prior[1]).sum(0))], reg)
