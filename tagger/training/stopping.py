"""Watch a loss during training, keep the best parameters, and say when to stop."""

import logging
from collections.abc import Callable
from math import inf, isnan
from typing import NamedTuple

from torch import Tensor, nn

from tagger.settings import Plan

log = logging.getLogger(__name__)


class Evaluation(NamedTuple):
    passes: float  # over the training sentences, so far
    objective: float | None  # in nats per token; lower is better
    loss: float | None


class Monitor:
    """With no `loss` to watch, it watches the training objective."""

    def __init__(self, module: nn.Module, plan: Plan, loss: Callable[[], float] | None) -> None:
        self.module, self.loss, self.plan = module, loss, plan
        self.history: list[Evaluation] = []
        self.observer: Callable[[], None] | None = None  # called at each evaluation
        self.untrained = False  # if so, the starting point is not worth scoring or keeping
        self.keep_last = plan.iterations is not None
        self.stalls = 0
        self._best = inf
        self._kept: tuple[Evaluation, dict[str, Tensor]] | None = None

    def evaluate(self, passes: float, objective: float | None) -> bool:
        """Record how the parameters are doing, and return whether training should go on."""
        self.module.eval()
        worthless = self.untrained and not self.history
        loss = None if self.loss is None or worthless else self.loss()
        self.history.append(now := Evaluation(passes, objective, loss))
        if self.observer:
            self.observer()
        figures = {"training objective": objective, "evaluation loss": loss}
        shown = [f"{name} {value:.5f}" for name, value in figures.items() if value is not None]
        if shown:
            log.info("pass %5.2f: %s", passes, ", ".join(shown))
        watched = objective if loss is None else loss
        watched = inf if watched is None or isnan(watched) else watched
        gained = watched < self._best - self.plan.tolerance * abs(watched)
        self.stalls = 0 if gained or len(self.history) == 1 else self.stalls + 1
        if watched <= self._best or self.keep_last:  # a tie goes to the longer training
            self._best = watched
            self._kept = now, {name: a.clone() for name, a in self.module.state_dict().items()}
        return self.keep_last or self.stalls < self.plan.patience

    def restore_best(self, interrupted: bool = False) -> None:
        self.module.eval()
        self.module.zero_grad()
        if self._kept and not (interrupted and self.untrained and len(self.history) == 1):
            evaluation, state = self._kept
            self.module.load_state_dict(state)
            if evaluation is not self.history[-1]:
                log.info("keeping the parameters of pass %.2f, the best", evaluation.passes)
