"""Arrays as plain data, which a model file may hold."""

import zlib
from typing import Any

import numpy as np
import torch
from torch import Tensor

Payload = dict[str, Any]  # of dicts, lists, strings, numbers and bytes

DTYPES = ("<f8", "<f4", "<f2", "<i8", "<i4", "<i2", "|i1", "<u8", "<u4", "<u2", "|u1", "|b1")


def pack_array(array: np.ndarray, compress: bool = False, level: int = 1) -> Payload:
    """Return an array as plain data. One that is mostly zeros is compressed without asking."""
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    if array.dtype.str not in DTYPES:
        raise TypeError(f"a model file cannot hold an array of {array.dtype}")
    data = array.tobytes()
    compress = compress or bool(4 * np.count_nonzero(array) < array.size)
    header = {"dtype": array.dtype.str, "shape": list(array.shape), "crc32": zlib.crc32(data)}
    stored = zlib.compress(data, level) if compress else data
    return header | {"compressed": compress, "data": stored}


def unpack_array(packed: Payload) -> np.ndarray:
    data = zlib.decompress(packed["data"]) if packed["compressed"] else packed["data"]
    if packed["dtype"] not in DTYPES or zlib.crc32(data) != packed["crc32"]:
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
