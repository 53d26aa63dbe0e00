"""An HMM's tables as the matrices A and B, which a user may look at and edit."""

import threading
from math import inf
from typing import Literal, NamedTuple

import torch
from torch import Tensor

from tagger.errors import TaggerError
from tagger.layers.tables import Tables, TagScores, WordScores
from tagger.system import forks

Name = Literal["A", "B"]
BOUNDARIES = 2  # each axis of A and B ends with EOS, then BOS
ORDINARY = slice(None, -BOUNDARIES)  # the entries before those

# Of the threads that share a model, one takes in an edit while the others wait for it. A lock in
# each model would keep its scorer from being copied.
_absorbing = threading.Lock()


def show_transitions(log_a: Tensor) -> Tensor:
    """Give EOS and BOS an entry each. Nothing follows EOS, and BOS follows nothing."""
    matrix = log_a.new_zeros([len(log_a) + 1] * log_a.dim())
    matrix[transition_cells(matrix)] = _exp(log_a)
    return matrix


def transition_cells(matrix: Tensor) -> tuple[Tensor, ...]:
    eos = len(matrix) - BOUNDARIES
    histories = torch.tensor([*range(eos), eos + 1])
    return torch.meshgrid(*[histories] * (matrix.dim() - 1), torch.arange(eos + 1), indexing="ij")


def show_emissions(log_b: Tensor) -> Tensor:
    """Return (tags, words), where EOS and BOS emit their own words and nothing else does."""
    return torch.block_diag(_exp(log_b).T, torch.eye(BOUNDARIES).to(log_b))


def _exp(logs: Tensor) -> Tensor:
    """Whoever takes the log of a 0 again sends back a gradient of NaN, which the mask stops."""
    return logs.exp().masked_fill(logs == -inf, 0)


def safe_log(values: Tensor) -> Tensor:
    """The log of 0 is -inf, here with gradient 0 and not NaN."""
    is_zero = values == 0
    return values.masked_fill(is_zero, 1).log().masked_fill(is_zero, -inf)


def shaped_like(old: Tensor, values: object, name: Name) -> Tensor:
    """B may come without the columns for EOS and BOS, and then without their rows too."""
    new = torch.as_tensor(values, dtype=old.dtype).to(old)
    if name == "B":
        tags, words = old[ORDINARY, ORDINARY].shape
        if new.shape in ((tags + BOUNDARIES, words), (tags, words)):
            new = torch.block_diag(new[:tags], old[tags:, words:])
    if new.shape != old.shape:
        raise TaggerError(f"the shape of {name} must be {(*old.shape,)}, with EOS and BOS last")
    return new


class _Shown(NamedTuple):
    matrix: Tensor  # which the user holds
    copy: Tensor  # to notice edits by
    source: Tables | None  # what it was made from


class Matrices:
    """Edits go back to the parameters when those are next used, so that a row may be changed one
    cell at a time before it is normalised."""

    def __init__(self, transitions: TagScores, emissions: WordScores) -> None:
        self.transitions, self.emissions = transitions, emissions
        self._shown: dict[Name, _Shown] = {}

    def get(self, name: Name, tables: Tables) -> Tensor:
        """Return the matrix that was handed out before, unless it is unedited and out of date."""
        shown = self._shown.get(name)
        if shown and (shown.source is tables or not torch.equal(shown.matrix, shown.copy)):
            return shown.matrix
        if name == "A":
            matrix = show_transitions(tables.transitions)
        else:
            matrix = show_emissions(tables.emissions)
        self._shown[name] = _Shown(matrix, matrix.clone(), tables)
        return matrix

    def set(self, name: Name, values: object, tables: Tables) -> None:
        new = shaped_like(self.get(name, tables), values, name)
        del self._shown[name]
        self._store(name, new.detach())

    def absorb_edits(self) -> None:
        if not (self._shown or _absorbing.locked()):
            return
        with forks.delayed(), _absorbing:
            for name, shown in list(self._shown.items()):
                if not torch.equal(shown.matrix, shown.copy):
                    self._absorb(name, shown.matrix)

    def _absorb(self, name: Name, edited: Tensor) -> None:
        del self._shown[name]  # so a refused edit is dropped
        self._store(name, edited)
        self._shown[name] = _Shown(edited.nan_to_num_(), edited.clone(), None)

    @torch.no_grad()
    def _store(self, name: Name, matrix: Tensor) -> None:
        if name == "A":
            rows = matrix[transition_cells(matrix)]
            rows.view(-1)[-1] = 0  # the empty sentence
            self.transitions.assign(_logs(rows, name))
        elif self.emissions.lexicon is None:
            self.emissions.theta.copy_(_logs(matrix[ORDINARY, ORDINARY], name).T)
        else:
            raise TaggerError("B follows from the lexicon; to set it, build the model without one")


def _logs(rows: Tensor, name: Name) -> Tensor:
    if not (rows.isfinite().all() and (rows >= 0).all() and (rows.sum(-1) > 0).all()):
        raise TaggerError(f"each tag's row of {name} must hold probabilities, and not all 0")
    return rows.log()
