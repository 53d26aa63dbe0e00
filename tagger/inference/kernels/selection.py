"""The scan in pruning.py, compiled."""

import numpy as np
from numpy import ndarray

from .compiling import kernel


@kernel
def keep_best(values: ndarray, floors: ndarray, leaders: ndarray, candidates: ndarray) -> None:
    """Fill each row of `candidates` with the best tags that reach the row's floor, in order.

    Only the groups whose leader reaches the floor are looked at.
    """
    k, groups, slots = values.shape[1], leaders.shape[1], candidates.shape[1]
    kept = np.empty(slots, values.dtype)
    live = np.empty(groups, np.int64)
    found = np.empty(k + 1, np.int64)
    for i in range(len(values)):
        floor, num_live, num_found, count = floors[i], 0, 0, 0
        for group in range(groups):
            live[num_live] = group
            num_live += not leaders[i, group] < floor
        for start in range(0, k, groups):
            for place in range(num_live):
                found[num_found] = tag = start + live[place]
                num_found += tag < k and not values[i, tag] < floor
        for place in range(num_found):
            tag = found[place]
            if count == slots:  # the worst makes way, and of equals the last
                worst = 0
                for slot in range(1, slots):
                    worst = slot if kept[slot] <= kept[worst] else worst
                if not values[i, tag] > kept[worst]:
                    continue
                count -= 1
                for slot in range(worst, count):
                    candidates[i, slot], kept[slot] = candidates[i, slot + 1], kept[slot + 1]
            candidates[i, count], kept[count] = tag, values[i, tag]
            count += 1


STAND_INS = {"keep_best": keep_best}
