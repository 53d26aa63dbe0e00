"""Walk through all the sentences of a batch at once, one position at a time, with no padding."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from tagger.batch import sentence_of
from tagger.inference.lattice import Lattice


class Steps:
    """Step j holds token j of each sentence that is long enough, longest sentence first.

    So the sentences still going at a step are always the first rows of the step before.
    """

    def __init__(self, offsets: np.ndarray, device: torch.device) -> None:
        sentence = sentence_of(offsets)
        position = np.arange(offsets[-1]) - offsets[sentence]
        longest_first = np.argsort(-np.diff(offsets), kind="stable")
        rank = np.argsort(longest_first)
        tokens = np.lexsort((rank[sentence], position))
        self.sizes: list[int] = np.bincount(position).tolist()
        self.longest_first = torch.from_numpy(longest_first).to(device)
        self.rank = torch.from_numpy(rank).to(device)
        self._tokens = torch.from_numpy(tokens).to(device)
        self._arcs = torch.from_numpy(tokens + sentence[tokens]).to(device)
        self._places = torch.from_numpy(np.argsort(tokens)).to(device)

    @classmethod
    def of(cls, lattice: Lattice) -> "Steps":
        return cls(lattice.offsets, lattice.emissions.device)

    def split(self, values: Tensor) -> Sequence[Tensor]:
        """Turn one row for each token into one tensor for each step."""
        return values.index_select(0, self._tokens).split(self.sizes)

    def join(self, steps: Sequence[Tensor]) -> Tensor:
        """Undo `split`."""
        return torch.cat(list(steps)).index_select(0, self._places)

    def transitions(self, lattice: Lattice) -> Sequence[Tensor]:
        """Return the scores of the arcs that lead into each step."""
        if lattice.positional:
            return lattice.transitions.index_select(0, self._arcs).split(self.sizes)
        return [lattice.transitions] * len(self.sizes)

    def emissions(self, lattice: Lattice) -> Sequence[Tensor]:
        """Return each step's emission scores, shaped to be added to a table of states.

        The boundary tag gets a column too, of -inf, since it emits no word.
        """
        padded = torch.nn.functional.pad(lattice.emissions, (0, 1), value=-torch.inf)
        return self.split(padded if lattice.order == 1 else padded[:, None])


def start_states(lattice: Lattice) -> Tensor:
    """Return log α at position 0 for each sentence: log 1 for BOS, else log 0 (equation 8)."""
    shape = (lattice.num_sentences, *lattice.transitions.shape[1:-1])
    alpha = lattice.emissions.new_full(shape, -torch.inf)
    alpha.view(len(alpha), -1)[:, -1] = 0
    return alpha


def stop_scores(lattice: Lattice) -> Tensor:
    """Return each sentence's scores for moving to EOS from each state."""
    to_eos = lattice.transitions[..., -1]
    if lattice.positional:
        return to_eos[lattice.tensor(lattice.arc_offsets[1:] - 1)]
    return to_eos.expand(lattice.num_sentences, *to_eos.shape[1:])
