"""Keep track of the overrides that are running, and of the A and B that they share.

From the start of an outermost call to its end, a model has one `Call`. That is how `updateAB` runs
once for a whole minibatch, and how an override can use `super()` or `tag` without coming back to
itself.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import wraps
from typing import Protocol

import torch
from torch import Tensor

from tagger.layers.matrices import Name
from tagger.scorers.base import Scorer
from tagger.scorers.printing import labelled
from tagger.subclassing.live_matrices import LiveMatrices

TAGGING = ("viterbi_tagging", "posterior_tagging")
SCORING = ("log_prob", "log_forward")
COURSE_METHODS = (*SCORING, *TAGGING, "updateAB")
# Inside these, A and B have gradients, and are as `updateAB` left them.
WATCHED = (*COURSE_METHODS, "emission_bonus", "training_penalty", "objective", "lattice")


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


def is_due(model: Updatable, base: type, name: str) -> bool:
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
        if outer is None and model.overrides("updateAB"):
            model.updateAB()
        yield call
    finally:
        call.running.pop()
        if outer is None:
            del _calls.by_model[id(model)]


# A and B. Outside any call they are the scorer's, where an edit goes into the parameters.


def matrix(model: Updatable, name: Name) -> Tensor:
    if call := current(model):
        return call.matrices.get(name)
    if model.overrides("updateAB"):
        # A constructor may look at A or B before it has made all that its `updateAB` needs.
        with torch.no_grad(), suppress(AttributeError), running(model, name) as call:
            if call.matrices.is_changed(name):
                return labelled(call.matrices.get(name), name, model.scorer.config)
    return labelled(model.scorer.matrix(name), name, model.scorer.config)


def set_matrix(model: Updatable, name: Name, values: object) -> None:
    if call := current(model):
        call.matrices.set(name, values)
    else:
        model.scorer.set_matrix(name, values)


def reset_matrices(model: Updatable) -> None:
    if call := current(model):
        call.matrices.reset()


# A new subclass


def watch_methods(subclass: type, base: type) -> None:
    """Have each override mark itself as running, as the user's own code may call it directly."""
    if "logprob" in vars(subclass) and "log_prob" not in vars(subclass):  # a later edition's name
        subclass.log_prob = vars(subclass)["logprob"]  # type: ignore[attr-defined]
    for name in WATCHED:
        method = getattr(subclass, name, None)
        is_new = method is not getattr(base, name, None) and not hasattr(method, "is_watched")
        if is_new and callable(method):
            setattr(subclass, name, _watched(method, name))
    subclass.logprob = subclass.log_prob  # type: ignore[attr-defined]


def _watched(method: Callable[..., object], name: str) -> Callable[..., object]:
    @wraps(method)
    def watched(model: Updatable, *arguments: object, **keywords: object) -> object:
        with running(model, name):
            return method(model, *arguments, **keywords)

    vars(watched)["is_watched"] = True
    return torch.no_grad()(watched) if name in TAGGING else watched
