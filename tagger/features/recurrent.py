"""Run recurrent networks both ways over sentences of any lengths."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from tagger.inference.steps import Steps

MAX_PADDED_TOKENS = 4_096


def reversal(offsets: np.ndarray) -> np.ndarray:
    """Return the permutation of tokens that turns each sentence round. It is its own inverse."""
    ends = np.repeat(offsets[:-1] + offsets[1:] - 1, np.diff(offsets))
    return ends - np.arange(offsets[-1])


def states_before(inputs: Tensor, offsets: np.ndarray, recurrence: Tensor) -> tuple[Tensor, Tensor]:
    """Run h = σ(input + h R) from each end of each sentence, starting from h = 0 (equation 42).

    `inputs` is (tokens, 2, d) and `recurrence` is (2, d, d), with left-to-right first. Return each
    direction's state just before it reads each token.
    """
    steps = Steps(offsets, inputs.device)
    turn = torch.from_numpy(reversal(offsets)).to(inputs.device)
    inputs = torch.stack([inputs[:, 0], inputs[:, 1].index_select(0, turn)], 1)
    h, states = inputs.new_zeros(2, len(offsets) - 1, inputs.shape[2]), []
    for step in steps.split(inputs):
        h = h[:, : len(step)]
        states.append(h.transpose(0, 1))
        h = torch.baddbmm(step.transpose(0, 1), h, recurrence).sigmoid()
    left, right = steps.join(states).unbind(1)
    return left, right.index_select(0, turn)


def similar_lengths(lengths: np.ndarray) -> Iterator[np.ndarray]:
    """Group sequences, longest first, so that padding each group at most doubles its size."""
    order = np.argsort(-lengths, kind="stable")
    while len(order):
        longest = lengths[order[0]]
        group = order[: max(1, MAX_PADDED_TOKENS // longest)]
        group = group[2 * lengths[group].cumsum() >= longest * np.arange(1, len(group) + 1)]
        yield group
        order = order[len(group) :]


class BiLSTM(nn.Module):
    """Two one-way LSTMs. Padding only ever follows the words, so it cannot affect them.

    That allows the fast dense routines, which packed sequences do not.
    """

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.directions = nn.ModuleList(nn.LSTM(inputs, hidden) for _ in range(2))

    def forward(self, vectors: Tensor, offsets: np.ndarray) -> Tensor:
        """Map (tokens, inputs) to (tokens, 2 * hidden)."""
        lengths, turn = np.diff(offsets), reversal(offsets)
        grids, places, size = [], np.empty(len(vectors), np.int64), 0
        for group in similar_lengths(lengths):
            position = np.arange(lengths[group[0]])[:, None]
            real = position < lengths[group]
            grids.append(np.where(real, offsets[group] + position, 0))  # (longest, sentences)
            places[grids[-1][real]] = size + np.flatnonzero(real)
            size += real.size

        def pick(table: Tensor, rows: np.ndarray) -> Tensor:
            return nn.functional.embedding(torch.from_numpy(rows).to(table.device), table)

        halves = []
        for lstm, order in zip(self.directions, (np.arange(len(vectors)), turn)):
            states = [lstm(pick(vectors, order[grid]))[0].flatten(0, 1) for grid in grids]
            halves.append(pick(torch.cat(states) if states[1:] else states[0], places[order]))
        return torch.cat(halves, 1)
