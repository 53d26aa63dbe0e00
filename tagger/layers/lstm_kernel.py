"""The recurrence of `BiLSTM` and its gradient, by the equations of `torch.nn.LSTM`.

PyTorch's own routine pads the sentences, multiplies each token's input afresh, and shares every
small step among the threads. Here a thread takes one direction through four sentences at a time.
"""

from typing import Any, NamedTuple, cast

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from tagger.inference.kernels.compiling import Arrays, helper, inlined, kernel
from tagger.inference.kernels.lanes import SINGLE_LANES, exp, filled, larger, load, store
from tagger.layers.lstm import BiLSTM
from tagger.system import threads
from tagger.system.memo import remembered

ABREAST = 4  # sentences, which share each load of the weights
MIN_TOKENS_FOR_THREADS = 100  # any fewer are done before another thread gets going
_NOTHING_KEPT = np.empty((2, 0, 0), np.float32)


@helper
def _multiply(vectors: ndarray, panels: ndarray, out: ndarray) -> None:
    """Set `out` to vectors @ matrix. The matrix comes as strips of one set of lanes, end to end."""
    depth = vectors.shape[1]
    for strip in range(out.shape[1] // SINGLE_LANES):
        a = b = c = d = filled(np.float32(0))
        for i in range(depth):
            weights = load(panels, strip * depth + i, 0)
            a += vectors[0, i] * weights
            b += vectors[1, i] * weights
            c += vectors[2, i] * weights
            d += vectors[3, i] * weights
        store(out, 0, strip * SINGLE_LANES, a)
        store(out, 1, strip * SINGLE_LANES, b)
        store(out, 2, strip * SINGLE_LANES, c)
        store(out, 3, strip * SINGLE_LANES, d)


@inlined
def _sigmoid(x: Any) -> Any:
    return 1 / (1 + exp(0 - larger(x, -40)))


@inlined
def _tanh(x: Any) -> Any:
    return 2 * _sigmoid(x + x) - 1


@kernel
def _forward(walk: Arrays, inputs: ndarray, rows: ndarray, states: ndarray, kept: ndarray) -> None:
    """Fill in one direction's h. Unless `kept` is empty, it gets what `_backward` needs."""
    (starts, lengths, side, panels), size = walk, states.shape[1] // 2
    step, h = 1 - 2 * side, np.empty((ABREAST, size), np.float32)
    c, sums = np.empty((ABREAST, size), np.float32), np.empty((ABREAST, 4 * size), np.float32)
    for first in range(0, len(starts), ABREAST):
        h[:] = c[:] = sums[:] = 0
        for j in range(lengths[first]):
            if j:
                _multiply(h, panels, sums)
            for b in range(min(ABREAST, len(starts) - first)):
                if j >= lengths[first + b]:
                    break
                token = starts[first + b] + step * j
                for u in range(0, 4 * size, SINGLE_LANES):
                    x = load(sums, b, u) + load(inputs, rows[token], 4 * size * side + u)
                    store(sums, b, u, _tanh(x) if 2 * size <= u < 3 * size else _sigmoid(x))
                for u in range(0, size, SINGLE_LANES):
                    i, f = load(sums, b, u), load(sums, b, size + u)
                    g, o = load(sums, b, 2 * size + u), load(sums, b, 3 * size + u)
                    held = f * load(c, b, u)
                    cell = held + i * g
                    shown = _tanh(cell)
                    if kept.size:  # how c moves with i, f and g; h with o and c; c with the last c
                        store(kept, token, u, g * i * (1 - i))
                        store(kept, token, size + u, held * (1 - f))
                        store(kept, token, 2 * size + u, i * (1 - g * g))
                        store(kept, token, 3 * size + u, shown * o * (1 - o))
                        store(kept, token, 4 * size + u, o * (1 - shown * shown))
                        store(kept, token, 5 * size + u, f)
                        store(kept, token, 6 * size + u, load(h, b, u))
                    store(c, b, u, cell)
                    store(h, b, u, o * shown)
                    store(states, token, size * side + u, o * shown)


@kernel
def _backward(walk: Arrays, kept: ndarray, d_states: ndarray, d_inputs: ndarray) -> None:
    """Fill in the gradient of one direction's inputs. d_x is the gradient with respect to x."""
    (starts, lengths, side, panels), size = walk, d_states.shape[1] // 2
    step, d_h = 1 - 2 * side, np.empty((ABREAST, size), np.float32)
    d_c, d_sums = np.empty((ABREAST, size), np.float32), np.empty((ABREAST, 4 * size), np.float32)
    for first in range(0, len(starts), ABREAST):
        d_h[:] = d_c[:] = d_sums[:] = 0
        for j in range(lengths[first] - 1, -1, -1):
            for b in range(min(ABREAST, len(starts) - first)):
                if j >= lengths[first + b]:
                    break
                token = starts[first + b] + step * j
                for u in range(0, size, SINGLE_LANES):
                    d_shown = load(d_h, b, u) + load(d_states, token, size * side + u)
                    d_cell = load(d_c, b, u) + d_shown * load(kept, token, 4 * size + u)
                    store(d_c, b, u, d_cell * load(kept, token, 5 * size + u))
                    for at in range(u, 4 * size, size):
                        d_sum = load(kept, token, at) * (d_cell if at < 3 * size else d_shown)
                        store(d_sums, b, at, d_sum)
                        store(d_inputs, token, 4 * size * side + at, d_sum)
            if j:
                _multiply(d_sums, panels, d_h)


def _panels(matrices: Tensor) -> ndarray:
    """Cut each direction's matrix into the strips that `_multiply` takes."""
    strips = matrices.detach().unflatten(2, (-1, SINGLE_LANES)).transpose(1, 2)
    return strips.contiguous().flatten(1, 2).numpy()


def _walks(offsets: ndarray, panels: ndarray) -> list[Arrays]:
    """Return a job for each thread: some sentences, longest first, a direction and its matrix."""
    lengths, hands = offsets[1:] - offsets[:-1], (threads.available() + 1) // 2
    order = (-lengths).argsort(kind="stable")
    dealt = [order]
    if hands > 1 and len(order) > ABREAST:
        hand_of = np.arange(len(order)) // ABREAST % hands
        dealt = [some for hand in range(hands) if len(some := order[hand_of == hand])]
    return [
        (starts[some], lengths[some], side, panels[side])
        for side, starts in enumerate([offsets[:-1], offsets[1:] - 1])
        for some in dealt
    ]


def _states(
    inputs: Tensor, panels: ndarray, rows: ndarray, offsets: ndarray, kept: ndarray
) -> Tensor:
    states, table = np.empty((len(rows), inputs.shape[1] // 4), np.float32), inputs.numpy()

    def run(walk: Arrays) -> None:
        _forward(walk, table, rows, states, kept[walk[2]])

    walks = _walks(offsets, panels)
    if len(rows) < MIN_TOKENS_FOR_THREADS:
        for walk in walks:
            run(walk)
    else:
        threads.each(run, walks)
    return torch.from_numpy(states)


class _Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, inputs: Tensor, weights: Tensor, offsets: ndarray) -> Tensor:
        kept = inputs.new_empty(2, len(inputs), 7 * weights.shape[2])
        ctx.save_for_backward(weights, kept)
        ctx.offsets, rows = offsets, np.arange(len(inputs))
        return _states(inputs.detach(), _panels(weights.mT), rows, offsets, kept.numpy())

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, d_states: Tensor) -> tuple[Tensor | None, ...]:
        weights, kept = ctx.saved_tensors
        d_inputs = kept.new_empty(len(d_states), 2, weights.shape[1])
        notes, given, out = kept.numpy(), d_states.contiguous().numpy(), d_inputs.flatten(1).numpy()
        walks = _walks(ctx.offsets, _panels(weights))
        threads.each(lambda walk: _backward(walk, notes[walk[2]], given, out), walks)
        d_weights = d_inputs.permute(1, 2, 0) @ kept[:, :, -weights.shape[2] :]
        return d_inputs.flatten(1), d_weights, None


class _Weights(NamedTuple):
    """Those of both directions together."""

    biases: Tensor
    of_inputs: Tensor
    of_states: Tensor


@remembered
def _weights(lstms: BiLSTM) -> _Weights:
    def both(name: str) -> list[Tensor]:
        return [cast(Tensor, getattr(lstm, name)) for lstm in lstms.directions]

    biases = torch.cat([a + b for a, b in zip(both("bias_ih_l0"), both("bias_hh_l0"))])
    return _Weights(biases, torch.cat(both("weight_ih_l0")).T, torch.stack(both("weight_hh_l0")))


@remembered
def _forward_panels(lstms: BiLSTM) -> ndarray:
    return _panels(_weights(lstms).of_states.mT)


def read_both_ways(
    lstms: BiLSTM, vectors: Tensor, rows: ndarray | None, offsets: ndarray
) -> Tensor:
    """Where tokens share `rows` of the vectors, each row is multiplied only once."""
    learning, weights = torch.is_grad_enabled(), _weights(lstms)
    if learning and rows is not None:  # each token has a gradient of its own
        vectors = vectors[rows]
    inputs = torch.addmm(weights.biases, vectors, weights.of_inputs)
    if learning:
        return _Recurrence.apply(inputs, weights.of_states, offsets)
    rows = np.arange(len(vectors)) if rows is None else rows
    return _states(inputs, _forward_panels(lstms), rows, offsets, _NOTHING_KEPT)


STAND_INS = {"read_both_ways": read_both_ways}
