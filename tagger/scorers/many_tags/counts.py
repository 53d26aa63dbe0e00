"""What an HMM for hundreds of tags has counted, as a module that can be saved and restored."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tagger.features.sparse import SparseCounts


class CountTable(nn.Module):
    """Sparse counts as buffers, so that they are saved and restored as any parameters are."""

    table: SparseCounts
    cells: Tensor
    counts: Tensor

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self._set(SparseCounts.empty(*shape))

    def assign(self, table: SparseCounts) -> None:
        """Equal counts leave `table` as it is, so that what was worked out from it still holds."""
        pairs = (table.cells, self.table.cells), (table.counts, self.table.counts)
        if not all(np.array_equal(*pair) for pair in pairs):
            self._set(table)

    def _set(self, table: SparseCounts) -> None:
        self.table = SparseCounts(table.shape, table.cells, table.counts.astype(float))
        self.register_buffer("cells", torch.from_numpy(self.table.cells))
        self.register_buffer("counts", torch.from_numpy(self.table.counts))

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        cells, counts = (state[prefix + name].cpu().numpy() for name in ("cells", "counts"))
        self.assign(SparseCounts(self.table.shape, cells, counts).checked())
