"""A model as plain data, and back. docs/formats.md lists the keys."""

import importlib
import pickle
from dataclasses import asdict
from pathlib import Path

import torch

from tagger.model import Model
from tagger.errors import TaggerError, log
from tagger.features.sparse import SparseCounts
from tagger.features.word_counts import WordCounts
from tagger.formats.output import write_bytes
from tagger.layers.config import FeatureSet, ModelConfig
from tagger.packing import Payload, pack_array, pack_tensor, unpack_array, unpack_tensor
from tagger.parts import ModelParts
from tagger.runs import TrainingRun, unpacked_runs
from tagger.settings import SCHEMES, Architecture, Smoothing
from tagger.storage import model_file
from tagger.storage.destination import note_save
from tagger.storage.migrations import estimate_text_counts
from tagger.system.imports import refuse_hidden
from tagger.training.stopping import Evaluation

_CLASS_NAMES = {"hmm": "HiddenMarkovModel", "crf": "ConditionalRandomField"}


def save(model: Model, path: Path | str) -> None:
    with write_bytes(path) as file:
        pickle.dump(model, file, model_file.PROTOCOL)
    note_save(model, Path(path))
    log.info("saved the model as %s", path)


def load(path: Path | str, device: torch.device | str = "cpu", gpu: bool = False) -> Model:
    data = model_file.read_payload(path)
    try:
        model = rebuild(data)
    except (TaggerError, ImportError) as error:
        raise TaggerError(f"{path}: {error}") from None
    except Exception:  # a payload of the wrong shape can fail anywhere
        raise model_file.damaged(path) from None
    if gpu and torch.cuda.is_available():
        device = "cuda"
    elif gpu:
        log.warning("this PyTorch has no GPU, so the model stays on the %s", device)
    return model.to(device)


def runs_in(path: Path) -> list[TrainingRun]:
    """Return the record of a saved model's training, which is empty if it cannot be read."""
    try:
        return unpacked_runs(model_file.read_payload(path)["resources"])
    except (TaggerError, KeyError, TypeError):
        return []


def payload_of(model: Model) -> Payload:
    model.updateAB()
    counts, lexicon = model.word_counts, model.config.lexicon
    parameters = model.scorer.state_dict()
    payload = {
        "version": model_file.FORMAT_VERSION,
        "architecture": asdict(model.architecture),
        "tags": list(map(str.__str__, model.tags)),  # a subclass of str would be pickled as one
        "words": list(map(str.__str__, counts.words)),
        "oov": counts.oov,
        "tagged": counts.pairs.packed(),
        "given": None if counts.given is None else counts.given.packed(),
        "occurrences": pack_array(counts.occurrences),
        "scheme": model.scheme,
        "smoothing": None if model.smoothing is None else asdict(model.smoothing),
        "history": [list(evaluation) for evaluation in model.history],
        "lexicon": None if lexicon is None else pack_tensor(lexicon),
        "resources": model.config.features.packed() | model.parts.packed(),
        "parameters": {name: pack_tensor(array) for name, array in parameters.items()},
    }
    return model_file.with_checksum(payload)


def rebuild(data: Payload) -> Model:
    """Turn a saved payload into a model. Every model file names this function."""
    model_file.check_version(data)
    model_file.check_checksum(data)
    if data["scheme"] not in (None, *SCHEMES):
        raise ValueError("the entity scheme is unknown")
    config = ModelConfig(
        Architecture(**data["architecture"]),
        data["tags"],
        _word_counts(data),
        lexicon=unpack_tensor(data["lexicon"]) if data["lexicon"] else None,
        features=FeatureSet.unpacked(data["resources"]),
        loading=True,
    )
    parts = ModelParts.unpacked(data["resources"])
    with torch.random.fork_rng(devices=[]):  # loading must not disturb a seeded run
        model = model_class(config.architecture.kind).from_config(config, parts, data["scheme"])
    model.smoothing = Smoothing(**data["smoothing"]) if data["smoothing"] else None
    model.history = [Evaluation(*evaluation) for evaluation in data["history"]]
    model.scorer.load_state_dict({key: unpack_tensor(a) for key, a in data["parameters"].items()})
    if model.architecture.cumulative and parts.text_counts is None:
        parts.text_counts = estimate_text_counts(model)
    return model


rebuild.__module__ = model_file.REBUILD_MODULES[model_file.FORMAT_VERSION]  # what pickle writes


def model_class(kind: str) -> type[Model]:
    """Import only the module that is needed, as the user may have a file with the other's name."""
    name = _CLASS_NAMES[kind]  # first, so that a file cannot choose what is imported
    refuse_hidden(kind)
    return getattr(importlib.import_module(kind), name)


def _word_counts(data: Payload) -> WordCounts:
    words, tags, oov = data["words"], data["tags"], data["oov"]
    pairs = SparseCounts.unpacked(data["tagged"])
    given = SparseCounts.unpacked(data["given"]) if data.get("given") else None
    counts = WordCounts(words, oov, pairs, unpack_array(data["occurrences"]), given)
    if not (
        all(type(name) is str for name in words + tags)
        and (len(set(words)), len(set(tags))) == (len(words), len(tags)) == pairs.shape
        and counts.as_given.pairs.shape == pairs.shape
        and counts.occurrences.shape == (len(words),)
        and (oov is None or oov in range(len(words)))
    ):
        raise ValueError("the vocabularies do not match their counts")
    return counts
