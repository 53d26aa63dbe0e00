"""Watch a loss during training, keep the best parameters, and say when to stop."""

from collections.abc import Callable
from math import inf, isnan
from typing import Any, NamedTuple

from torch import Tensor

from tagger.errors import log
from tagger.settings import Plan

Hook = Callable[[Any], Any] | None  # called with the model at each evaluation


class Evaluation(NamedTuple):
    passes: float  # over the training sentences, so far
    objective: float | None  # in nats per token; lower is better
    loss: float | None


class Monitor:
    """With no `loss` to watch, it watches the training objective, over `size` tokens."""

    def __init__(self, model: Any, plan: Plan, size: float, loss: Hook, observer: Hook) -> None:
        self.model, self.plan, self.size = model, plan, size
        self.loss, self.observer, self.say = loss, observer, log.info
        self.history: list[Evaluation] = []
        self.stalls, self._best = 0, inf
        self._kept: tuple[Evaluation, dict[str, Tensor]] | None = None

    def evaluate(self, passes: float, log_likelihood: float | None, early: bool = False) -> bool:
        """Record how the parameters are doing, and return whether training should go on.

        An `early` look may find the best parameters, but is too soon to show a lack of gain.
        """
        self.model.scorer.eval()
        candidate = self.plan.keep_start or bool(self.history)
        objective = None if log_likelihood is None else -log_likelihood / self.size
        loss = float(self.loss(self.model)) if self.loss and candidate else None
        self.history.append(now := Evaluation(passes, objective, loss))
        if self.observer:
            self.observer(self.model)
        figures = {"training objective": objective, "evaluation loss": loss}
        if shown := [f"{name} {value:.5f}" for name, value in figures.items() if value is not None]:
            self.say("pass %5.2f: %s", passes, ", ".join(shown))
        watched = objective if loss is None else loss
        watched = inf if watched is None or isnan(watched) or not candidate else watched
        keep_last = self.plan.iterations is not None
        gained = watched < self._best - self.plan.tolerance * abs(watched)
        self.stalls = 0 if gained or early or keep_last or not passes else self.stalls + 1
        if watched <= self._best or keep_last:  # a tie goes to the longer training
            state = self.model.scorer.state_dict()
            self._best, self._kept = watched, (now, {name: a.clone() for name, a in state.items()})
        return self.plan.patience is None or self.stalls < max(1, self.plan.patience)

    def restore_best(self, interrupted: bool = False) -> None:
        self.model.scorer.eval().zero_grad()
        if self._kept and (self.plan.keep_start or self.history[1:] or not interrupted):
            evaluation, state = self._kept
            self.model.scorer.load_state_dict(state)
            if evaluation is not self.history[-1]:
                log.info("keeping the parameters of pass %.2f, the best", evaluation.passes)
