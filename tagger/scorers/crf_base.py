"""What every CRF's scorer has in common, and how the handout's two are trained by default."""

from abc import abstractmethod
from typing import NamedTuple, NoReturn

import numpy as np
from torch import Tensor

from tagger.batch import Batch
from tagger.errors import TaggerError, log
from tagger.inference.lattice import Lattice
from tagger.layers.matrices import Name, show_emissions, show_transitions
from tagger.layers.tables import roll
from tagger.scorers.base import Choices, Scorer
from tagger.scorers.printing import check_shown
from tagger.settings import Plan
from tagger.training.optimizer import Optimizer


class Potentials(NamedTuple):
    """log φ^B and log φ^A, in the shapes that a `Lattice` has them."""

    emissions: Tensor
    transitions: Tensor


class CRFScorer(Scorer):
    @abstractmethod
    def forward(self, batch: Batch) -> Potentials: ...

    def constant_transitions(self) -> Tensor:
        """Return log φ^A, if it is the same at every position."""
        raise NotImplementedError

    def emission_table(self) -> Tensor:
        """Return log φ^B for each word and tag, if it is the same in every context."""
        raise TaggerError("this CRF has no table B: its emission potentials depend on context")

    def differentiable_matrix(self, name: Name) -> Tensor:
        """The potentials are laid out as an HMM's probabilities are."""
        if name == "B":
            return show_emissions(self.emission_table())
        check_shown(self.config)
        return show_transitions(self.constant_transitions())

    def set_matrix(self, name: Name, values: object) -> NoReturn:
        raise TaggerError(f"a CRF's {name} can be changed only by a subclass's updateAB")

    def pair_scores(self) -> Tensor:
        """Return a score for each tag after each tag, whatever the order. The boundary is first."""
        scores = roll(self.constant_transitions(), 1)
        return scores.logsumexp(0) if scores.dim() > 2 else scores

    def auxiliary_objective(self, lattice: Lattice, batch: Batch) -> Tensor | float:
        """Return a term that training adds to equation 34. The handout's CRFs have none."""
        return 0.0

    def make_optimizer(self, plan: Plan) -> Optimizer | None:
        """Return an optimizer to use in place of the one that the plan names."""
        return None

    def default_plan(self) -> Plan:
        if self.architecture.rnn_dim:
            return Plan(lr=0.02, rounds=10, patience=None, anneal=True, average=True)
        return Plan(lr=0.05, rounds=15, patience=None, anneal=True, average=True)

    def plan(self, data: Batch, asked: Choices, trained: bool) -> Plan:
        plan = Plan() if asked.get("optimizer") == "sgd" else self.default_plan()
        if "tolerance" in asked and plan.patience is None:
            plan = plan.but(patience=Plan.patience)
        if "smoothing" in asked:
            log.warning("ignoring λ: a CRF is not trained from counts")
        worth_keeping = trained or not data.tags_per_sentence().any()
        return plan.but(keep_start=worth_keeping).but(**asked).but(raw_weight=0)

    def sentences_to_draw(self, data: Batch, plan: Plan) -> np.ndarray:
        return np.flatnonzero(data.tags_per_sentence())
