"""The names of model classes, as files and --model-class spell them, and the importing of one."""

import importlib
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from tagger.errors import TaggerError, UsageError


class ClassName(NamedTuple):
    module: str
    name: str  # with dots, if the class is defined inside another or in a function

    @classmethod
    def of(cls, kind: type) -> "ClassName":
        return cls(kind.__module__, kind.__qualname__)

    @classmethod
    def parsed(cls, text: str) -> "ClassName":
        module, _, name = text.rpartition(":")  # a path on Windows has a colon of its own
        if not (module and name):
            raise UsageError(
                f"a model class is named as in myhmm:DictHMM or myhmm.py:DictHMM, not {text}"
            )
        return cls(module, name)

    @property
    def short(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def is_importable(self) -> bool:
        """Could another program import it? Not from a script, a notebook or inside a function."""
        return self.module != "__main__" and "<locals>" not in self.name

    def __str__(self) -> str:
        return f"{self.module}:{self.name}"


# By the `kind` of an architecture.
STOCK = {
    "hmm": ClassName("hmm", "HiddenMarkovModel"),
    "crf": ClassName("crf", "ConditionalRandomField"),
}


def is_stock(kind: type) -> bool:
    return ClassName.of(kind) in STOCK.values()


def redefines(kind: type, method: str) -> bool:
    """Does the method come from some class other than ours?"""
    for ancestor in kind.__mro__:
        if method in vars(ancestor):
            return not is_stock(ancestor)
    return False


def import_class(wanted: ClassName) -> type:
    """Run the module, which may be named by its file. An error in it keeps its traceback."""
    is_file = wanted.module.endswith(".py")
    found: object = _from_file(Path(wanted.module)) if is_file else _from_name(wanted.module)
    for part in wanted.name.split("."):
        found = getattr(found, part, None)
    if not isinstance(found, type):
        raise TaggerError(f"{wanted.module} defines no class {wanted.name}; check its name")
    return found


def _from_name(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise UsageError(f"{name} is not a module's name; for a file, write {name}.py")
    _search_last(Path.cwd())  # Python searches only the folder of tag.py
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):  # then the module's own import has failed
            raise
        remedy = f"put {name.replace('.', '/')}.py in this folder, or name the file by its path"
        raise TaggerError(f"there is no module {name}; {remedy}") from None


def _from_file(path: Path) -> ModuleType:
    """The module is called after its file, so that `pickle.load` can import it by that name."""
    if not path.is_file():
        raise TaggerError(f"there is no file {path}; check the path of the model class")
    name = path.stem
    if not name.isidentifier():
        raise UsageError(f"Python cannot import {path}; use only letters, digits and _ in its name")
    _search_last(path.resolve().parent)  # it may import the files beside it
    other = find_spec(name)
    if other and other.origin and os.path.exists(other.origin) and path.samefile(other.origin):
        return importlib.import_module(name)
    raise TaggerError(f"{path} is hidden by another module called {name}; rename the file")


def _search_last(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()
