"""The models that come with the package, which are opened by name. Nothing here needs torch."""

import os
from pathlib import Path

from tagger.errors import TaggerError

ENGLISH = "english"
FOLDER = Path(__file__).resolve().parents[1] / "models"
MODELS = {ENGLISH: FOLDER / "english.pkl"}


def find_model(name: Path | str) -> Path:
    """Return the bundled model of this name, unless a file has it. A folder does not count."""
    if isinstance(name, str) and name in MODELS and not os.path.isfile(name):
        return MODELS[name]
    return Path(name)


def is_bundled(path: Path | str) -> bool:
    return Path(os.path.realpath(path)) in MODELS.values()


def refuse_to_replace(path: Path | str) -> None:
    if is_bundled(path):
        name = Path(os.path.realpath(path)).stem
        remedy = f"to fine-tune a copy, pass --checkpoint {name} --save_path my-{name}.pkl"
        raise TaggerError(f"the bundled model {name} is read-only; {remedy}")
