"""What one path through a lattice scores: step by step, and as a share of all the paths."""

from typing import NamedTuple

import numpy as np
import torch

import trellis
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import Shortlist


class Steps(NamedTuple):
    """The log scores that add up to a tagging's (equations 1 and 35)."""

    tags: np.ndarray  # (words,)
    emissions: np.ndarray  # (words,)
    transitions: np.ndarray  # (words + sentences,): into each word, and into each EOS


def steps_of(lattice: Lattice, tags: np.ndarray) -> Steps:
    lattice = lattice.including(tags)
    columns = (lattice.tags_of_columns() == tags[:, None]).argmax(1)
    emissions = lattice.emissions.cpu().numpy()[np.arange(len(tags)), columns]
    zeros = torch.zeros_like(lattice.emissions)
    if isinstance(lattice, Shortlist):
        only_transitions: Lattice = lattice.but(emissions=zeros)
    else:
        only_transitions = lattice._replace(emissions=zeros)
    return Steps(tags, emissions, only_transitions.arc_scores(tags).cpu().numpy())


def tagging_probabilities(
    lattice: Lattice, tags: np.ndarray, parts: np.ndarray | None = None
) -> np.ndarray:
    """Return p(all its tags | its words) for each sentence (equation 33).

    If only a part of each tag matters, `parts[t]` numbers that of tag t, and all the taggings
    that have the same parts count together.
    """
    lattice = lattice.including(tags)
    if parts is None:
        scores = lattice.path_scores(tags)
    else:
        differs = parts[lattice.tags_of_columns()] != parts[tags][:, None]
        scores = trellis.log_partition(lattice.without(lattice.tensor(differs)))
    # A sentence that has no possible tagging gives 0 / 0.
    shares = (scores - trellis.log_partition(lattice)).exp().nan_to_num(0)
    return shares.clamp(max=1).cpu().numpy()
