"""Model files: pickles that hold data only, and a loader that cannot be made to run code.

A file is one call, `rebuild(payload)`. The payload holds dicts, lists, strings, numbers and
bytes. docs/formats.md lists its keys.
"""

import io
import pickle
import pickletools
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tagger.errors import TaggerError
from tagger.features.sparse import SparseCounts

FORMAT_VERSION = 2
PROTOCOL = 4
# Where formats 1 and 2 say that `rebuild` is, so it can never move.
REBUILD_MODULES = ("model", "tagger_base.saving")

Payload = dict[str, Any]

_DTYPES = ("<f8", "<f4", "<i8", "<i4", "|b1")
# What pickling plain data and one call can produce. This leaves out the opcodes that build
# objects or set attributes, and those that make the unpickler reserve memory by a number.
_OPCODES = frozenset(
    """PROTO FRAME STOP MARK MEMOIZE BINGET LONG_BINGET STACK_GLOBAL REDUCE NONE NEWTRUE NEWFALSE
    BININT BININT1 BININT2 LONG1 BINFLOAT SHORT_BINUNICODE BINUNICODE BINUNICODE8 SHORT_BINBYTES
    BINBYTES BINBYTES8 EMPTY_LIST APPEND APPENDS EMPTY_DICT SETITEM SETITEMS EMPTY_TUPLE TUPLE
    TUPLE1 TUPLE2 TUPLE3""".split()  # noqa: SIM905
)


def pack_array(array: np.ndarray) -> Payload:
    """Return an array as plain data. One that is mostly zeros, like counts, is compressed."""
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    data = array.tobytes()
    sparse = bool(4 * np.count_nonzero(array) < array.size)
    header = {"dtype": array.dtype.str, "shape": list(array.shape), "crc32": zlib.crc32(data)}
    return header | {"compressed": sparse, "data": zlib.compress(data, 1) if sparse else data}


def unpack_array(packed: Payload) -> np.ndarray:
    data = zlib.decompress(packed["data"]) if packed["compressed"] else packed["data"]
    if packed["dtype"] not in _DTYPES or zlib.crc32(data) != packed["crc32"]:
        raise ValueError("an array fails its checksum")
    return np.frombuffer(data, packed["dtype"]).reshape(packed["shape"]).copy()


def pack_tensor(tensor: Tensor) -> Payload:
    tensor = tensor.detach().cpu()
    if not tensor.is_sparse:
        return pack_array(tensor.numpy())
    parts = {"indices": tensor.coalesce().indices(), "values": tensor.coalesce().values()}
    return {"shape": list(tensor.shape)} | {name: pack_tensor(t) for name, t in parts.items()}


def unpack_tensor(packed: Payload) -> Tensor:
    if "indices" not in packed:
        return torch.from_numpy(unpack_array(packed))
    parts = unpack_tensor(packed["indices"]), unpack_tensor(packed["values"])
    return torch.sparse_coo_tensor(*parts, packed["shape"], check_invariants=True).coalesce()


def pack_counts(table: SparseCounts) -> Payload:
    cells, counts = pack_array(table.cells), pack_array(table.counts)
    return {"shape": list(table.shape), "cells": cells, "counts": counts}


def unpack_counts(packed: Payload) -> SparseCounts:
    if "cells" not in packed:  # the whole table, as format 1 has it
        return SparseCounts.from_dense(unpack_array(packed).astype(np.int64))
    cells, counts = unpack_array(packed["cells"]), unpack_array(packed["counts"])
    return SparseCounts(tuple(packed["shape"]), cells, counts).checked()


def read_payload(path: Path | str) -> Payload:
    """Return a model file's payload without calling anything that the file names."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise TaggerError(f"cannot read the model {path}: {error.strerror}") from None
    foreign = TaggerError(f"{path} is not a model saved by this tagger; check the path")
    if b"rebuild" not in data[:64]:
        raise foreign
    try:
        if any(opcode.name not in _OPCODES for opcode, _, _ in pickletools.genops(data)):
            raise foreign
        payload = _DataUnpickler(io.BytesIO(data)).load()
    except (TaggerError, ImportError):
        raise foreign from None
    except Exception:  # broken pickles raise nearly every built-in exception
        raise damaged(path) from None
    if not isinstance(payload, dict):
        raise foreign
    return payload


def damaged(path: Path | str) -> TaggerError:
    return TaggerError(f"{path} is a truncated or damaged model; copy it again or train a new one")


def check_version(payload: Payload) -> None:
    if payload["version"] > FORMAT_VERSION:
        raise TaggerError(
            f"saved by a newer version of the tagger (model format {payload['version']}, "
            f"where this one reads up to {FORMAT_VERSION}); upgrade to open it"
        )


class _DataUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module not in REBUILD_MODULES or name != "rebuild":
            raise ImportError(f"{module}.{name}")
        return lambda payload: payload
