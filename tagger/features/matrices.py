"""An HMM's tables as the course shows them: matrices of probabilities that may be edited."""

from collections.abc import Callable

import torch
from torch import Tensor

from tagger.errors import TaggerError


def show_transitions(log_a: Tensor) -> Tensor:
    """Give EOS and BOS an entry each. Nothing follows EOS, and BOS follows nothing."""
    matrix = log_a.new_zeros([len(log_a) + 1] * log_a.dim())
    matrix[_transition_cells(matrix)] = log_a.exp()
    return matrix


def read_transitions(matrix: Tensor) -> Tensor:
    rows = matrix[_transition_cells(matrix)]
    rows.view(-1)[-1] = 0  # the empty sentence
    return _logs(rows, "A")


def _transition_cells(matrix: Tensor) -> tuple[Tensor, ...]:
    eos = len(matrix) - 2
    histories = torch.tensor([*range(eos), eos + 1])
    return torch.meshgrid(*[histories] * (matrix.dim() - 1), torch.arange(eos + 1), indexing="ij")


def show_emissions(log_b: Tensor) -> Tensor:
    """Return (tags, words), where EOS and BOS emit their own words and nothing else does."""
    return torch.block_diag(log_b.exp().T, torch.eye(2).to(log_b))


def read_emissions(matrix: Tensor) -> Tensor:
    return _logs(matrix[:-2, :-2], "B").T


def _logs(rows: Tensor, name: str) -> Tensor:
    if not (rows.isfinite().all() and (rows >= 0).all() and (rows.sum(-1) > 0).all()):
        raise TaggerError(f"each tag's row of {name} must hold probabilities, and not all 0")
    return rows.log()


class Editable:
    """A matrix made from parameters, whose edits go back to them when they are next used.

    Waiting lets a row be changed one cell at a time before it is normalised.
    """

    def __init__(self, show: Callable[[], Tensor], store: Callable[[Tensor], None]) -> None:
        self._show, self._store = show, store
        self._stamp: object = None
        self._shown = self._stored = torch.empty(0)

    def get(self, stamp: object) -> Tensor:
        """`stamp` is a value that changes whenever the parameters do."""
        if stamp != self._stamp and torch.equal(self._shown, self._stored):
            with torch.no_grad():
                self._stamp, self._shown = stamp, self._show()
            self._stored = self._shown.clone()
        return self._shown

    def set(self, values: object, stamp: object) -> None:
        shown = self.get(stamp)
        matrix = torch.as_tensor(values, dtype=shown.dtype, device=shown.device).detach()
        if matrix.shape != shown.shape:
            raise TaggerError(f"the shape must be {tuple(shown.shape)}, with EOS and BOS last")
        self._shown = matrix.clone()
        self.absorb()

    def absorb(self) -> None:
        if not torch.equal(self._shown, self._stored):
            edited, self._shown = self._shown, self._stored  # a refused edit is dropped
            self._stamp = None
            self._store(edited)
            self._shown, self._stored = edited, edited.clone()
