"""A and B as an override sees them: with gradients, and free to be changed, as the course has it.

A change lasts only until the outermost call ends, and never reaches the parameters. Otherwise an
`updateAB` that squares A would square it again at every step.
"""

from functools import partial
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from tagger.errors import TaggerError
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import Shortlist
from tagger.layers.matrices import ORDINARY, Name, safe_log, shaped_like, transition_cells
from tagger.scorers.base import Scorer


class _Kept(NamedTuple):
    matrix: Tensor  # which an override of `updateAB` made, and the user now holds
    copy: Tensor  # to notice edits by


_kept: WeakKeyDictionary[Scorer, dict[Name, _Kept]] = WeakKeyDictionary()


def refuse_lost_edits(scorer: Scorer) -> None:
    for name, (matrix, copy) in list(_kept.get(scorer, {}).items()):
        if not matrix.equal(copy):
            del _kept[scorer][name]  # so that the edit is refused only once
            cause = f"{name} was edited, but this model's updateAB makes it afresh"
            raise TaggerError(f"{cause}; make the change there, or assign a whole new {name}")


class LiveMatrices:
    def __init__(self, scorer: Scorer, with_gradients: bool) -> None:
        self.scorer, self.with_gradients = scorer, with_gradients
        self._originals: dict[Name, Tensor] = {}  # as the parameters give them
        self._handed_out: dict[Name, Tensor] = {}  # which may have been changed since

    def reset(self) -> None:
        self._originals.clear()
        self._handed_out.clear()

    def _original(self, name: Name) -> Tensor:
        if name not in self._originals:
            with torch.set_grad_enabled(self.with_gradients):
                self._originals[name] = matrix = self.scorer.differentiable_matrix(name)
            if matrix.requires_grad:
                matrix.register_hook(partial(_check_gradient, name, matrix.detach()))
        return self._originals[name]

    def get(self, name: Name) -> Tensor:
        if name not in self._handed_out:
            with torch.set_grad_enabled(self.with_gradients):
                self._handed_out[name] = self._original(name).clone()
        return self._handed_out[name]

    def to_keep(self, name: Name) -> Tensor:
        """Return it to a caller who will hold it after the call, when an edit can do nothing."""
        matrix = self.get(name)
        _kept.setdefault(self.scorer, {})[name] = _Kept(matrix, matrix.clone())
        return matrix

    def read(self, name: Name) -> Tensor:
        """Return the same values as `get`, to a caller that will not change them."""
        return self._handed_out[name] if name in self._handed_out else self._original(name)

    def set(self, name: Name, values: object) -> None:
        self._handed_out[name] = shaped_like(self._original(name), values, name)

    def is_changed(self, name: Name) -> bool:
        return name in self._handed_out and not self._handed_out[name].equal(self._originals[name])

    def without_gradients(self) -> list[Name]:
        """Name those that were replaced by values which do not depend on any parameter."""
        had_one = [name for name in self._handed_out if self._originals[name].requires_grad]
        return [name for name in had_one if not self._handed_out[name].requires_grad]

    def applied(self, lattice: Lattice, words: np.ndarray) -> Lattice:
        """Return the lattice with any changes. `words` is the number of each token's word."""
        if isinstance(lattice, Shortlist):
            if self.is_changed("A") or self.is_changed("B"):
                cause = "with hundreds of tags, this model never uses a whole A or B"
                raise TaggerError(f"{cause}; use emission_bonus, or build it with shortlist=False")
            return lattice
        if "A" in self._handed_out:
            a = self._handed_out["A"]
            lattice = lattice._replace(
                transitions=_logs(a[transition_cells(a)].double(), "A")[None]
            )
        if "B" in self._handed_out:
            lattice = lattice._replace(emissions=self._emissions(lattice, words))
        return lattice

    def _emissions(self, lattice: Lattice, words: np.ndarray) -> Tensor:
        """Add the change in log B, and so keep what else a score holds, as a guess by spelling."""
        columns = lattice.tensor(self.scorer.word_counts.rows(words))
        old = _logs(self._originals["B"][ORDINARY, columns].T, "B")
        new = _logs(self._handed_out["B"][ORDINARY, columns].T, "B")
        was_zero = old == -inf
        shifted = lattice.emissions + new - old.masked_fill(was_zero, 0)
        return torch.where(was_zero, lattice.emissions.maximum(new), shifted)


def _check_gradient(name: Name, matrix: Tensor, gradient: Tensor) -> None:
    """A NaN at a probability of 0 goes no further, but any other would stop all learning."""
    if (gradient.isnan() & (matrix > 0)).any():
        raise TaggerError(
            f"an override gives {name} a gradient of NaN; if it calls torch.logsumexp or "
            "logaddexp on scores that are all -inf, pass safe_inf=True (section D.2)"
        )


def _logs(values: Tensor, name: Name) -> Tensor:
    if not ((values >= 0) & (values < inf)).all():
        cause = f"an override has left a negative number, inf or NaN in {name}"
        raise TaggerError(f"{cause}; it holds probabilities or potentials, and not their logs")
    return safe_log(values)
