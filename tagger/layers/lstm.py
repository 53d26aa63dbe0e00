"""A two-way LSTM over sentences that lie end to end."""

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import MAX_PADDED_TOKENS, reversal, similar_lengths
from tagger.inference.backends import has_kernel

COMPILED_MULTIPLE = 16


class BiLSTM(nn.Module):
    def __init__(self, inputs: int, hidden: int, max_tokens: int = MAX_PADDED_TOKENS) -> None:
        super().__init__()
        self.max_tokens, self.hidden = max_tokens, hidden  # tokens that are padded to one length
        self.directions = nn.ModuleList(nn.LSTM(inputs, hidden) for _ in range(2))

    def forward(
        self, vectors: Tensor, offsets: np.ndarray, rows: np.ndarray | None = None
    ) -> Tensor:
        """Return (tokens, 2 * hidden). Token i has vectors[rows[i]], or by default vectors[i]."""
        return read_both_ways(self, vectors, rows, offsets)


def _fits_lanes(lstms: BiLSTM, vectors: Tensor, *_: object) -> bool:
    """The kernel needs a whole number of lanes of single precision."""
    return vectors.dtype == torch.float32 and lstms.hidden % COMPILED_MULTIPLE == 0


@has_kernel("tagger.layers.lstm_kernel", "read_both_ways", differentiable=True, only_if=_fits_lanes)
def read_both_ways(
    lstms: BiLSTM, vectors: Tensor, rows: np.ndarray | None, offsets: np.ndarray
) -> Tensor:
    """Run two one-way LSTMs. Padding only ever follows the words, so it cannot affect them.

    That allows the fast dense routines, which packed sequences do not.
    """
    lengths, tokens = np.diff(offsets), np.arange(offsets[-1])
    grids, places, size = [], np.empty_like(tokens), 0
    for group in similar_lengths(lengths, lstms.max_tokens):
        position = np.arange(lengths[group[0]])[:, None]
        real = position < lengths[group]
        grids.append(np.where(real, offsets[group] + position, 0))  # (longest, sentences)
        places[grids[-1][real]] = size + np.flatnonzero(real)
        size += real.size

    def pick(table: Tensor, rows: np.ndarray) -> Tensor:
        return nn.functional.embedding(torch.from_numpy(rows).to(table.device), table)

    halves = []
    for lstm, order in zip(lstms.directions, (tokens, reversal(offsets))):
        read = order if rows is None else rows[order]
        states = [lstm(pick(vectors, read[grid]))[0].flatten(0, 1) for grid in grids]
        halves.append(pick(torch.cat(states) if states[1:] else states[0], places[order]))
    return torch.cat(halves, 1)
