"""A table of counts that keeps only the cells that were seen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from tagger.packing import Payload, pack_array, unpack_array


@dataclass(frozen=True, eq=False)
class SparseCounts:
    shape: tuple[int, ...]
    cells: np.ndarray  # places in the flattened table, in rising order
    counts: np.ndarray

    @classmethod
    def tally(
        cls, shape: tuple[int, ...], *index: np.ndarray, weights: np.ndarray | None = None
    ) -> "SparseCounts":
        """Add up events, given as an array for each axis."""
        cells, inverse = np.unique(np.ravel_multi_index(index, shape), return_inverse=True)
        return cls(shape, cells, np.bincount(inverse, weights, len(cells)))

    @classmethod
    def empty(cls, *shape: int) -> "SparseCounts":
        return cls(shape, np.zeros(0, np.int64), np.zeros(0, np.int64))

    @classmethod
    def from_dense(cls, table: np.ndarray) -> "SparseCounts":
        cells = np.flatnonzero(table)
        return cls(table.shape, cells, table.take(cells))

    @cached_property
    def index(self) -> tuple[np.ndarray, ...]:
        return np.unravel_index(self.cells, self.shape)

    def packed(self) -> Payload:
        cells, counts = (pack_array(array, compress=True) for array in (self.cells, self.counts))
        return {"shape": list(self.shape), "cells": cells, "counts": counts}

    @classmethod
    def unpacked(cls, data: Payload) -> "SparseCounts":
        if "cells" not in data:  # the whole table, as format 1 has it
            return cls.from_dense(unpack_array(data).astype(np.int64))
        cells, counts = unpack_array(data["cells"]), unpack_array(data["counts"])
        return cls(tuple(data["shape"]), cells, counts).checked()

    def checked(self) -> "SparseCounts":
        """Return a table that came from a file, unless it breaks the rules."""
        bounded = np.concatenate([[-1], self.cells, [prod(self.shape)]])
        if self.cells.shape != self.counts.shape or (np.diff(bounded) <= 0).any():
            raise ValueError("a table's cells are out of order")
        return self

    def dense(self, dtype: type = float) -> np.ndarray:
        table: np.ndarray = np.zeros(self.shape, dtype)
        table.put(self.cells, self.counts)
        return table

    def rows(self, wanted: np.ndarray) -> np.ndarray:
        """Return these rows of a table with two axes, whole. One beyond the last is all zeros."""
        width = self.shape[1]
        return _values_at(self.cells, self.counts, wanted[:, None] * width + np.arange(width))

    def totals(self, axis: int) -> np.ndarray:
        """Return the total for each value of one axis."""
        totals = np.bincount(self.index[axis], self.counts, self.shape[axis])
        return totals.astype(self.counts.dtype)

    def kinds(self, axis: int) -> np.ndarray:
        """Return the number of cells for each value of one axis."""
        return np.bincount(self.index[axis], minlength=self.shape[axis])

    def largest(self, number: int, num_rows: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the columns of each row's largest counts, and those counts, padded with zeros.

        A tie goes to the earlier column.
        """
        rows, columns = self.index
        order = np.lexsort((-self.counts, rows))
        ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
        kept = ranks < number
        best, counts = np.zeros((2, num_rows, number), np.int64)
        best[rows[kept], ranks[kept]] = columns[order[kept]]
        counts[rows[kept], ranks[kept]] = self.counts[order[kept]]
        return best, counts

    def turned(self) -> "SparseCounts":
        return self.tally(self.shape[::-1], *self.index[::-1], weights=self.counts)

    def within(self, other: "SparseCounts") -> bool:
        """Is no count above the other's? The tables have the same shape."""
        return bool((self.counts <= _values_at(other.cells, other.counts, self.cells)).all())

    def merged(self, other: "SparseCounts", combine: Callable[..., Any] = np.add) -> "SparseCounts":
        """Combine cell by cell with a table that is no larger on any axis."""
        theirs = np.ravel_multi_index(other.index, self.shape)
        cells = np.union1d(self.cells, theirs)
        own = _values_at(self.cells, self.counts, cells)
        others = _values_at(theirs, other.counts, cells)
        return SparseCounts(self.shape, cells, combine(own, others))

    def less(self, other: "SparseCounts") -> "SparseCounts":
        """Take away the counts of a table that is no larger, and keep the cells that are left."""
        return self.merged(other, np.subtract).without_zeros()

    def without_zeros(self) -> "SparseCounts":
        """Keep the cells that are above 0."""
        kept = self.counts > 0
        return SparseCounts(self.shape, self.cells[kept], self.counts[kept])


def _values_at(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Look `wanted` up among sorted keys. What is not there has the value 0."""
    if not len(keys):
        return np.zeros(wanted.shape, values.dtype)
    places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], 0)
