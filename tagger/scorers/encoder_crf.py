"""The CRFs whose emission scores come from an encoder: --crf --awesome, and --encoder."""

from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED, Batch
from tagger.features.sparse import SparseCounts
from tagger.inference.lattice import Lattice
from tagger.layers.config import ModelConfig
from tagger.layers.feature_sums import smoothed_log_prob
from tagger.layers.tables import TagScores
from tagger.scorers.awesome_crf import SubwordEncoder
from tagger.scorers.base import Choices
from tagger.scorers.crf_base import Potentials
from tagger.scorers.cumulative_crf import CumulativeScorer
from tagger.scorers.pretrained import PretrainedEncoder
from tagger.settings import Plan
from tagger.training.optimizer import ROW_PACE, Optimizer, RowwiseAdam
from tagger.training.row_limits import LimitedAdam, RowLimit, limit_by_counts
from tagger.training.schedule import passes_per_round

SMOOTHING = 0.1
# The awesome CRF's schedule. A smaller corpus needs more passes, though far fewer updates.
PASSES, AT_SIZE, FEWEST_PASSES = 10, 70_000, 8
SMALL_CORPUS, SMALL_BATCH = 1_000, 16  # in sentences
EVALUATIONS = 5


class EncoderScorer(CumulativeScorer):
    """Emissions are linear in an encoder's vectors, and transitions are constant (footnote 19)."""

    has_table_b = False
    encoder_class: ClassVar[type[SubwordEncoder]] = SubwordEncoder

    def __init__(self, blueprint: ModelConfig) -> None:
        super().__init__(blueprint)
        pretrained = self.architecture.encoder is not None
        self.encoder = PretrainedEncoder(blueprint) if pretrained else self.encoder_class(blueprint)
        self.output = nn.Linear(self.encoder.width, blueprint.num_tags)
        self.transitions = TagScores(blueprint, torch.float32)

    def forward(self, batch: Batch) -> Potentials:
        return Potentials(self.emission_scores(batch), self.transitions()[None])

    def emission_scores(self, batch: Batch) -> Tensor:
        return self.output(self.encoder(batch))

    def context_layers(self) -> list[nn.Module]:
        if not isinstance(self.encoder, SubwordEncoder):  # a transformer's steps are small already
            return [self.transitions]
        layers = self.transitions, self.encoder.lstm, self.encoder.lexicon, self.encoder.given
        return [layer for layer in layers if layer is not None]

    def constant_transitions(self) -> Tensor:
        return self.transitions()


class PretrainedScorer(EncoderScorer):
    def default_plan(self) -> Plan:
        return Plan(lr=2.5e-3, batch_size=16, rounds=2, patience=None, anneal=True)


class AwesomeScorer(EncoderScorer):
    has_auxiliary_objective = True
    adding_pace = 2.0  # which only new words and tags get in full, because of `row_limits`
    least_context_share = 0.01
    usual_passes: ClassVar[int] = PASSES
    row_pace: ClassVar[float] = ROW_PACE

    def auxiliary_objective(self, lattice: Lattice, batch: Batch) -> Tensor:
        """Have the emissions guess smoothed tags alone, which keeps them from growing too sure."""
        alone = smoothed_log_prob(lattice.emissions.float(), batch.tags, SMOOTHING)
        return alone + super().auxiliary_objective(lattice, batch)

    def feature_tables(self) -> list[Tensor]:
        assert isinstance(self.encoder, SubwordEncoder)
        return [self.encoder.embeddings]

    def row_limits(self, new: SparseCounts, earlier: SparseCounts) -> list[RowLimit]:
        """A few sentences may change what is known of their own rare words, and little else."""
        assert isinstance(self.encoder, SubwordEncoder)
        new_uses = self.encoder.count_features(new.totals(0))
        earlier_uses = self.encoder.count_features(earlier.totals(0))
        features = limit_by_counts(self.encoder.embeddings, new_uses, earlier_uses)
        # A change to a suffix or a shape reaches words that the new text says nothing about.
        features.shares[self.encoder.shared_features()] **= 2
        return [
            features,
            limit_by_counts(self.output.weight, new.totals(1), earlier.totals(1)),
            limit_by_counts(self.output.bias, new.totals(1), earlier.totals(1)),
        ]

    def make_optimizer(self, plan: Plan) -> Optimizer | None:
        if plan.optimizer != "adam":
            return None
        if self._row_limits:
            return LimitedAdam(self.parameters(), self._row_limits)
        return RowwiseAdam(self.parameters(), self.row_pace)

    def default_plan(self) -> Plan:
        average = self.architecture.has("averaging")
        return Plan(lr=8e-3, rounds=PASSES, patience=None, anneal=True, average=average)

    def batch_size_for(self, sentences: int) -> int:
        return SMALL_BATCH if sentences < SMALL_CORPUS else Plan.batch_size

    def usual_plan(self, plan: Plan, data: Batch, asked: Choices) -> Plan:
        """Fit the minibatches, the rounds and the evaluations to the size of the corpus."""
        sentences = len(self.sentences_to_draw(data, plan))
        if not (plan.anneal and sentences):
            return plan
        if "batch_size" not in asked:
            plan = plan.but(batch_size=self.batch_size_for(sentences))
        if asked.keys() & {"rounds", "iterations"}:
            return plan
        counts = np.bincount(data.tags[data.tags != UNTAGGED])
        size = 1 + counts.sum() - counts.max()  # the commonest tag, such as O, teaches little
        passes = self.usual_passes * (AT_SIZE / size) ** (1 / 4)
        each = passes_per_round(plan, sentences)
        rounds = max(2, round(max(passes, FEWEST_PASSES) / each))
        interval = max(1, rounds // EVALUATIONS) * each * sentences
        return plan.but(rounds=rounds, eval_interval=plan.eval_interval or interval)
