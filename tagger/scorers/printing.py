"""Show A and B: whole where they are small, and each row's top entries where they are large."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from torch import Tensor

from tagger.errors import UsageError
from tagger.layers.config import ModelConfig
from tagger.layers.matrices import Name
from tagger.scorers import memory
from tagger.system.table import Table, as_html, for_notebook
from tagger.system.terminal import align, visible

NO_TABLES = "a biRNN-CRF has no A or B to show, as its potentials depend on the context"
MAX_COLUMNS = 10
MAX_NOTEBOOK_COLUMNS = 30
MAX_ROWS = 200
TOP_ENTRIES = 5


class _Grid(NamedTuple):
    title: str
    values: np.ndarray
    rows: Sequence[str]
    columns: Sequence[str]


def check_shown(config: ModelConfig) -> None:
    if config.architecture.positional:
        raise UsageError(f"{NO_TABLES}; use --rnn_dim 0, or --trace")
    if config.architecture.shortlist:
        memory.check_whole_table(config.architecture, config.num_tags)


def format_matrices(a: Tensor, b: Tensor | None, config: ModelConfig) -> str:
    grids = [_grid(a, "A", config)] if b is None else [_grid(a, "A", config), _grid(b, "B", config)]
    return "\n\n".join(map(_as_text, grids))


def _grid(matrix: Tensor, name: Name, config: ModelConfig) -> _Grid:
    """Take a matrix whose last two entries are EOS and BOS, and leave out the structural zeros."""
    what = "potentials" if config.architecture.kind == "crf" else "probabilities"
    tags, words, eos = config.tags, config.word_counts.words, config.num_tags
    values = matrix.detach().cpu().numpy()
    if name == "B":
        return _Grid(f"B: emission {what}", values[:eos, : len(words)], tags, words)
    histories = list(product([eos + 1, *range(eos)], repeat=matrix.ndim - 1))
    histories = [h for h in histories if h[0] > eos or h[-1] < eos]  # only BOS comes before BOS
    names = [" ".join([*tags, "EOS", "BOS"][t] for t in history) for history in histories]
    rows = np.array([values[history][: eos + 1] for history in histories])
    return _Grid(f"A: transition {what}", rows, names, [*tags, "EOS"])


def _whole(grid: _Grid) -> list[list[str]]:
    rows = [[name, *map(_value, row)] for name, row in zip(grid.rows, grid.values)]
    return [["", *grid.columns], *rows]


def _top_entries(grid: _Grid) -> list[list[str]]:
    top = np.argsort(-grid.values, 1, kind="stable")[:, :TOP_ENTRIES]
    return [
        [name, *(f"{grid.columns[j]} {_value(row[j])}" for j in best)]
        for name, row, best in zip(grid.rows, grid.values, top)
    ]


def _as_text(grid: _Grid) -> str:
    if len(grid.columns) <= MAX_COLUMNS:
        lines = align(_whole(grid)).split("\n")
    else:
        width = max(map(len, grid.rows))
        lines = ["  ".join([name.ljust(width), *rest]) for name, *rest in _top_entries(grid)]
    if len(lines) > MAX_ROWS + 1:
        lines[MAX_ROWS:] = [f"and {len(lines) - MAX_ROWS:,} more rows, which are in model.A"]
    return "\n".join([grid.title, *map(visible, lines)])


def _as_html(grid: _Grid) -> str:
    title = grid.title
    if len(grid.rows) > MAX_ROWS:
        title += f", the first {MAX_ROWS} of {len(grid.rows):,} rows"
        grid = grid._replace(values=grid.values[:MAX_ROWS], rows=grid.rows[:MAX_ROWS])
    if len(grid.columns) <= MAX_NOTEBOOK_COLUMNS:
        table = Table(_whole(grid))
    else:
        title += f", the {TOP_ENTRIES} largest in each row"
        table = Table([["", *map(str, range(1, TOP_ENTRIES + 1))], *_top_entries(grid)])
    return for_notebook(f"<p>{as_html(title)}</p>{table.html()}")


def _value(value: float) -> str:
    """A small value must not pass for an exact zero."""
    return "0" if value == 0 else f"{value:.6f}" if 1e-4 <= value < 1e4 else f"{value:.2e}"


class _AsTable:
    """What a notebook calls to show a matrix. A copy of the matrix does not inherit it."""

    def __init__(self, values: Tensor, name: Name, config: ModelConfig) -> None:
        self.values, self.name, self.config = values, name, config

    def __call__(self) -> str:
        return _as_html(_grid(self.values, self.name, self.config))

    def __deepcopy__(self, memo: dict[int, object]) -> None:
        return None


def labelled(values: Tensor, name: Name, config: ModelConfig) -> Tensor:
    """Return a plain tensor that a notebook shows as a table. An edit of it edits `values`."""
    matrix = values.detach()
    vars(matrix)["_repr_html_"] = _AsTable(values, name, config)
    vars(matrix)["__getstate__"] = dict  # so that pickle and torch.save leave both of these out
    return matrix
