"""A subclass's own attributes as plain data, and back.

pickle would do this by naming functions to call, which a model file may not. Here a file can ask
only for the types below, for PyTorch's layers, and for the classes beside the model's own class.
Strings, numbers and lists stand for themselves, and all else is a dict with a "type".
"""

import re
import sys
from collections import Counter, OrderedDict, defaultdict
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from tagger.model import Model
from integerize import Integerizer
from tagger import arguments
from tagger.errors import TaggerError
from tagger.packing import DTYPES, Payload, pack_array, pack_tensor, unpack_array, unpack_tensor
from tagger.subclassing.attributes import source_modules
from tagger.subclassing.classes import ClassName, is_stock


def _by_name(*kinds: type) -> dict[str, type]:
    return {kind.__name__: kind for kind in kinds}


COLLECTIONS = _by_name(tuple, set, frozenset, Integerizer, torch.Size)
MAPPINGS = _by_name(dict, Counter, OrderedDict, defaultdict)
DEFAULTS = _by_name(int, float, str, list, set, dict, Counter)  # that a defaultdict may make
ACTIVATIONS = ("relu", "gelu")  # which a transformer layer holds


class Unsavable(Exception):
    """Its message says what the value is, as in "a function"."""


def _may_build(kind: type, model_class: type) -> bool:
    """Allow PyTorch's layers, the classes in the model's own file, and the layers beside that."""
    if issubclass(kind, Model):
        return False
    if kind.__module__ in source_modules(model_class):
        return True
    if not issubclass(kind, nn.Module):
        return False
    if kind.__module__.startswith("torch.nn.modules."):
        return True
    return not is_stock(model_class) and _folder_of(kind) == _folder_of(model_class)


