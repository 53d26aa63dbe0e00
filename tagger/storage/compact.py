"""A file for handing out a finished model. It is an ordinary model file, with rounded weights.

Its tables of counts are sorted, since words in the order of their first use would all but spell out
the opening sentences of the training text.
"""

import pickle
from typing import IO

import numpy as np

from tagger.model import Model
from tagger.packing import Payload, pack_array, unpack_array
from tagger.storage import model_file, saving

STEP = 2**-7  # weights become multiples of this, so that few values occur, and zlib does well
FEWEST_ROUNDED = 10_000  # smaller arrays save little, and each of their weights matters more
BEST_COMPRESSION = 9


def dump_compact(model: Model, file: IO[bytes]) -> None:
    payload = {key: _compact(value) for key, value in saving.payload_of(model).items()}
    pickle.dump(_Saved(model_file.with_checksum(payload)), file, model_file.PROTOCOL)


class _Saved:
    """Pickles as a model does."""

    def __init__(self, payload: Payload) -> None:
        self.payload = payload

    def __reduce__(self) -> tuple[object, tuple[Payload]]:
        return saving.rebuild, (self.payload,)


def _compact(value: object) -> object:
    if isinstance(value, list):
        return [_compact(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "crc32" in value:  # which marks an array
        return pack_array(_rounded(unpack_array(value)), compress=True, level=BEST_COMPRESSION)
    if all(isinstance(item, int) for item in value.values()):
        return dict(sorted(value.items()))
    return {key: _compact(item) for key, item in value.items()}


def _rounded(array: np.ndarray) -> np.ndarray:
    if array.dtype not in (np.float16, np.float32) or array.size < FEWEST_ROUNDED:
        return array
    multiples = np.round(array.astype(np.float32) / STEP) + 0.0  # which turns -0 into 0
    return (multiples * STEP).astype(np.float16)
