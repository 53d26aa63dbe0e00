"""Watch a loss during training, keep the best parameters, and say when to stop."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf, isnan
from typing import NamedTuple

import torch
from torch import Tensor, nn

from tagger.errors import log
from tagger.settings import Plan


class Evaluation(NamedTuple):
    passes: float  # over the training sentences, so far
    objective: float | None  # negated, in nats per token, so lower is better
    loss: float | None


class Score(NamedTuple):
    """A watched loss, as people quote it."""

    measure: str
    value: float
    file: str | None = None
    is_percentage: bool = False  # if so higher is better, and if not lower is

    @property
    def figure(self) -> str:
        return f"{self.value:.2f}%" if self.is_percentage else f"{self.value:.4f}"

    def is_worse_than(self, other: "Score") -> bool:
        """A difference too small to be printed is none."""
        worse = self.value < other.value if self.is_percentage else self.value > other.value
        return worse and self.figure != other.figure

    def __str__(self) -> str:
        return f"{self.measure} {self.figure}" + (f" on {self.file}" if self.file else "")


class _Checkpoint(NamedTuple):
    evaluation: Evaluation
    parameters: dict[str, Tensor]


class NamedLoss(ABC):
    """A loss that can tell the log what it measures, and in what unit."""

    @abstractmethod
    def describe(self, loss: float) -> str: ...

    def score(self, loss: float) -> Score:
        return Score("loss", loss)


class Monitor:
    """With no `loss` to watch, it watches the training objective, divided by `tokens`.

    `observer` is called at each evaluation, and `describe` words the loss for the log.
    """

    def __init__(
        self,
        scorer: nn.Module,
        plan: Plan,
        tokens: float,
        loss: Callable[[], float | Tensor] | None = None,
        observer: Callable[[], None] | None = None,
        describe: Callable[[float], str] | None = None,
        log_level: int = logging.INFO,
    ) -> None:
        self.scorer, self.plan, self.tokens = scorer, plan, tokens
        self.loss, self.observer = loss, observer
        self.describe, self.log_level = describe, log_level
        # An HMM sets this to give smoothing's part of its objective, which the log shows apart.
        self.smoothing_term: Callable[[], Tensor] | None = None
        self.history: list[Evaluation] = []
        self.stalls = 0  # evaluations in a row that showed no gain
        self._lowest = inf
        self._best: _Checkpoint | None = None

    def evaluate(self, passes: float, log_likelihood: float | None, early: bool = False) -> bool:
        """Record how the parameters are doing, and return whether training should go on.

        An `early` look may find the best parameters, but is too soon to show a lack of gain.
        """
        self.scorer.eval()
        may_win = self.plan.keep_start or bool(self.history)
        objective = None if log_likelihood is None else float(-log_likelihood / self.tokens)
        loss = float(self.loss()) if self.loss and may_win else None
        now = Evaluation(passes, objective, loss)
        self.history.append(now)
        if self.observer:
            self.observer()
        if log.isEnabledFor(self.log_level):  # the smoothing term reads the whole of table B
            self._log(now)

        watched = objective if loss is None else loss
        if watched is None or isnan(watched) or not may_win:
            watched = inf
        keep_last = self.plan.iterations is not None
        gained = watched < self._lowest - self.plan.tolerance * abs(watched)
        self.stalls = 0 if gained or early or keep_last or not passes else self.stalls + 1
        if watched <= self._lowest or keep_last:  # a tie goes to the longer training
            self._lowest = watched
            copies = {name: array.clone() for name, array in self.scorer.state_dict().items()}
            self._best = _Checkpoint(now, copies)
        return self.plan.patience is None or self.stalls < max(1, self.plan.patience)

    def _log(self, now: Evaluation) -> None:
        figures = []
        if now.objective is not None:
            extra = self._smoothing_loss()
            figure = f"training loss {now.objective - extra:.4f} nats a word"
            figures.append(f"{figure} (plus {extra:.4f} for smoothing)" if extra else figure)
        if now.loss is not None and self.describe:
            figures.append(self.describe(now.loss))
        elif now.loss is not None:  # only the caller knows its unit
            figures.append(f"evaluation loss {now.loss:.5f}")
        if figures:
            log.log(self.log_level, "pass %g: %s", round(now.passes, 2), "; ".join(figures))

    @torch.no_grad()
    def _smoothing_loss(self) -> float:
        return float(-self.smoothing_term() / self.tokens) if self.smoothing_term else 0

    def restore_best(self, interrupted: bool = False) -> None:
        self.scorer.eval().zero_grad()
        only_the_start = len(self.history) == 1 and not self.plan.keep_start
        if self._best is None or (interrupted and only_the_start):
            return
        self.scorer.load_state_dict(self._best.parameters)
        if self._best.evaluation is not self.history[-1]:
            passes = round(self._best.evaluation.passes, 2)
            log.info("keeping the parameters of pass %g, the best", passes)

    def best_score(self, watched: object) -> Score | None:
        """Return the score of the parameters that are kept. `watched` is the caller's loss."""
        if self._best is None:
            return None
        _, objective, loss = self._best.evaluation
        if loss is not None:
            return watched.score(loss) if isinstance(watched, NamedLoss) else Score("loss", loss)
        if objective is None:
            return None
        return Score("training loss", objective - self._smoothing_loss())
