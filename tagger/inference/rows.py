"""Two small jobs on a table with a row for each token."""

from math import inf

import numpy as np
from torch import Tensor

from tagger.inference.backends import has_kernel


@has_kernel("tagger.inference.kernels.rows", "without_hopeless")
def without_hopeless(scores: Tensor, priors: np.ndarray, cutoffs: np.ndarray) -> Tensor:
    """Rule out the tags whose score and prior are below the best plus the token's cutoff."""
    joint = scores.detach() + scores.new_tensor(priors)
    floors = joint.amax(1) + scores.new_tensor(cutoffs)
    return scores.masked_fill(joint < floors[:, None], -inf)


@has_kernel("tagger.inference.kernels.rows", "add_rows")
def add_rows(table: Tensor, rows: Tensor, values: Tensor) -> None:
    """Add values[i] to table[rows[i]], for each i."""
    table.index_add_(0, rows, values)
