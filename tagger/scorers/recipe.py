"""How the handout's CRFs are trained. Every other recipe says only where it differs."""

from typing import Any

import numpy as np

from tagger.batch import Batch
from tagger.errors import log
from tagger.inference.lattice import Lattice
from tagger.layers.config import ModelConfig, inherit
from tagger.settings import Plan
from tagger.training.stopping import Monitor


class Recipe:
    order, rnn_dim = 1, 64  # unless others are asked for
    takes_lexicon = True
    encoder: Any = None  # a class of module that gives each token a vector
    scorer: Any = None  # a class of module to hold the parameters, in place of the model's own
    countable = False  # is each parameter one probability, which counting can set?

    def __init__(self, model: Any) -> None:
        self.model, self.architecture, self.word_counts = (
            model,
            model.architecture,
            model.word_counts,
        )

    def lattice(self, batch: Batch) -> Lattice:
        """Return the scores that tagging and reports work on."""
        return self.model.lattice(batch)

    def fullest_lattice(self, batch: Batch) -> Lattice:
        """Return the scores for `log_prob`, which prunes only where it must."""
        if self.architecture.shortlist and self.architecture.order == 2:
            return self.lattice(batch)
        return self.model.lattice(batch)

    def pruned(self, lattice: Lattice, tags: np.ndarray | None) -> Lattice:
        return lattice

    def unused_parts(self) -> set[str]:
        """Return the parts of --awesome that this model has no use for."""
        return set()

    def carry_over(self, old: ModelConfig, scorer: Any, data: Batch) -> None:
        """Take over the parameters of the same model with fewer words or tags."""
        inherit(self.model.scorer, scorer)

    def default_plan(self) -> Plan:
        lr, rounds = (0.02, 10) if self.architecture.rnn_dim else (0.05, 15)
        return Plan(lr=lr, rounds=rounds, patience=None, anneal=True, average=True)

    def plan(self, data: Batch, asked: dict[str, Any]) -> Plan:
        """Fill in the fields of `Plan` that were not asked for."""
        plan = Plan() if asked.get("optimizer") == "sgd" else self.default_plan()
        if "tolerance" in asked and plan.patience is None:
            plan = plan.but(patience=Plan.patience)
        if "smoothing" in asked:
            log.warning("ignoring λ: a CRF is not trained from counts")
        worth_keeping = bool(self.model.history) or not data.tags_per_sentence().any()
        return plan.but(keep_start=worth_keeping).but(**asked).but(raw_weight=0)

    def drawn(self, data: Batch, plan: Plan) -> np.ndarray:
        """Return the numbers of the sentences that minibatches are drawn from."""
        return np.flatnonzero(data.tags_per_sentence())

    def fit(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        useful = self.drawn(data, plan)
        if len(useful) < len(data):
            log.info(
                f"skipping {len(data) - len(useful)} untagged sentences: the probabilities of all "
                "their taggings add up to 1 whatever the parameters, so they give a CRF no gradient"
            )
        self.run_sgd(data.select(useful), plan, monitor)

    def run_sgd(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        self.model.run_sgd(data, plan, monitor)
