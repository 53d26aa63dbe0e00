"""Pick each token's candidates from its scores for all the tags."""

from math import inf

import numpy as np
import torch
from torch import Tensor

from tagger.inference import kernels
from tagger.inference.shortlist import EMPTY

GROUPS = 32


def choose(scores: Tensor, slots: int, cutoff: float) -> tuple[np.ndarray, Tensor]:
    """Keep each row's tags that score within `cutoff` of its best, but no more than `slots`.

    Return the candidates, in rising order, and their scores. A tie goes to the lower tag.
    """
    values, candidates = scores.detach().cpu(), np.full((len(scores), slots), EMPTY)
    arrays = values.numpy(), _floors(values, slots, cutoff), candidates
    kernels.if_loaded("selection", keep_best, *arrays)
    if not scores.requires_grad:
        kept = np.where(candidates == EMPTY, -inf, np.take_along_axis(arrays[0], candidates, 1))
        return candidates, torch.from_numpy(kept).to(scores)
    index = torch.from_numpy(candidates).to(scores.device)
    return candidates, scores.gather(1, index.clamp(min=0)).masked_fill(index == EMPTY, -inf)


def _floors(values: Tensor, slots: int, cutoff: float) -> np.ndarray:
    """Return for each row a score that all its candidates reach, and few other tags do.

    Deal the tags into groups. If n groups' best reach some score, then so do the n best of all.
    That is several times faster than `topk`.
    """
    size = values.shape[1] // GROUPS
    if not size or slots > GROUPS:
        return values.amax(1).numpy() + cutoff
    leaders = values[:, : size * GROUPS].unflatten(1, (size, GROUPS)).amax(1).numpy()
    left_over = values.numpy()[:, size * GROUPS :]  # these join the first groups
    joined = leaders[:, : left_over.shape[1]]
    np.maximum(joined, left_over, out=joined)
    leaders.sort(1)
    return np.maximum(leaders[:, -1] + cutoff, leaders[:, -slots])


def keep_best(values: np.ndarray, floors: np.ndarray, candidates: np.ndarray) -> None:
    """Fill each row of `candidates` with the best tags that reach the row's floor, in order."""
    # Written so, a row of NaN has candidates too, and shows up in the loss.
    rows, tags = np.divmod(np.flatnonzero(~(values < floors[:, None])), values.shape[1])
    ranked = np.lexsort((-values[rows, tags], rows))
    kept = np.sort(ranked[_places(rows) < candidates.shape[1]])
    candidates[rows[kept], _places(rows[kept])] = tags[kept]


def _places(rows: np.ndarray) -> np.ndarray:
    """Number the items of each row from 0."""
    counts = np.bincount(rows)
    return np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
