"""The subclasses that a run may use: the one of --model-class, and those that tag.py lists."""

from collections.abc import Sequence
from pathlib import Path

import torch

from tagger.model import Model
from tagger.cli.options import Options
from tagger.errors import log
from tagger.storage import saving
from tagger.subclassing.calls import SCORING, TAGGING
from tagger.workflows.building import class_named


class OwnModels:
    def __init__(self, options: Options, listed: Sequence[str]) -> None:
        """Import them, which shows any mistake in one before a file is read."""
        self.options = options
        self.asked = class_named(options.model_class) if options.model_class else None
        self.listed = {name: class_named(name) for name in listed}

    def load(self, path: Path, device: torch.device | str = "cpu") -> Model:
        """Open the run's own model, as any class that was asked for."""
        listed = list(self.listed.values())
        model = saving.load(path, device, as_class=self.asked or Model, trusted=listed)
        if type(model) in listed and not self.asked:
            self._drop_awesome()
        return model

    def load_another(self, path: Path, device: torch.device | str = "cpu") -> Model:
        """Open a model, such as a teacher, as the class that it was saved as."""
        trusted = list(self.listed.values())
        if self.asked:
            trusted.append(self.asked)
        return saving.load(path, device, trusted=trusted)

    def choose_for_new_model(self) -> None:
        """Have --awesome mean a listed class, if there is one of the kind that was asked for."""
        options = self.options
        if self.asked or not options.awesome:
            return
        for name, kind in self.listed.items():
            if kind.conditional == (options.for_training().kind == "crf"):
                log.info("--awesome means %s, which tag.py lists in OWN_MODELS", name)
                options.model_class = name
                self._drop_awesome()
                return

    def _drop_awesome(self) -> None:
        """The flag has meant the listed class, and so must not ask for our awesome model too."""
        self.options.awesome = False
        self.options.given.pop("awesome", None)


def tell_of_overrides(model: Model, options: Options) -> None:
    """Say what is slow, and what the flags will do without an override."""
    if names := [name for name in (*SCORING, *TAGGING) if model.overrides(name)]:
        log.info(
            "%s overrides %s, which will take a sentence at a time",
            type(model).__name__,
            " and ".join(names),
        )
    used = None if options.nbest else f"{options.decoder}_tagging"
    if options.tags_eval and model.overrides(*TAGGING) and used not in names:
        flag = "--nbest" if options.nbest else f"--decoder {options.decoder}"
        unused = " or ".join(name for name in names if name in TAGGING)
        log.warning("%s does not call your %s", flag, unused)
