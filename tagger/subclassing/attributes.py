"""The attributes that a subclass gives a model, beside those that every model has."""

from collections.abc import Iterable, Iterator, Mapping
from types import NoneType

import numpy as np
import torch
from torch import Tensor, nn

from integerize import Integerizer
from tagger.batch import Batch
from tagger.errors import TaggerError
from tagger.layers.config import ModelConfig
from tagger.parts import ModelParts
from tagger.scorers.base import Scorer

# Every model's attributes, with their types.
BUILT_IN: dict[str, tuple[type, ...]] = {
    "config": (ModelConfig,),
    "vocab": (Integerizer,),
    "tagset": (Integerizer,),
    "scorer": (Scorer,),
    "parts": (ModelParts,),
    "scheme": (str, NoneType),
    "allowed": (np.ndarray, NoneType),
    "history": (list,),
    "_counted": (Batch, NoneType),
    "_scorer_as_built": (frozenset,),
}


def own(model: object) -> dict[str, object]:
    return {name: value for name, value in vars(model).items() if name not in BUILT_IN}


def prepare_assignment(name: str, value: object) -> None:
    # A student's `self.allowed` would break the decoders, or be overwritten in silence.
    if name in BUILT_IN and not isinstance(value, BUILT_IN[name]):
        raise TaggerError(f"every model has a self.{name} of its own; call yours something else")
    if isinstance(value, nn.Module):
        value.eval()  # dropout is only for the steps of SGD


def move_tensors(model: object, device: torch.device | str) -> None:
    """Move those that are not parameters, which no module would."""
    for name, value in own(model).items():
        if isinstance(value, Tensor) and not isinstance(value, nn.Parameter):
            setattr(model, name, value.to(device))


def trainable(model: object) -> list[nn.Module | nn.Parameter]:
    """Return its own modules and parameters, with any that are inside lists and dicts."""
    return list(_trainable_in(own(model).values(), seen=set()))


def trainable_names(model: object) -> list[str]:
    return [
        name
        for name, value in own(model).items()
        if any(map(_has_parameters, _trainable_in([value], set())))
    ]


def _has_parameters(part: nn.Module | nn.Parameter) -> bool:
    parameters = part.parameters() if isinstance(part, nn.Module) else [part]
    return any(parameter.requires_grad for parameter in parameters)


def _trainable_in(values: Iterable[object], seen: set[int]) -> Iterator[nn.Module | nn.Parameter]:
    for value in values:
        if not isinstance(value, nn.Module | nn.Parameter | list | tuple | Mapping):
            continue
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, nn.Module | nn.Parameter):
            yield value
        else:
            yield from _trainable_in(value.values() if isinstance(value, Mapping) else value, seen)


def with_scorer(scorer: Scorer, parts: list[nn.Module | nn.Parameter]) -> nn.Module:
    """Return one module that holds them all, for training to step, copy and restore."""
    if not parts:
        return scorer
    modules = [part for part in parts if isinstance(part, nn.Module)]
    parameters = nn.ParameterList(part for part in parts if isinstance(part, nn.Parameter))
    return nn.ModuleList([scorer, *modules, parameters])


def contents_of(scorer: Scorer) -> frozenset[str]:
    return frozenset([type(scorer).__name__, *scorer.state_dict()])


def check_scorer(model: object) -> None:
    """A scorer is built afresh on loading, and for new words, so what is put into one is lost."""
    if changes := sorted(contents_of(vars(model)["scorer"]) ^ vars(model)["_scorer_as_built"]):
        raise TaggerError(
            f"cannot keep what was changed in self.scorer ({', '.join(changes)}), which is built "
            "afresh for new words and on loading; assign a parameter or module to self instead"
        )
