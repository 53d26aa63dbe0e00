"""The total score of the taggings that agree with whatever tags are given."""

import numpy as np
from torch import Tensor

import trellis
from tagger.inference.lattice import Lattice


def observed_scores(lattice: Lattice, tags: np.ndarray) -> Tensor:
    """Return Algorithm 1's total for each sentence. With all tags given there is just one path."""
    if lattice.is_tagging(tags):
        return lattice.path_scores(tags)
    return trellis.log_partition(lattice.restricted(tags))
