"""How the improved CRFs add to what they know: gently, and held by an anchor to the rest."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from typing import ClassVar

import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.features.sparse import SparseCounts
from tagger.inference.lattice import Lattice
from tagger.scorers.anchor import Anchor
from tagger.scorers.base import Choices, Scorer
from tagger.scorers.crf_base import CRFScorer
from tagger.settings import Plan
from tagger.training.optimizer import scale_steps, unscale_steps
from tagger.training.row_limits import RowLimit

NEGLIGIBLE = 0.02  # earlier text of this size, beside the corpus, needs no anchor
# The plan for a corpus that is smaller than the earlier text.
BATCH_SIZE = 16
FEWEST_PASSES = 5
FEWEST_ADDING_STEPS = 60


class CumulativeScorer(CRFScorer):
    # What the usual learning rate is multiplied by, for a corpus smaller than the earlier text
    adding_pace: ClassVar[float] = 0.25
    # The least share of a step that the context layers take, however small the corpus is
    least_context_share: ClassVar[float] = 0.1

    _anchor: Anchor | None = None
    _row_limits: Sequence[RowLimit] = ()
    _has_more_to_learn = False  # has it counted sentences that it has not been trained on?

    @abstractmethod
    def emission_scores(self, batch: Batch) -> Tensor:
        """Return each token's score for every tag."""

    @abstractmethod
    def context_layers(self) -> list[nn.Module]:
        """Return the layers that all words share, such as the transitions and any LSTM."""

    def feature_tables(self) -> list[Tensor]:
        """Return the parameters that have a row for each feature, or for each word."""
        return []

    def row_limits(self, new: SparseCounts, earlier: SparseCounts) -> list[RowLimit]:
        """Say how far some tables' rows may move, given each text's (word, tag) counts."""
        return []

    def usual_plan(self, plan: Plan, data: Batch, asked: Choices) -> Plan:
        """Fit the default plan to a corpus that is all or most of the model's text."""
        return plan

    @torch.no_grad()
    def carry_over(self, old: Scorer, data: Batch) -> None:
        super().carry_over(old, data)
        self._has_more_to_learn = True
        if self.earlier and isinstance(old, CumulativeScorer):
            # Row 0 has stood in for every unknown feature, so a copy of it changes no score.
            for table, old_table in zip(self.feature_tables(), old.feature_tables()):
                table[len(old_table) :] = table[0]

    def plan(self, data: Batch, asked: Choices, trained: bool) -> Plan:
        if trained:  # shrinking suits a random start, and would wear away what has been learned
            asked = {"decay": 0.0, **asked}
        new_words = data.num_tagged_words()
        may_diverge = asked.get("optimizer") == "sgd"
        if new_words and (self.earlier or self._has_more_to_learn) and not may_diverge:
            asked = {"keep_start": False, **asked}  # or the dev set could veto what is new
        plan = super().plan(data, asked, trained)
        is_small = self.earlier is not None and len(data.words) < self.earlier.tagged_words
        if trained and new_words and is_small and plan.anneal:
            return self._plan_for_adding(plan, data, asked)
        return self.usual_plan(plan, data, asked)

    def _plan_for_adding(self, usual: Plan, data: Batch, asked: Choices) -> Plan:
        plan = usual.but(lr=self.adding_pace * usual.lr, batch_size=BATCH_SIZE).but(**asked)
        if asked.keys() & {"rounds", "iterations", "tolerance"}:
            return plan
        sentences = len(self.sentences_to_draw(data, plan))
        steps_per_pass = ceil(sentences / plan.batch_size)
        passes = max(FEWEST_PASSES, ceil(FEWEST_ADDING_STEPS / steps_per_pass))
        return plan.but(iterations=passes, eval_interval=plan.eval_interval or passes * sentences)

    @contextmanager
    def learning_from(self, data: Batch) -> Iterator[None]:
        new_words, slowed = data.num_tagged_words(), []
        if self.earlier and self.earlier.tagged_words > NEGLIGIBLE * new_words > 0:
            self._anchor = Anchor(self, self.emission_scores, self.earlier, new_words)
            # What all words share moves only as far as the new text's share of all the text.
            share = new_words / (new_words + self.earlier.tagged_words)
            slowed = [p for layer in self.context_layers() for p in layer.parameters()]
            scale_steps(max(self.least_context_share, share), *slowed)
            new_pairs = self.word_counts.count_pairs(data)
            self._row_limits = self.row_limits(new_pairs, self.earlier.all_pairs)
        try:
            yield
        finally:
            unscale_steps(*slowed)
            self._anchor, self._row_limits = None, ()
            self._has_more_to_learn = False

    def auxiliary_objective(self, lattice: Lattice, batch: Batch) -> Tensor | float:
        return self._anchor.objective(batch.num_tagged_words()) if self._anchor else 0.0
