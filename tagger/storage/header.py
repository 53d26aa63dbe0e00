"""Tell a model file from any other by its first bytes. Nothing here needs torch."""

import pickle
import re
from pathlib import Path

from tagger.formats.text import starts_like_pickle

NAME_WITHIN = 64  # bytes from the start of the pickle
HEADER_SIZE = 512
ZIP_MARK = b"PK\x03\x04"
_NAMES_REBUILD = re.compile(rb"(model|saving).{1,3}rebuild", re.DOTALL)


def starts_as_a_model(data: bytes) -> bool:
    """Every format is a pickle that names `rebuild` first."""
    if data.startswith(ZIP_MARK):  # `torch.save` puts the pickle first, with no compression
        head = data[:HEADER_SIZE]
        return b"/data.pkl" in head and bool(_NAMES_REBUILD.search(head))
    return data.startswith(pickle.PROTO) and b"rebuild" in data[:NAME_WITHIN]


def holds_a_model(path: Path) -> bool:
    return starts_as_a_model(_header(path))


def holds_a_pickle(path: Path) -> bool:
    """It may be a model of ours, or what other code saved with `pickle` or `torch.save`."""
    header = _header(path)
    is_from_torch = header.startswith(ZIP_MARK) and b"/data.pkl" in header
    return is_from_torch or starts_like_pickle(header)


def holds_something_else(path: Path) -> bool:
    """An empty file has nothing to lose, and nor has a device."""
    header = _header(path)
    return bool(header) and not starts_as_a_model(header)


def _header(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with open(path, "rb") as file:
        return file.read(HEADER_SIZE)
