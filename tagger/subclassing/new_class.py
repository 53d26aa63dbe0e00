"""What is done to a subclass as it is defined."""

import inspect
from collections.abc import Callable
from difflib import get_close_matches
from functools import wraps

import torch

from tagger.errors import log
from tagger.subclassing.calls import SCORING, TAGGING, Updatable, running

HOOKS = (*SCORING, *TAGGING, "updateAB", "emission_bonus", "training_penalty")
# Inside these, A and B are as `updateAB` left them, and have gradients unless it is for tagging.
WATCHED = (*HOOKS, "objective", "lattice")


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