def _folder_of(kind: type) -> Path:
    """A notebook has no file, and imports from the current folder."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return Path(file).resolve().parent if file else Path.cwd()


def _imported(name: ClassName) -> object:
    """Look only among the modules that have run already."""
    found: object = sys.modules.get(name.module)
    for part in name.name.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    return found


class Packer:
    def __init__(self, model_class: type) -> None:
        self.model_class = model_class
        # A tensor or an object that is met again, as tied weights are, is saved as its number.
        self._numbers: dict[int, int] = {}
        self._kept: list[object] = []  # so that no id is used twice

    def pack_attribute(self, value: object) -> object:
        """Pack it, or else raise `Unsavable` and leave the numbering as it was."""
        before = len(self._kept)
        try:
            return self.pack(value)
        except (Unsavable, RecursionError) as error:
            for dropped in self._kept[before:]:
                del self._numbers[id(dropped)]
            del self._kept[before:]
            if isinstance(error, RecursionError):
                raise Unsavable("something that holds itself") from None
            raise

    def pack(self, value: object) -> object:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, str):
            return str.__str__(value)
        if value is None or type(value) in (bool, int, float, bytes):
            return value
        if type(value) is list:
            return list(map(self.pack, value))
        if id(value) in self._numbers:
            return {"type": "same", "number": self._numbers[id(value)]}
        packed = self._as_collection(value) or self._as_single(value) or self._as_object(value)
        self._numbers[id(value)] = len(self._kept)
        self._kept.append(value)
        return packed

    def _as_collection(self, value: object) -> Payload | None:
        name = type(value).__name__
        if type(value) in COLLECTIONS.values():
            assert isinstance(value, tuple | set | frozenset | Integerizer)
            # A set's order differs from run to run, and one seed must give one file.
            items = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
            return {"type": name, "items": list(map(self.pack, items))}
        if type(value) not in MAPPINGS.values():
            return None
        assert isinstance(value, dict)
        packed = {"type": name, "items": [[self.pack(k), self.pack(v)] for k, v in value.items()]}
        if isinstance(value, defaultdict) and value.default_factory:
            if value.default_factory not in DEFAULTS.values():
                raise Unsavable(f"a defaultdict of something other than {', '.join(DEFAULTS)}")
            return packed | {"default": value.default_factory.__name__}
        return packed

    def _as_single(self, value: object) -> Payload | None:
        if isinstance(value, Tensor):
            try:
                array = pack_tensor(value)
            except (TypeError, ValueError, RuntimeError):
                raise Unsavable(f"a tensor of {value.dtype} in {value.layout}") from None
            if isinstance(value, nn.Parameter):
                return {"type": "Parameter", "array": array, "trained": value.requires_grad}
            return {"type": "Tensor", "array": array}
        if isinstance(value, np.ndarray):
            if value.dtype.str not in DTYPES:
                raise Unsavable(f"an array of {value.dtype}")
            return {"type": "ndarray", "array": pack_array(value)}
        if isinstance(value, re.Pattern):
            return {"type": "Pattern", "text": value.pattern, "flags": int(value.flags)}
        if isinstance(value, Path):
            return {"type": "Path", "text": value.as_posix()}
        for name in ACTIVATIONS:
            if value is getattr(nn.functional, name):
                return {"type": "activation", "name": name}
        return None

    def _as_object(self, value: object) -> Payload:
        kind, name = type(value), ClassName.of(type(value))
        what = arguments.described(value)
        if not _may_build(kind, self.model_class):
            raise Unsavable(what)
        if _imported(name) is not kind:
            raise Unsavable(f"{what}, whose class is not at the top level of a file")
        if isinstance(value, tuple):
            return {"type": "NamedTuple", "class": list(name), "state": self.pack(list(value))}
        if kind.__new__ is not object.__new__ or not hasattr(value, "__dict__"):
            raise Unsavable(what)
        state = value.__getstate__() if isinstance(value, nn.Module) else vars(value)
        return {"type": "object", "class": list(name), "state": self.pack(dict(state))}


class Unpacker:
    def __init__(self, model_class: type, renamed: dict[str, str]) -> None:
        """`renamed` has the new name of any module that the model's class has moved out of."""
        self.model_class, self.renamed = model_class, renamed
        self._built: list[object] = []

    def unpack(self, packed: object) -> object:
        if isinstance(packed, list):
            return list(map(self.unpack, packed))
        if not isinstance(packed, dict):
            return packed
        if packed["type"] == "same":
            return self._built[packed["number"]]
        value = self._build(packed)
        self._built.append(value)
        return value

    def _build(self, packed: Payload) -> object:
        name = packed["type"]
        if name in COLLECTIONS:
            return COLLECTIONS[name](list(map(self.unpack, packed["items"])))
        if name in MAPPINGS:
            items = {self.unpack(key): self.unpack(value) for key, value in packed["items"]}
            if name == "defaultdict":
                return defaultdict(DEFAULTS.get(packed.get("default", "")), items)
            return MAPPINGS[name](items)
        match name:
            case "Parameter":
                return nn.Parameter(unpack_tensor(packed["array"]), packed["trained"])
            case "Tensor":
                return unpack_tensor(packed["array"])
            case "ndarray":
                return unpack_array(packed["array"])
            case "Pattern":
                return re.compile(packed["text"], packed["flags"])
            case "Path":
                return Path(packed["text"])
            case "activation" if packed["name"] in ACTIVATIONS:
                return getattr(nn.functional, packed["name"])
        return self._object(packed)

    def _object(self, packed: Payload) -> object:
        module, name = packed["class"]
        kind = _imported(ClassName(self.renamed.get(module, module), name))
        if not (isinstance(kind, type) and _may_build(kind, self.model_class)):
            raise TaggerError(f"the model needs a class {name} in {module}, and there is none")
        state = self.unpack(packed["state"])
        if issubclass(kind, tuple):
            assert isinstance(state, list)
            return tuple.__new__(kind, state)
        assert isinstance(state, dict)
        value: object = object.__new__(kind)
        if isinstance(value, nn.Module):
            value.__setstate__(state)
        else:
            vars(value).update(state)
        return value
