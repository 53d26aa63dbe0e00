"""A model as plain data, and back. docs/formats.md lists the keys."""

import importlib
import pickle
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch

from tagger_base.core import Core
from tagger.decoding.posteriors import Temperature
from tagger.errors import TaggerError, log
from tagger.features.word_counts import WordCounts
from tagger.formats.output import write_bytes
from tagger.layers.config import ModelConfig
from tagger.settings import SCHEMES, Architecture, Smoothing
from tagger.storage import model_file
from tagger.storage.model_file import (
    Payload,
    pack_array,
    pack_counts,
    pack_tensor,
    unpack_array,
    unpack_counts,
    unpack_tensor,
)
from tagger.system.imports import refuse_hidden
from tagger.training.stopping import Evaluation

_CLASS_NAMES = {"hmm": "HiddenMarkovModel", "crf": "ConditionalRandomField"}


class Saving(Core):
    def save(self, path: Path | str) -> None:
        with write_bytes(path) as file:
            pickle.dump(self, file, model_file.PROTOCOL)
        log.info("saved the model as %s", path)

    @staticmethod
    def load(path: Path | str, device: torch.device | str = "cpu", gpu: bool = False) -> Any:
        """Open a model of any kind, without running any code that the file names."""
        data = model_file.read_payload(path)
        try:
            model = rebuild(data)
        except (TaggerError, ImportError) as error:
            raise TaggerError(f"{path}: {error}") from None
        except Exception:  # a payload of the wrong shape can fail anywhere
            raise model_file.damaged(path) from None
        if gpu and not (gpu := torch.cuda.is_available()):
            log.warning("this PyTorch has no GPU, so the model stays on the %s", device)
        return model.to("cuda" if gpu else device)

    def __reduce__(self) -> tuple[Any, tuple[Payload]]:
        self.updateAB()
        lexicon, parameters = self.config.lexicon, self.scorer.state_dict()
        payload = {
            "version": model_file.FORMAT_VERSION,
            "architecture": asdict(self.architecture),
            "tags": list(map(str.__str__, self.tagset[:-2])),
            "words": list(map(str.__str__, self.word_counts.words)),
            "oov": self.word_counts.oov,
            "tagged": pack_counts(self.word_counts.pairs),
            "given": self.word_counts.given and pack_counts(self.word_counts.given),
            "occurrences": pack_array(self.word_counts.occurrences),
            "scheme": self.scheme,
            "smoothing": self.smoothing and asdict(self.smoothing),
            "history": [list(evaluation) for evaluation in self.history],
            "lexicon": None if lexicon is None else pack_tensor(lexicon),
            "resources": self.config.resources,
            "parameters": {name: pack_tensor(array) for name, array in parameters.items()},
        }
        return rebuild, (payload,)


def rebuild(data: Payload) -> Any:
    """Turn a saved payload into a model. Every model file names this function."""
    model_file.check_version(data)
    words, tags, oov = data["words"], data["tags"], data["oov"]
    pairs, given = unpack_counts(data["tagged"]), data.get("given") and unpack_counts(data["given"])
    word_counts = WordCounts(words, oov, pairs, unpack_array(data["occurrences"]), given)
    if not (
        all(type(name) is str for name in words + tags)
        and (len(set(words)), len(set(tags))) == (len(words), len(tags)) == pairs.shape
        and word_counts.as_given.pairs.shape == pairs.shape
        and word_counts.occurrences.shape == (len(words),)
        and (oov is None or oov in range(len(words)))
        and data["scheme"] in (None, *SCHEMES)
        and Temperature.checked(data["resources"].get("temperature", ()))
    ):
        raise ValueError("the vocabularies do not match their counts")
    architecture = Architecture(**data["architecture"])
    lexicon = data["lexicon"] and unpack_tensor(data["lexicon"])
    config = ModelConfig(architecture, word_counts, lexicon, data["resources"], loading=True)
    with torch.random.fork_rng(devices=[]):  # loading must not disturb a seeded run
        model = assemble(config, tags, data["scheme"])
    model.smoothing = data["smoothing"] and Smoothing(**data["smoothing"])
    model.history = [Evaluation(*evaluation) for evaluation in data["history"]]
    model.scorer.load_state_dict({key: unpack_tensor(a) for key, a in data["parameters"].items()})
    return model


rebuild.__module__ = "tagger_base.saving"


def assemble(config: ModelConfig, tags: list[str], scheme: str | None) -> Any:
    """Return an untrained model of the config's kind."""
    kind = config.architecture.kind
    name = _CLASS_NAMES[kind]  # first, so that a file cannot choose what is imported
    refuse_hidden(kind)
    model = object.__new__(getattr(importlib.import_module(kind), name))
    model.history = []
    model._set_up(config, tags, scheme)
    return model
