"""Tell a model file from any other by its first bytes. Nothing here needs torch."""

import pickle
from pathlib import Path

HEADER_SIZE = 64


def starts_as_a_model(data: bytes) -> bool:
    """Every format is a pickle that names `rebuild` first."""
    return data.startswith(pickle.PROTO) and b"rebuild" in data[:HEADER_SIZE]


def holds_a_model(path: Path) -> bool:
    return starts_as_a_model(_header(path))


def holds_something_else(path: Path) -> bool:
    """An empty file has nothing to lose, and nor has a device."""
    header = _header(path)
    return bool(header) and not starts_as_a_model(header)


def _header(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with open(path, "rb") as file:
        return file.read(HEADER_SIZE)
