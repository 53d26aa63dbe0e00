"""An HMM's tables between updates: normalised only once, and open to edits as A and B."""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tagger.errors import TaggerError

# Logs or counts: for A, laid out as a lattice's transitions, and for B, with shape (words, tags).
Tables = tuple[Tensor, Tensor]


def show_transitions(log_a: Tensor) -> Tensor:
    """Give EOS and BOS an entry each. Nothing follows EOS, and BOS follows nothing."""
    matrix = log_a.new_zeros([len(log_a) + 1] * log_a.dim())
    matrix[_transition_cells(matrix)] = log_a.exp()
    return matrix


def _transition_cells(matrix: Tensor) -> tuple[Tensor, ...]:
    eos = len(matrix) - 2
    histories = torch.tensor([*range(eos), eos + 1])
    return torch.meshgrid(*[histories] * (matrix.dim() - 1), torch.arange(eos + 1), indexing="ij")


def show_emissions(log_b: Tensor) -> Tensor:
    """Return (tags, words), where EOS and BOS emit their own words and nothing else does."""
    return torch.block_diag(log_b.exp().T, torch.eye(2).to(log_b))


def editable(name: str) -> Any:
    return property(lambda hmm: hmm.matrices.get(name), lambda hmm, m: hmm.matrices.set(name, m))


class Matrices:
    """Edits go back to the parameters when those are next used, so that a row may be changed one
    cell at a time before it is normalised."""

    def __init__(self, scorer: Any) -> None:
        self.scorer, self.cached = scorer, Cached(scorer)
        # For each matrix handed out: itself, a copy to notice edits by, and the tables it is of.
        self.shown: dict[str, tuple[Tensor, Tensor, object]] = {}

    def logs(self) -> Tables:
        self.absorb_edits()
        return self.cached()

    @torch.no_grad()
    def get(self, name: str) -> Tensor:
        tables = self.cached()
        matrix, copy, source = self.shown.get(name) or (tables[0], tables[0], None)
        if source is not tables and torch.equal(matrix, copy):
            matrix = show_transitions(tables[0]) if name == "A" else show_emissions(tables[1])
            self.shown[name] = matrix, matrix.clone(), tables
        return matrix

    def set(self, name: str, values: object) -> None:
        """B may come without the columns for EOS and BOS, and then without their rows too."""
        old = self.get(name)
        new, (tags, *_, words) = torch.as_tensor(values, dtype=old.dtype).to(old), old.shape
        if name == "B" and new.shape in ((tags, words - 2), (tags - 2, words - 2)):
            new = torch.block_diag(new[: tags - 2], old[-2:, -2:])
        if new.shape != old.shape:
            raise TaggerError(f"the shape of {name} must be {(*old.shape,)}, with EOS and BOS last")
        del self.shown[name]
        self._store(name, new.detach())

    def absorb_edits(self) -> None:
        for name, (matrix, copy, _) in list(self.shown.items()):
            if not torch.equal(matrix, copy):
                del self.shown[name]  # so a refused edit is dropped
                self._store(name, matrix)
                self.shown[name] = matrix.nan_to_num_(), matrix.clone(), None

    @torch.no_grad()
    def _store(self, name: str, matrix: Tensor) -> None:
        if name == "A":
            rows = matrix[_transition_cells(matrix)]
            rows.view(-1)[-1] = 0  # the empty sentence
            self.scorer.transitions.assign(_logs(rows, name))
        elif self.scorer.emissions.lexicon is None:
            self.scorer.emissions.theta.copy_(_logs(matrix[:-2, :-2], name).T)
        else:
            raise TaggerError("B follows from the lexicon; to set it, build the model without one")


def _logs(rows: Tensor, name: str) -> Tensor:
    if not (rows.isfinite().all() and (rows >= 0).all() and (rows.sum(-1) > 0).all()):
        raise TaggerError(f"each tag's row of {name} must hold probabilities, and not all 0")
    return rows.log()


class Cached:
    """Call a module that has no inputs, but only if its parameters have changed."""

    def __init__(self, module: nn.Module) -> None:
        self.module, self.parameters = module, list(module.parameters())
        self.stamps: list[tuple[int, bool, int]] = []
        self.values: list[Tensor] = []  # since a change through `.data` leaves no stamp

    def __call__(self) -> Any:
        stamps = [(p._version, p.requires_grad, p.data_ptr()) for p in self.parameters]
        if stamps != self.stamps or not all(map(_equal, self.parameters, self.values)):
            with torch.inference_mode(False), torch.enable_grad():
                live = [p for p in self.parameters if p.requires_grad]
                self.results = tuple(_Reusable.apply([table], *live) for table in self.module())
                self.detached = tuple(table.detach() for table in self.results)
                self.stamps, self.values = stamps, [p.detach().clone() for p in self.parameters]
        return self.results if torch.is_grad_enabled() else self.detached


def _equal(one: Tensor, other: Tensor) -> bool:
    """NumPy is some times faster at this."""
    return np.array_equal(one.detach().numpy(), other.numpy()) if one.is_cpu else one.equal(other)


class _Reusable(torch.autograd.Function):
    """Back-propagation frees the graph that it goes through. This keeps a table's graph aside."""

    @staticmethod
    def forward(ctx: Any, boxed: list[Tensor], *parameters: Tensor) -> Tensor:
        ctx.table, ctx.parameters = boxed[0], parameters
        return ctx.table.detach()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        if not ctx.table.requires_grad:
            return (None,) * (1 + len(ctx.parameters))
        again = partial(torch.autograd.grad, retain_graph=True, allow_unused=True)
        higher = torch.is_grad_enabled()  # a gradient of this gradient may follow
        return None, *again(ctx.table, ctx.parameters, gradient, create_graph=higher)
