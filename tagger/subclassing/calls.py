"""Keep track of the overrides that are running, and of the A and B that they share.

From the start of an outermost call to its end, a model has one `Call`. That is how `updateAB` runs
once for a whole minibatch, and how an override can use `super()` or `tag` without coming back to
itself.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

import torch
from torch import Tensor

from tagger.scorers.base import Scorer
from tagger.subclassing.live_matrices import LiveMatrices, refuse_lost_edits

TAGGING = ("viterbi_tagging", "posterior_tagging")
SCORING = ("log_prob", "logprob", "log_forward")


class Updatable(Protocol):
    @property
    def scorer(self) -> Scorer: ...

    def overrides(self, *names: str) -> bool: ...

    def updateAB(self) -> None: ...


@dataclass
class Call:
    matrices: LiveMatrices
    running: list[str] = field(default_factory=list)  # the methods' names, the outermost first
    bonus_normalisers: Tensor | float | None = None  # which take the whole vocabulary to work out


class _Calls(threading.local):
    def __init__(self) -> None:
        self.by_model: dict[int, Call] = {}


_calls = _Calls()


def current(model: Updatable) -> Call | None:
    return _calls.by_model.get(id(model))


def has_idle_override(model: Updatable, base: type, name: str) -> bool:
    """Has the model another method of this name than `base` has, which is not running already?"""
    if getattr(getattr(model, name), "__func__", None) is getattr(base, name):
        return False
    call = current(model)
    return call is None or name not in call.running


@contextmanager
def running(model: Updatable, name: str) -> Iterator[Call]:
    """Mark a method as running. If it is the outermost, any override of `updateAB` runs first."""
    outer = current(model)
    call = outer or Call(LiveMatrices(model.scorer, torch.is_grad_enabled()))
    _calls.by_model[id(model)] = call
    call.running.append(name)
    try:
        if outer is None:
            refuse_lost_edits(model.scorer)
            if model.overrides("updateAB"):
                model.updateAB()
        yield call
    finally:
        call.running.pop()
        if outer is None:
            del _calls.by_model[id(model)]
