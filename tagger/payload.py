"""A model's contents as plain data, and back. docs/formats.md lists the keys."""

from dataclasses import asdict
from typing import NamedTuple

import torch
from torch import Tensor

from tagger.census import Census
from tagger.features.blueprint import Blueprint
from tagger.formats.model_file import (
    FORMAT_VERSION,
    Payload,
    check_version,
    pack_array,
    unpack_array,
)
from tagger.settings import Architecture, Smoothing
from tagger.training.stopping import Evaluation


class Contents(NamedTuple):
    blueprint: Blueprint
    tags: list[str]
    scheme: str | None  # of entity tags
    smoothing: Smoothing | None
    history: list[Evaluation]
    parameters: dict[str, Tensor]


def pack(contents: Contents) -> Payload:
    blueprint, census = contents.blueprint, contents.blueprint.census
    return {
        "version": FORMAT_VERSION,
        "architecture": asdict(blueprint.architecture),
        "tags": list(map(str.__str__, contents.tags)),
        "words": list(map(str.__str__, census.words)),
        "oov": census.oov,
        "tagged": pack_array(census.tagged),
        "occurrences": pack_array(census.occurrences),
        "scheme": contents.scheme,
        "smoothing": contents.smoothing and asdict(contents.smoothing),
        "history": [list(evaluation) for evaluation in contents.history],
        "lexicon": None if blueprint.lexicon is None else _pack_tensor(blueprint.lexicon),
        "resources": blueprint.resources,
        "parameters": {name: _pack_tensor(array) for name, array in contents.parameters.items()},
    }


def unpack(data: Payload) -> Contents:
    """Raise TaggerError for a newer format, and some other exception for a damaged payload."""
    check_version(data)
    words, tags, oov = data["words"], data["tags"], data["oov"]
    census = Census(words, oov, unpack_array(data["tagged"]), unpack_array(data["occurrences"]))
    sound = (
        all(type(name) is str for name in words + tags)
        and (len(set(words)), len(set(tags))) == (len(words), len(tags)) == census.tagged.shape
        and census.occurrences.shape == (len(words),)
        and (oov is None or oov in range(len(words)))
        and data["scheme"] in (None, "BIO", "IOB1", "BIOES")
    )
    if not sound:
        raise ValueError("the vocabularies do not match their counts")
    lexicon = data["lexicon"] and _unpack_tensor(data["lexicon"])
    architecture = Architecture(**data["architecture"])
    return Contents(
        Blueprint(architecture, census, lexicon, data["resources"], loading=True),
        tags,
        data["scheme"],
        data["smoothing"] and Smoothing(**data["smoothing"]),
        [Evaluation(*evaluation) for evaluation in data["history"]],
        {name: _unpack_tensor(array) for name, array in data["parameters"].items()},
    )


def _pack_tensor(tensor: Tensor) -> Payload:
    tensor = tensor.detach().cpu()
    if not tensor.is_sparse:
        return pack_array(tensor.numpy())
    parts = {"indices": tensor.coalesce().indices(), "values": tensor.coalesce().values()}
    return {"shape": list(tensor.shape)} | {name: _pack_tensor(t) for name, t in parts.items()}


def _unpack_tensor(packed: Payload) -> Tensor:
    if "indices" not in packed:
        return torch.from_numpy(unpack_array(packed))
    indices, values = _unpack_tensor(packed["indices"]), _unpack_tensor(packed["values"])
    tensor = torch.sparse_coo_tensor(indices, values, packed["shape"], check_invariants=True)
    return tensor.coalesce()
