"""Pick each token's candidates from its scores for all the tags."""

from math import inf

import numpy as np
import torch
from torch import Tensor

from tagger.inference.backends import has_kernel
from tagger.inference.shortlist import EMPTY

GROUPS = 32


def choose(scores: Tensor, slots: int, cutoff: float) -> tuple[np.ndarray, Tensor]:
    """Keep each row's tags that score within `cutoff` of its best, but no more than `slots`.

    Return the candidates, in rising order, and their scores. A tie goes to the lower tag.
    """
    values, candidates = scores.detach().cpu(), np.full((len(scores), slots), EMPTY)
    # If n groups' leaders reach some score, so do the n best of all. This is far faster than topk.
    leaders = _leaders(values)
    ranked = np.sort(leaders, 1)
    floors = ranked[:, -1] + cutoff
    if slots <= ranked.shape[1]:
        np.maximum(floors, ranked[:, -slots], out=floors)
    keep_best(values.numpy(), floors, leaders, candidates)
    if not scores.requires_grad:
        kept = values.numpy().take(candidates + values.shape[1] * np.arange(len(values))[:, None])
        kept[candidates == EMPTY] = -inf
        return candidates, torch.from_numpy(kept).to(scores)
    index = torch.from_numpy(candidates).to(scores.device)
    return candidates, scores.gather(1, index.clamp(min=0)).masked_fill(index == EMPTY, -inf)


def _leaders(values: Tensor) -> np.ndarray:
    """Deal the tags round into groups, and return each group's best score."""
    groups = min(GROUPS, values.shape[1])
    size = values.shape[1] // groups
    leaders = values[:, : size * groups].unflatten(1, (size, groups)).amax(1).numpy()
    left_over = values.numpy()[:, size * groups :]
    first_groups = leaders[:, : left_over.shape[1]]
    np.maximum(first_groups, left_over, out=first_groups)
    return leaders


@has_kernel("tagger.inference.kernels.selection", "keep_best")
def keep_best(
    values: np.ndarray, floors: np.ndarray, leaders: np.ndarray, candidates: np.ndarray
) -> None:
    """Fill each row of `candidates` with the best tags that reach the row's floor, in order.

    Only the kernel uses `leaders`, to skip whole groups.
    """
    # Written so, a row of NaN has candidates too, and shows up in the loss.
    rows, tags = np.divmod(np.flatnonzero(~(values < floors[:, None])), values.shape[1])
    ranked = np.lexsort((-values[rows, tags], rows))
    kept = np.sort(ranked[_places(rows) < candidates.shape[1]])
    candidates[rows[kept], _places(rows[kept])] = tags[kept]


def _places(rows: np.ndarray) -> np.ndarray:
    """Number the items of each row from 0."""
    counts = np.bincount(rows)
    return np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
