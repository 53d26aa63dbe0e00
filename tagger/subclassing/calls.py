"""Keep track of the overrides that are running, and of the A and B that they share.

From the start of an outermost call to its end, a model has one `Call`. That is how `updateAB` runs
once for a whole minibatch, and how an override can use `super()` or `tag` without coming back to
itself.
"""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import wraps
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from tagger.errors import TaggerError, log
from tagger.layers.matrices import Name
from tagger.scorers.base import Scorer
from tagger.scorers.printing import labelled
from tagger.subclassing.live_matrices import LiveMatrices

TAGGING = ("viterbi_tagging", "posterior_tagging")
SCORING = ("log_prob", "logprob", "log_forward")
HOOKS = (*SCORING, *TAGGING, "updateAB", "emission_bonus", "training_penalty")
# Inside these, A and B are as `updateAB` left them, and have gradients unless it is for tagging.
WATCHED = (*HOOKS, "objective", "lattice")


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
            _refuse_lost_edits(model)
        if outer is None and model.overrides("updateAB"):
            model.updateAB()
        yield call
    finally:
        call.running.pop()
        if outer is None:
            del _calls.by_model[id(model)]


# A and B. Outside any call they are the scorer's, where an edit goes into the parameters.


class _Made(NamedTuple):
    matrix: Tensor  # which an override of `updateAB` made, and the user now holds
    copy: Tensor  # to notice edits by


_made: WeakKeyDictionary[Scorer, dict[Name, _Made]] = WeakKeyDictionary()


def matrix(model: Updatable, name: Name) -> Tensor:
    if call := current(model):
        return call.matrices.get(name)
    if model.overrides("updateAB"):
        # A constructor may look at A or B before it has made all that its `updateAB` needs.
        with torch.no_grad(), suppress(AttributeError), running(model, "updateAB") as call:
            model.updateAB()
            if call.matrices.is_changed(name):
                made = call.matrices.get(name)
                _made.setdefault(model.scorer, {})[name] = _Made(made, made.clone())
                return labelled(made, name, model.scorer.config)
    return labelled(model.scorer.matrix(name), name, model.scorer.config)


def _refuse_lost_edits(model: Updatable) -> None:
    for name, (made, copy) in list(_made.get(model.scorer, {}).items()):
        if not made.equal(copy):
            del _made[model.scorer][name]  # so that the edit is refused only once
            cause = f"{name} was edited, but this model's updateAB makes it afresh"
            raise TaggerError(f"{cause}; make the change there, or assign a whole new {name}")


def set_matrix(model: Updatable, name: Name, values: object) -> None:
    if call := current(model):
        call.matrices.set(name, values)
    else:
        _refuse_lost_edits(model)
        model.scorer.set_matrix(name, values)


def reset_matrices(model: Updatable) -> None:
    if call := current(model):
        call.matrices.reset()


# A new subclass


def watch_methods(subclass: type, base: type) -> None:
    """Have each override mark itself as running, as the user's own code may call it directly."""
    for name in WATCHED:
        method = inspect.getattr_static(subclass, name, None)
        is_new = method is not getattr(base, name, None) and not hasattr(method, "is_watched")
        if is_new and inspect.isfunction(method):
            setattr(subclass, name, _watched(method, name))


def warn_of_misspellings(subclass: type, base: type) -> None:
    """A misspelled override would leave the plain model running under the subclass's name."""
    left = [name for name in HOOKS if getattr(subclass, name) is getattr(base, name)]
    for name, value in vars(subclass).items():
        if inspect.isfunction(value) and not (name.startswith("_") or hasattr(base, name)):
            for meant in get_close_matches(name, left, n=1, cutoff=0.9):
                log.warning(
                    "%s.%s overrides nothing; did you mean %s?", subclass.__name__, name, meant
                )


def _watched(method: Callable[..., object], name: str) -> Callable[..., object]:
    @wraps(method)
    def watched(model: Updatable, *arguments: object, **keywords: object) -> object:
        with running(model, name):
            return method(model, *arguments, **keywords)

    vars(watched)["is_watched"] = True
    return torch.no_grad()(watched) if name in TAGGING else watched
