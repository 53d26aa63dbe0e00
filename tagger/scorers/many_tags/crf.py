"""The awesome CRF, and --encoder, for hundreds of tags.

The emission scores alone are the first pass. They are trained to guess each tag by itself too, so
that the few they rank highest hold the right one. The CRF then weighs those candidates together.
"""

from math import log
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.inference.ngrams import NGrams
from tagger.inference.pruning import choose
from tagger.inference.shortlist import Rows, Shortlist, blocks
from tagger.layers.config import ModelConfig
from tagger.layers.feature_sums import smoothed_log_prob
from tagger.layers.tables import forbid_empty_sentence
from tagger.layers.tag_vectors import TagVectors, membership
from tagger.scorers import memory
from tagger.scorers.many_tags.encoders import ContextEncoder
from tagger.scorers.recipe import Recipe
from tagger.settings import Plan
from tagger.training.sgd import SGD, passes_per_round
from tagger.training.stopping import Monitor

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


class PartsScorer(nn.Module):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        architecture, members = config.architecture, membership(config)
        self.architecture, self.encoder = architecture, ContextEncoder(config, members)
        self.width = architecture.tag_dim or MOVE_WIDTH
        self.moves = TagVectors(members, (max(1, architecture.order) + 1) * self.width)
        self.boundary = nn.Parameter(torch.zeros(1, self.moves.own.shape[1]))

    def rows(self, batch: Batch) -> Rows:
        """The tags' vectors are those that went into the tokens', so a word favours its own."""
        vectors, tags, at = self.encoder(batch), self.encoder.tokens.tags(), self.boundary.device
        return lambda tokens: vectors.index_select(0, torch.tensor(tokens, device=at)) @ tags.T

    def products(self) -> TagProducts:
        *earlier, later = torch.cat([self.moves(), self.boundary]).split(self.width, 1)
        return TagProducts(earlier if self.architecture.order else [0 * earlier[0]], later)

    def transitions(self) -> Tensor:
        """Return the whole table, which neither training nor tagging needs."""
        products = self.products()
        memory.check_whole_table(self.architecture, products.num_tags)
        every_tag = np.arange(products.num_tags + 1)[None]
        return forbid_empty_sentence(products.scores(*[every_tag] * (products.order + 1))[0])

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Return the scores of all the tags, for `model.lattice`."""
        return self.rows(batch)(np.arange(len(batch.words))), self.transitions()[None]


class ManyTagCRF(Recipe):
    scorer, encoder, passes = PartsScorer, ContextEncoder, 10

    def lattice(self, batch: Batch) -> Shortlist:
        return self._first_pass(batch, False)[0]

    def _first_pass(self, batch: Batch, learning: bool) -> tuple[Shortlist, Any]:
        """Return the shortlist and, if `learning`, Σ log p(tag | words) by emissions alone."""
        scorer, chosen, guessed = self.model.scorer, [], torch.zeros(())
        rows = scorer.rows(batch)
        for tokens in blocks(np.arange(len(batch.words)), self.word_counts.num_tags):
            chosen.append(choose(scores := rows(tokens), SLOTS, CUTOFF))
            if learning:
                guessed = guessed + smoothed_log_prob(scores, batch.tags[tokens], SMOOTHING)
        candidates, emissions = zip(*chosen)
        scores, moves = torch.cat(emissions).double(), scorer.products()
        # For a long text, one table of all the pairs costs less than each token's own products.
        long = 4 * len(scores) * SLOTS**2 > moves.num_tags**2
        if long and moves.order == 1 and scores.is_cpu and not torch.is_grad_enabled():
            moves = NGrams.first_order((moves.earlier[0] @ moves.later.T).double().numpy())
        return Shortlist(scores, moves, batch.offsets, np.concatenate(candidates), rows), guessed

    def objective(self, batch: Batch, share: float) -> Tensor:
        """Equation 34 over the candidates and the given tags, plus the first pass's own."""
        lattice, guessed = self._first_pass(batch, True)
        return self.model.log_probs(lattice, batch.tags).sum() + guessed

    def run_sgd(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        SGD(self.model, self.objective, plan).run(data, monitor)

    def default_plan(self) -> Plan:
        average = self.architecture.has("averaging")
        return Plan(lr=5e-3, rounds=4, patience=None, anneal=True, average=average, decay=0.85)

    def plan(self, data: Batch, asked: dict[str, Any]) -> Plan:
        """Take the rounds of the default plan, or more if those are too few passes."""
        # Shrinking suits a random start. It would wear away what an earlier run has learned.
        plan = super().plan(data, {"decay": 0.0} | asked if self.model.history else asked)
        if "rounds" in asked or not plan.anneal:
            return plan
        each = passes_per_round(plan, len(self.drawn(data, plan)))
        return plan.but(rounds=max(plan.rounds, round(self.passes / each)))


class ManyTagPretrainedCRF(ManyTagCRF):
    rnn_dim, takes_lexicon, passes = 0, False, 3

    def default_plan(self) -> Plan:
        return Plan(lr=4e-3, batch_size=16, rounds=3, patience=None, anneal=True, decay=0.85)
