"""The awesome CRF, and --encoder, for hundreds of tags.

The emission scores alone are the first pass. They are trained to guess each tag by itself too, so
that the few they rank highest hold the right one. The CRF then weighs those candidates together.
"""

from math import log
from typing import ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.inference.lattice import Lattice
from tagger.inference.ngrams import NGrams
from tagger.inference.pruning import choose
from tagger.inference.shortlist import Moves, Shortlist, blocks
from tagger.layers.config import ModelConfig
from tagger.layers.feature_sums import smoothed_log_prob
from tagger.layers.tables import forbid_empty_sentence, roll
from tagger.layers.tag_vectors import TagVectors, membership
from tagger.scorers import memory
from tagger.scorers.base import Choices
from tagger.scorers.crf_base import Potentials
from tagger.scorers.cumulative_crf import CumulativeScorer
from tagger.scorers.many_tags.encoders import ContextEncoder
from tagger.settings import Plan
from tagger.system.memo import is_remembering, remembered
from tagger.training.schedule import passes_per_round

SLOTS, CUTOFF = 8, log(1e-4)  # a saved model's answers depend on these
MOVE_WIDTH = 32  # unless --tag-dim gives it
SMOOTHING = 0.05  # of the first pass's targets


class TagProducts(NamedTuple):
    """A tag's score after an earlier one is the dot product of two vectors (section C.3)."""

    earlier: list[Tensor]  # (k + 1, width) for each place in the history, the furthest first
    later: Tensor

    @property
    def order(self) -> int:
        return len(self.earlier)

    @property
    def num_tags(self) -> int:
        return len(self.later) - 1

    def scores(self, *ngram: np.ndarray) -> Tensor:
        *earlier, later = (
            nn.functional.embedding(torch.from_numpy(tags % len(table)).to(table.device), table)
            for tags, table in zip(ngram, [*self.earlier, self.later])
        )
        *far, near = (vectors @ later.mT for vectors in earlier)
        return far[0][:, :, None] + near[:, None] if far else near


class FirstPass:
    """Scores any of a batch's tokens for all the tags."""

    def __init__(self, tokens: Tensor, tags: Tensor) -> None:
        self.tokens, self.tags = tokens, tags  # the vectors of both

    def __call__(self, tokens: np.ndarray) -> Tensor:
        rows = torch.tensor(tokens, device=self.tokens.device)
        return self.tokens.index_select(0, rows) @ self.tags.T


class PartsScorer(CumulativeScorer):
    has_table_b = False
    has_auxiliary_objective = True
    fewest_passes: ClassVar[int] = 10

    def __init__(self, config: ModelConfig) -> None:
        super().__init__(config)
        members = membership(config)
        self.encoder = ContextEncoder(config, members)
        self.width = self.architecture.tag_dim or MOVE_WIDTH
        self.moves = TagVectors(members, (max(1, self.architecture.order) + 1) * self.width)
        self.boundary = nn.Parameter(torch.zeros(1, self.moves.own.shape[1]))

    def _first_pass(self, batch: Batch) -> FirstPass:
        """The tags' vectors are those that went into the tokens', so a word favours its own."""
        return FirstPass(self.encoder(batch), self.encoder.tokens.tags())

    @remembered
    def _products(self) -> TagProducts:
        *earlier, later = torch.cat([self.moves(), self.boundary]).split(self.width, 1)
        return TagProducts(earlier if self.architecture.order else [0 * earlier[0]], later)

    def constant_transitions(self) -> Tensor:
        """Return the whole table, which neither training nor tagging needs."""
        products = self._products()
        memory.check_whole_table(self.architecture, products.num_tags)
        every_tag = np.arange(products.num_tags + 1)[None]
        return forbid_empty_sentence(products.scores(*[every_tag] * (products.order + 1))[0])

    def pair_scores(self) -> Tensor:
        products = self._products()
        return roll(forbid_empty_sentence(products.earlier[-1] @ products.later.T), 1)

    def forward(self, batch: Batch) -> Potentials:
        """Return the scores of all the tags, for `model.lattice`."""
        return Potentials(self.emission_scores(batch), self.constant_transitions()[None])

    def emission_scores(self, batch: Batch) -> Tensor:
        return self._first_pass(batch)(np.arange(len(batch.words)))

    def context_layers(self) -> list[nn.Module]:
        layers = self.moves, self.encoder.narrow, self.encoder.lstm, self.encoder.tokens.given
        return [layer for layer in layers if layer is not None]

    def feature_tables(self) -> list[Tensor]:
        return [self.encoder.tokens.words.features, self.encoder.tokens.identities]

    def shortlist(self, batch: Batch) -> Shortlist:
        first_pass, candidates, kept_scores = self._first_pass(batch), [], []
        # In training, Σ log p(given tag | words) by the first pass alone. It is added up while the
        # candidates are chosen, since the scores are too costly to work out twice.
        alone: Tensor | float = 0.0
        for tokens in blocks(np.arange(len(batch.words)), self.config.num_tags):
            scores = first_pass(tokens)
            chosen, kept = choose(scores, SLOTS, CUTOFF)
            candidates.append(chosen)
            kept_scores.append(kept)
            if self.training:
                alone = alone + smoothed_log_prob(scores, batch.tags[tokens], SMOOTHING)
        emissions = torch.cat(kept_scores).double()
        moves = self._moves_for(emissions)
        kept_tags = np.concatenate(candidates)
        return Shortlist(emissions, moves, batch.offsets, kept_tags, first_pass, auxiliary=alone)

    def _moves_for(self, emissions: Tensor) -> Moves:
        """One table of all the pairs costs less than each token's own products, if the text is
        long or the table will be remembered."""
        products = self._products()
        pays = is_remembering() or 4 * len(emissions) * SLOTS**2 > products.num_tags**2
        if pays and products.order == 1 and emissions.is_cpu and not torch.is_grad_enabled():
            return self._pair_table()
        return products

    @remembered
    def _pair_table(self) -> NGrams:
        products = self._products()
        return NGrams.first_order((products.earlier[0] @ products.later.T).double().numpy())

    def auxiliary_objective(self, lattice: Lattice, batch: Batch) -> Tensor | float:
        assert isinstance(lattice, Shortlist)
        return lattice.auxiliary + super().auxiliary_objective(lattice, batch)

    def default_plan(self) -> Plan:
        average = self.architecture.has("averaging")
        return Plan(lr=5e-3, rounds=4, patience=None, anneal=True, average=average, decay=0.85)

    def usual_plan(self, plan: Plan, data: Batch, asked: Choices) -> Plan:
        """Take the rounds of the default plan, or more if those are too few passes."""
        if "rounds" in asked or not plan.anneal:
            return plan
        each = passes_per_round(plan, len(self.sentences_to_draw(data, plan)))
        return plan.but(rounds=max(plan.rounds, round(self.fewest_passes / each)))


class PretrainedPartsScorer(PartsScorer):
    fewest_passes = 3

    def default_plan(self) -> Plan:
        return Plan(lr=4e-3, batch_size=16, rounds=3, patience=None, anneal=True, decay=0.85)
