"""A model as plain data, and back. docs/model-files.md lists the keys."""

import importlib
import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

import torch

from tagger.model import Model
from tagger.errors import TaggerError, UsageError, log
from tagger.features.sparse import SparseCounts
from tagger.features.word_counts import WordCounts
from tagger.formats.output import write_bytes
from tagger.layers.config import FeatureSet, ModelConfig
from tagger.packing import Payload, pack_array, pack_tensor, unpack_array, unpack_tensor
from tagger.parts import ModelParts
from tagger.runs import TrainingRun, unpacked_runs
from tagger.settings import SCHEMES, Architecture, Smoothing
from tagger.storage import model_file, subclasses
from tagger.storage.bundled import find_model, refuse_to_replace
from tagger.storage.destination import note_save
from tagger.storage.migrations import estimate_text_counts
from tagger.subclassing import attributes
from tagger.subclassing.classes import STOCK, ClassName, import_class
from tagger.subclassing.constructing import construct_like
from tagger.system.imports import refuse_hidden
from tagger.system.limits import ran_out
from tagger.training.stopping import Evaluation

M = TypeVar("M", bound=Model)


def save(model: Model, path: Path | str) -> None:
    refuse_to_replace(path)
    with write_bytes(path) as file:
        pickle.dump(model, file, model_file.PROTOCOL)
    note_save(model, Path(path))
    log.info("saved the model as %s", path)
    if not ClassName.of(type(model)).is_importable:
        cause = f"{type(model).__name__} is defined in a script, a notebook or a function"
        log.warning(f"{cause}; to open {path} anywhere else, put the class in a file of its own")


def load(
    path: Path | str,
    device: torch.device | str = "cpu",
    gpu: bool = False,
    as_class: type[Model] = Model,
    trusted: Sequence[type] = (),
) -> Model:
    """Open the model as `as_class`, if that is a subclass of the user's own.

    Otherwise a file that needs a subclass opens only if that is among the `trusted`.
    """
    path = find_model(path)
    data = model_file.read_payload(path)
    with _explaining_failure(path):
        _check(data)
        needed, ours = subclasses.class_in(data), model_class(data["architecture"]["kind"])
    given = subclasses.class_to_open(path, data, as_class, trusted)
    with _explaining_failure(path):
        model = _model_from(data, given or ours)
    if given and (needed is None or needed.short != given.__name__):
        try:
            _run_constructor(model, path)
        except UsageError as error:
            log.warning("%s stays as it was saved, and will not use your class: %s", path, error)
            return load(path, device, gpu, trusted=given.__mro__)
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


@contextmanager
def _explaining_failure(path: Path | str) -> Iterator[None]:
    try:
        yield
    except (TaggerError, ImportError) as error:
        raise TaggerError(f"{path}: {error}") from None
    except Exception as error:  # a payload of the wrong shape can fail anywhere
        if ran_out(error):
            raise TaggerError(f"{path} needs more memory than there is; allow more") from None
        raise model_file.damaged(path) from None


def _run_constructor(model: Model, path: Path | str) -> None:
    """Give a model that was saved as a plainer class whatever attributes its new class sets."""
    kind, lexicon = type(model), model.config.lexicon
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        fresh = construct_like(kind, model.tagset, model.vocab, lexicon, model.architecture)
    untrained = [name for name in attributes.parameters_by_name(fresh) if name not in vars(model)]
    vars(model).update(attributes.own(fresh) | attributes.own(model))
    log.info("opening %s as the class %s, though it was not saved as that", path, kind.__name__)
    if untrained:
        log.warning("%s has no values for %s, which start untrained", path, ", ".join(untrained))


def copy_of(model: M, memo: dict[int, object]) -> M:
    """Unlike a file, a copy may have any attributes, and a class that cannot be imported."""
    attributes.check_scorer(model)
    twin = memo[id(model)] = _model_from(_without_subclass(model), type(model))
    for name, value in attributes.own(model).items():
        if isinstance(value, torch.Tensor) and not value.is_leaf:  # as `updateAB` may leave
            value = value.detach()
        vars(twin)[name] = deepcopy(value, memo)
    return twin.to(model.device)


def payload_of(model: Model) -> Payload:
    own = subclasses.packed(model)
    return model_file.with_checksum(_without_subclass(model) | own)


def _without_subclass(model: Model) -> Payload:
    model.scorer.absorb_edits()
    counts, lexicon = model.word_counts, model.config.lexicon
    parameters = model.scorer.state_dict()
    return {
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


def rebuild(data: Payload) -> Model:
    """Turn a saved payload into a model. Every model file names this function.

    Only `pickle.load` calls it. As that does for any object, it imports the class that is named.
    """
    _check(data)
    needed = subclasses.class_in(data)
    kind = import_class(needed) if needed else model_class(data["architecture"]["kind"])
    return _model_from(data, kind)


def _check(data: Payload) -> None:
    model_file.check_version(data)
    model_file.check_checksum(data)
    if data["scheme"] not in (None, *SCHEMES):
        raise ValueError("the entity scheme is unknown")


def _model_from(data: Payload, kind: type[M]) -> M:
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
        model = kind.from_config(config, parts, data["scheme"])
    model.smoothing = Smoothing(**data["smoothing"]) if data["smoothing"] else None
    model.history = [Evaluation(*evaluation) for evaluation in data["history"]]
    differences = sorted(model.scorer.state_dict().keys() ^ data["parameters"].keys())
    if differences and "checksum" in data:  # which shows that the file is as it was saved
        cause = f"the file and the code do not have the same parameters ({', '.join(differences)})"
        raise TaggerError(f"{cause}; use the code that saved it, or train it again")
    model.scorer.load_state_dict({key: unpack_tensor(a) for key, a in data["parameters"].items()})
    subclasses.restore(model, data)
    if model.architecture.cumulative and parts.text_counts is None:
        parts.text_counts = estimate_text_counts(model)
    return model


rebuild.__module__ = model_file.REBUILD_MODULES[model_file.FORMAT_VERSION]  # what pickle writes


def model_class(kind: str) -> type[Model]:
    """Import only the module that is needed, as the user may have a file with the other's name."""
    name = STOCK[kind].name  # first, so that a file cannot choose what is imported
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
