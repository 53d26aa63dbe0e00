"""What a model file says of a subclass: its name and its attributes. Opening it runs neither."""

from collections.abc import Sequence
from functools import cached_property
from inspect import getattr_static
from pathlib import Path

from tagger.model import Model
from tagger.errors import TaggerError, log
from tagger.packing import Payload
from tagger.storage.own_data import Packer, Unpacker, Unsavable
from tagger.subclassing import attributes
from tagger.subclassing.classes import ClassName, is_stock

SAVED = "tensors, modules, arrays, numbers, strings, and lists, sets and dicts of those"


def packed(model: Model) -> Payload:
    """Return the keys to add to the payload, which for most models are none."""
    attributes.check_scorer(model)
    kind, saved = type(model), {}
    packer = Packer(kind)
    trained, own = attributes.parameters_by_name(model), attributes.own(model)
    for name, value in attributes.own_or_of_class(model).items():
        if isinstance(getattr_static(kind, name, None), cached_property) and name not in trained:
            continue  # it will be worked out again
        if _hides_ours(kind, name):
            log.warning(f"the saved model will lack its attribute {name}, which hides one of ours")
            continue
        try:
            saved[name] = packer.pack_attribute(value)
        except Unsavable as what:
            if name not in own:  # then it is part of the class's code, as a list of functions is
                continue
            if is_stock(kind):  # then it may be a caller's note, on which no tag depends
                log.warning(f"the saved model will lack its attribute {name}, which holds {what}")
                continue
            raise TaggerError(
                f"cannot save self.{name} of {kind.__name__}, which holds {what}. A model file "
                f"holds {SAVED}; keep those, or make it a method or a cached_property"
            ) from None
    payload: Payload = {"attributes": saved} if saved else {}
    return payload if is_stock(kind) else payload | {"class": list(ClassName.of(kind))}


def _hides_ours(kind: type, name: str) -> bool:
    """A file that needs no class of its own must not replace any part of ours."""
    return is_stock(kind) and hasattr(kind, name)


def class_in(data: Payload) -> ClassName | None:
    return ClassName(*map(str, data["class"])) if "class" in data else None


def restore(model: Model, data: Payload) -> None:
    """Give the model the attributes in the payload."""
    renamed, needed = {}, class_in(data)
    if needed and (kind := _class_called(needed, type(model).__mro__)):
        renamed[needed.module] = kind.__module__
    unpacker = Unpacker(type(model), renamed)
    for name, value in data.get("attributes", {}).items():
        if name in attributes.BUILT_IN or _hides_ours(type(model), name):
            raise ValueError(f"{name} is not a subclass's attribute")
        vars(model)[name] = unpacker.unpack(value)
    model.as_module().eval()


def class_to_open(
    path: Path | str, data: Payload, asked: type[Model], trusted: Sequence[type]
) -> type[Model] | None:
    """Return the user's class to open the file as, or None for ours. The file imports nothing."""
    needed = class_in(data)
    chosen = None if asked is Model or is_stock(asked) else asked
    if needed and not chosen:
        chosen = _class_called(needed, trusted)
    if needed and not (chosen and _class_called(needed, chosen.__mro__)):
        raise _class_needed(path, needed, chosen)
    kind = data["architecture"]["kind"]
    if chosen and chosen.conditional != (kind == "crf"):
        cause = f"{path} holds a model of another kind ({kind.upper()}) than {chosen.__name__} is"
        raise TaggerError(f"{cause}; open a model of the kind that it extends, or train a new one")
    return chosen


def _class_called(needed: ClassName, candidates: Sequence[type]) -> type | None:
    """Only the name must match, since a class may move, as from a notebook to a file."""
    for kind in candidates:
        if kind.__name__ == needed.short and not is_stock(kind):
            return kind
    return None


def _class_needed(path: Path | str, needed: ClassName, given: type | None) -> TaggerError:
    cause = f"{path} needs the class {needed.short}"
    if given:
        return TaggerError(f"{cause}, and not {given.__name__}; open it as {needed.short}")
    if not needed.is_importable:
        return TaggerError(
            f"{cause}, which was defined in a script or a notebook; put that class in a file, and "
            f"add --model-class FILE.py:{needed.short}, which runs that file "
            f"(in Python, use {needed.short}.load)"
        )
    return TaggerError(
        f"{cause}, and no code that a file names is run unasked; if you trust "
        f"{needed.module.replace('.', '/')}.py, add --model-class {needed}, which runs that file "
        f"(in Python, use {needed.short}.load)"
    )
