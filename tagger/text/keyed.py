"""Tables with a row for each of some features' keys."""

from dataclasses import dataclass

import numpy as np

from tagger.packing import Payload, pack_array, unpack_array


def numbers_among(known: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Number keys from 1 by their places among the `known`, which are in order. Others are 0."""
    if not len(known):
        return np.zeros_like(keys)
    places = np.searchsorted(known, keys).clip(max=len(known) - 1)
    return np.where(known[places] == keys, places + 1, 0)


@dataclass
class Keyed:
    keys: np.ndarray  # in order
    rows: np.ndarray

    def at(self, keys: np.ndarray) -> np.ndarray:
        """Return each key's row, or zeros if it has none."""
        numbers = numbers_among(self.keys, keys)
        rows = np.zeros(keys.shape + self.rows.shape[1:], self.rows.dtype)
        rows[numbers > 0] = self.rows[numbers[numbers > 0] - 1]
        return rows

    def plus(self, other: "Keyed") -> "Keyed":
        keys = np.union1d(self.keys, other.keys)
        return Keyed(keys, self.at(keys) + other.at(keys))

    def only(self, wanted: np.ndarray) -> "Keyed":
        return Keyed(self.keys[wanted], self.rows[wanted])

    def packed(self) -> Payload:
        return {"keys": pack_array(self.keys), "rows": pack_array(self.rows)}

    @classmethod
    def unpacked(cls, data: Payload) -> "Keyed":
        return cls(unpack_array(data["keys"]), unpack_array(data["rows"]))


def counted(keys: np.ndarray) -> Keyed:
    """Return how often each key occurs."""
    distinct, counts = np.unique(keys, return_counts=True)
    return Keyed(distinct, counts)
