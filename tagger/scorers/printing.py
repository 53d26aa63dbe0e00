"""Print A and B: whole where they are small, and each row's top entries where they are large."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from torch import Tensor

from tagger.system.terminal import align, visible

MAX_COLUMNS = 10
MAX_ROWS = 200
TOP_ENTRIES = 5


def format_matrices(
    a: Tensor, b: Tensor | None, tags: list[str], words: list[str], what: str
) -> str:
    """Take matrices whose last two entries are EOS and BOS, and leave out the structural zeros."""
    eos = len(tags)
    histories = list(product([eos + 1, *range(eos)], repeat=a.ndim - 1))
    histories = [h for h in histories if h[0] > eos or h[-1] < eos]  # only BOS comes before BOS
    names = [" ".join([*tags, "EOS", "BOS"][t] for t in history) for history in histories]
    rows = np.array([a[history][: eos + 1].tolist() for history in histories])
    parts = [f"A: transition {what}", _format(rows, names, [*tags, "EOS"])]
    if b is not None:
        rows = b[: len(tags), : len(words)].cpu().numpy()
        parts += ["", f"B: emission {what}", _format(rows, tags, words)]
    return "\n".join(parts)


def _format(matrix: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> str:
    if len(columns) <= MAX_COLUMNS:
        cells = [[name, *map(_value, row)] for name, row in zip(rows, matrix)]
        lines = align([["", *columns], *cells]).split("\n")
    else:
        width, top = max(map(len, rows)), np.argsort(-matrix, 1, kind="stable")[:, :TOP_ENTRIES]
        lines = [
            "  ".join([name.ljust(width), *(f"{columns[j]} {_value(row[j])}" for j in best)])
            for name, row, best in zip(rows, matrix, top)
        ]
    if len(lines) > MAX_ROWS + 1:
        lines[MAX_ROWS:] = [f"and {len(lines) - MAX_ROWS:,} more rows, which are in model.A"]
    return "\n".join(map(visible, lines))


def _value(value: float) -> str:
    """A small value must not pass for an exact zero."""
    return "0" if value == 0 else f"{value:.6f}" if 1e-4 <= value < 1e4 else f"{value:.2e}"
