"""All of the tagger but the course's own modules. docs/architecture.md has a map."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tagger.estimator import Tagger

__version__ = "1.0.0"
__all__ = ["Tagger", "__version__"]


def __getattr__(name: str) -> object:
    """Every module imports this package, so `Tagger`, which is above them, comes when asked for."""
    if name == "Tagger":
        return importlib.import_module("tagger.estimator").Tagger
    raise AttributeError(f"module 'tagger' has no attribute {name!r}")
