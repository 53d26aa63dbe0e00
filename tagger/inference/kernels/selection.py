"""The scan in pruning.py, compiled."""

import numpy as np
from numpy import ndarray

from .compiling import kernel


@kernel
def keep_best(values: ndarray, floors: ndarray, candidates: ndarray) -> None:
    """Fill each row of `candidates` with the best tags that reach the row's floor, in order."""
    slots = candidates.shape[1]
    kept = np.empty(slots, values.dtype)
    for i in range(len(values)):
        row, floor, count = values[i], floors[i], 0
        for tag in range(len(row)):
            if row[tag] < floor:
                continue
            if count == slots:  # the worst makes way, and of equals the last
                worst = 0
                for slot in range(1, slots):
                    worst = slot if kept[slot] <= kept[worst] else worst
                if not row[tag] > kept[worst]:
                    continue
                count -= 1
                for slot in range(worst, count):
                    candidates[i, slot], kept[slot] = candidates[i, slot + 1], kept[slot + 1]
            candidates[i, count], kept[count] = tag, row[tag]
            count += 1
