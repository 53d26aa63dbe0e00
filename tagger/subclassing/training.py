"""How training must change for a subclass, and warnings of whatever in it goes untrained."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Protocol

import torch
from torch import Tensor

from tagger.errors import log
from tagger.settings import Plan
from tagger.subclassing import attributes, calls, classes
from tagger.subclassing.by_sentence import USE_TENSORS


class Trainable(calls.Updatable, Protocol):
    def training_penalty(self) -> Tensor | float: ...


def counts_suffice(model: Trainable) -> bool:
    """Do the ratios of the counts still maximise an HMM's objective on tagged text?"""
    return not (model.overrides(*calls.SCORING, "updateAB") or _only_for_sgd(model))


def _only_for_sgd(model: Trainable) -> list[str]:
    names = [f"self.{name}" for name in attributes.parameters_by_name(model)]
    if model.overrides("training_penalty"):
        names.append("training_penalty")
    if classes.redefines(type(model), "objective"):
        names.append("objective")
    return names


@contextmanager
def warning_of_the_untrained(model: Trainable, plan: Plan) -> Iterator[None]:
    """Name what the training in this block cannot use, and afterwards what it did not reach."""
    takes_steps = not (plan.by_counting or plan.takes_no_steps)
    if takes_steps:
        _warn_of_missing_gradients(model)
    else:
        _warn_of_no_steps(model)
    before, reached = attributes.parameters_by_name(model), set[str]()
    with ExitStack() as hooks:
        for name, parameters in before.items():
            for parameter in parameters:
                hooks.enter_context(parameter.register_hook(partial(_note, reached, name)))
        yield
    for name in attributes.parameters_by_name(model):
        if name not in before:
            log.warning("self.%s was made too late to be trained; make it in __init__", name)
        elif takes_steps and name not in reached:
            log.warning("self.%s got no gradient, and so was not trained; %s", name, USE_TENSORS)


def _note(reached: set[str], name: str, gradient: Tensor) -> None:
    reached.add(name)


def _warn_of_no_steps(model: Trainable) -> None:
    unused, built = _only_for_sgd(model), model.scorer.architecture
    if built.kind == "hmm" and built.shortlist:  # whose EM calls no method of the model
        unused += filter(model.overrides, [*calls.SCORING, "updateAB"])
    if unused:
        cause = f"this run takes no steps of SGD, and so learns nothing from {', '.join(unused)}"
        log.warning(f"{cause}; --method sgd asks for them")


@torch.enable_grad()
def _warn_of_missing_gradients(model: Trainable) -> None:
    for name in attributes.with_unwrapped_tensors(model):
        log.warning("self.%s will not be trained; make it an nn.Parameter", name)
    with calls.running(model, "objective") as call:
        names: list[str] = list(call.matrices.without_gradients())
        penalty = torch.as_tensor(model.training_penalty())
    if penalty.any() and not penalty.requires_grad:
        names.append("training_penalty")
    for name in names:
        log.warning("your %s has no gradient for training to follow; %s", name, USE_TENSORS)
