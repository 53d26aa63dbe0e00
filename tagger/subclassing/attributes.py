"""The attributes that a subclass gives a model, beside those that every model has."""

from collections.abc import Iterable, Iterator, Mapping
from types import NoneType

import numpy as np
import torch
from torch import Tensor, nn

from integerize import Integerizer
from tagger.batch import Batch
from tagger.errors import TaggerError
from tagger.features.token_features import TokenFeatureIndex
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
    "_indexed": (TokenFeatureIndex, NoneType),
    "_scorer_as_built": (frozenset,),
}

CHANGEABLE = dict | list | set | np.ndarray | Tensor | nn.Module


def own(model: object) -> dict[str, object]:
    return {name: value for name, value in vars(model).items() if name not in BUILT_IN}


def own_or_of_class(model: object) -> dict[str, object]:
    """Add what its class holds that training can change, such as a dict in the class's body."""
    found: dict[str, object] = {}
    for kind in reversed(type(model).__mro__):
        for name, value in vars(kind).items():
            if isinstance(value, CHANGEABLE) and not name.startswith("__"):
                found[name] = getattr(model, name)
    return found | own(model)


def check_assignment(name: str, value: object) -> None:
    """A student's `self.allowed` would break the decoders, or be overwritten in silence."""
    if name in BUILT_IN and not isinstance(value, BUILT_IN[name]):
        raise TaggerError(f"every model has a self.{name} of its own; call yours something else")


def move_tensors(model: object, device: torch.device | str) -> None:
    """Move those that are not parameters, which no module would."""
    for name, value in own(model).items():
        if isinstance(value, Tensor) and not isinstance(value, nn.Parameter):
            setattr(model, name, value.to(device))


def source_modules(kind: type) -> set[str]:
    """Return the modules that define a model's class and the model classes that it extends."""
    return {ancestor.__module__ for ancestor in kind.__mro__ if hasattr(ancestor, "conditional")}


def _contents(model: object, value: object, seen: set[int]) -> Iterator[nn.Module | Tensor]:
    """Yield the modules and tensors in a value, looking inside lists, dicts and helper objects."""
    if isinstance(value, str | int | float) or id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, nn.Module | Tensor):
        yield value
        return
    inside: Iterable[object] = ()
    if isinstance(value, Mapping):
        inside = value.values()
    elif isinstance(value, list | tuple):
        inside = value
    elif type(value).__module__ in source_modules(type(model)) and not hasattr(value, "scorer"):
        inside = getattr(value, "__dict__", {}).values()
    for item in inside:
        yield from _contents(model, item, seen)


def modules_and_parameters(model: object) -> list[nn.Module | nn.Parameter]:
    found = _contents(model, own_or_of_class(model), seen=set())
    return [part for part in found if isinstance(part, nn.Module | nn.Parameter)]


def parameters_by_name(model: object) -> dict[str, list[nn.Parameter]]:
    """Return the parameters that are to be trained, by the attribute that holds them."""
    found: dict[str, list[nn.Parameter]] = {}
    for name, value in own_or_of_class(model).items():
        for part in _contents(model, value, seen=set()):
            for tensor in part.parameters() if isinstance(part, nn.Module) else [part]:
                if isinstance(tensor, nn.Parameter) and tensor.requires_grad:
                    found.setdefault(name, []).append(tensor)
    return found


def with_unwrapped_tensors(model: object) -> Iterator[str]:
    """Name the attributes with a tensor that asks for a gradient, but is no `nn.Parameter`."""
    for name, value in own(model).items():
        tensors = [part for part in _contents(model, value, seen=set()) if type(part) is Tensor]
        if any(tensor.is_leaf and tensor.requires_grad for tensor in tensors):
            yield name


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
