"""The fastest sums, for lattices with constant transitions and most of their tags allowed.

Each kernel handles the sentences first to last - 1, and writes into arrays that it is given.
Sums use the scaling trick of section D.1, so a step is one matrix product (equation 12). At second
order it is one product for each tag s, which leads from the states (r, s) to the states (s, t).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .compiling import Arrays, helper, inlined, kernel
from .lanes import (
    LANES,
    aligned,
    any_between,
    exp,
    filled,
    lane_max,
    lane_sum,
    larger,
    load,
    load_within,
    masked,
    padded,
    store,
    store_within,
)

# While every nonzero factor is at least TINY, a product of three cannot underflow. From the first
# that is not, each step may lose up to SLIP for each arc. A sentence is left to the log-domain
# kernel only if the paths so lost could have grown to more than a NEGLIGIBLE share of Z.
LOG_TINY = -200.0
TINY, SLIP, NEGLIGIBLE = math.exp(LOG_TINY), 1e-303, 1e-17


class Potentials(NamedTuple):
    """φ, laid out for the products. A row of α has the state (r, s) at r * stride + s.

    At first order there is only s = 0, and r is the last tag.
    """

    forth: ndarray  # [s * depth + r, t], and then one row for the start
    back: ndarray  # [s * width + t, r]
    stops: ndarray  # (1, states)
    stride: int
    shift: float  # taken from every score, so that no potential is above 1
    growth: float  # the largest sum of a state's potentials
    safe: bool  # is each 0 or at least TINY?


def potentials(transitions: ndarray) -> Potentials:
    """Take scores of shape (k + 1, k + 1), or (k + 1, k + 1, k + 1)."""
    k, shift = len(transitions) - 1, float(transitions.max())
    shift = shift if math.isfinite(shift) else 0.0
    with np.errstate(all="ignore"):
        phi = np.exp(transitions - shift)
    safe = not ((phi < TINY) & (transitions > -np.inf)).any()
    moves = phi[None, :k] if phi.ndim == 2 else phi[:, :k].swapaxes(0, 1)  # [s, r, t]
    groups, depth, width = len(moves), padded(moves.shape[1]), padded(k)
    forth, stride = aligned(groups * depth + 1, width), 1 if phi.ndim == 2 else width
    blocks, stops = forth[:-1].reshape(groups, depth, width), np.zeros((depth, stride))
    blocks[:, : moves.shape[1], :k], forth[-1, :k] = moves[..., :k], phi.reshape(-1, k + 1)[-1, :k]
    stops[: moves.shape[1], :groups] = moves[..., k].T
    back, growth = aligned(groups * width, depth), float(forth.sum(1).max())
    back.reshape(groups, width, depth)[:] = blocks.swapaxes(1, 2)
    return Potentials(forth, back, stops.reshape(1, -1), stride, shift, growth, safe)


def counts_of(flows: ndarray, phi: Potentials, shape: tuple[int, ...]) -> ndarray:
    """Multiply in the factor φ that `_backward` leaves out, and give the counts this shape."""
    counts, k, (moved, stopped) = np.zeros(shape), shape[0] - 1, np.split(flows, [phi.forth.size])
    moves = counts[None, :k] if len(shape) == 2 else counts[:, :k].swapaxes(0, 1)
    groups, histories, _ = moves.shape
    moved = moved.reshape(phi.forth.shape)[:, :k] * phi.forth[:, :k]
    moves[..., :k] = moved[:-1].reshape(groups, -1, k)[:, :histories]
    moves[..., k] = (stopped * phi.stops).reshape(-1, phi.stride)[:histories, :groups].T
    counts.reshape(-1, k + 1)[-1, :k] = moved[-1]
    return counts


@inlined
def _product(vectors: ndarray, place: Arrays, matrix: ndarray, block: Arrays) -> Any:
    """Return one set of lanes of a vector times a block of a matrix.

    There are four running sums, since the processor would have to wait on just one.
    """
    (j, at, stride), (row, depth, column) = place, block
    a = b = c = d = filled(0.0)
    for i in range(0, depth, 4):
        a += vectors[j, np.uint64(at + i * stride)] * load(matrix, row + i, column)
        b += vectors[j, np.uint64(at + (i + 1) * stride)] * load(matrix, row + i + 1, column)
        c += vectors[j, np.uint64(at + (i + 2) * stride)] * load(matrix, row + i + 2, column)
        d += vectors[j, np.uint64(at + (i + 3) * stride)] * load(matrix, row + i + 3, column)
    return (a + b) + (c + d)


@helper
def _forward(emissions: ndarray, phi: Potentials, work: Arrays, prefixes: ndarray) -> float:
    """Fill α and the emission potentials, both divided by κ (equation 21). Return log Z.

    Return NaN if underflow may have spoilt it.
    """
    (forth, back, stops, stride, shift, growth, safe), (alpha, emitted, _, _) = phi, work
    (n, k), width, depth = emissions.shape, forth.shape[1], back.shape[1]
    groups, log_scale, lost = len(back) // width, 0.0, 0.0
    for j in range(n):  # a loop of its own, since no position here waits for the one before
        tops = filled(-1e300)
        for t in range(0, width, LANES):
            tops = larger(tops, load_within(emissions, j, t, -np.inf))
        prefixes[j] = top = lane_max(tops)
        for t in range(0, width, LANES):
            score = load_within(emissions, j, t, -np.inf) - top
            safe &= not any_between(score, -np.inf, LOG_TINY)
            store(emitted, j, t, exp(score))
    for j in range(n):
        mass = filled(0.0)
        first = 0 if j or stride == 1 else k * width  # the states (BOS, t) come last
        last = groups * width if j else first + width
        for state in range(first, last, width):
            s = state // width if stride > 1 else 0
            for t in range(0, width, LANES):
                into = load(forth, len(forth) - 1, t)
                if j:
                    into = _product(alpha, (j - 1, s, stride), forth, (s * depth, depth, t))
                into = into * load(emitted, j, t)
                store(alpha, j, state + t, into)
                mass += into
        kappa = lane_sum(mass)
        if kappa == 0 and safe:
            prefixes[j:] = -np.inf
            return -np.inf
        lost = 0.0 if safe else (lost * growth + SLIP * forth.size) / kappa
        if not (kappa > 0 and lost < NEGLIGIBLE):
            return np.nan
        for state in range(first, last, LANES):
            scaled = load(alpha, j, state) * (1 / kappa)
            store(alpha, j, state, scaled)
            safe &= not any_between(scaled, 0, TINY)
        for t in range(0, width, LANES):
            store(emitted, j, t, load(emitted, j, t) * (1 / kappa))
        log_scale += math.log(kappa) + prefixes[j] + shift  # equation 23
        prefixes[j] = log_scale
    stop = _stop(alpha, n - 1, stops)
    if not (safe or lost + SLIP * forth.size < NEGLIGIBLE * stop):
        return np.nan
    return log_scale + math.log(stop) + shift


@inlined
def _stop(alpha: ndarray, j: int, stops: ndarray) -> float:
    total = filled(0.0)
    for state in range(0, stops.shape[1], LANES):
        total += load(alpha, j, state) * load(stops, 0, state)
    return lane_sum(total)


@helper
def _backward(weight: float, phi: Potentials, work: Arrays, out: Arrays) -> None:
    """Write the marginals, and add each arc's count, short of its factor φ, to `flows`."""
    (forth, back, stops, stride, _, _, _), (alpha, emitted, beta, sums) = phi, work
    marginals, flows, stop_flows = out
    (n, k), width, depth = marginals.shape, forth.shape[1], back.shape[1]
    groups, scale = len(back) // width, weight / _stop(alpha, n - 1, stops)
    for state in range(0, stops.shape[1], LANES):
        store(beta, n - 1, state, load(stops, 0, state) * scale)
        store(stop_flows, 0, state, load(stop_flows, 0, state) + load(alpha, n - 1, state) * scale)
    for j in range(n - 1, -1, -1):
        first = 0 if j or stride == 1 else k * width
        for t in range(0, width, LANES):
            through = filled(0.0)
            for state in range(first + t, groups * width if j else first + width, width):
                # β could overflow at a state that no path reaches, and is not needed there.
                onward = masked(load(beta, j, state), load(alpha, j, state))
                through += load(alpha, j, state) * onward  # Algorithm 4, line 7
                store(beta, j, state, onward * load(emitted, j, t))
            store_within(marginals, j, t, through)
            if not j:
                started = load(flows, len(flows) - 1, t) + load(beta, 0, first + t)
                store(flows, len(flows) - 1, t, started)
        for s in range(groups if j else 0):  # line 12
            for r in range(0, depth, LANES):
                onward = _product(beta, (j, s * width, 1), back, (s * width, width, r))
                store(beta if stride == 1 else sums, j - 1 if stride == 1 else 0, r, onward)
            for r in range(depth if stride > 1 else 0):
                beta[j - 1, r * stride + s] = sums[0, r]
    for s in range(groups):  # line 11, summed over the positions
        for r in range(0, depth, 4):
            row, at = s * depth + r, r * stride + s
            for t in range(0, width, LANES):
                a, b = load(flows, row, t), load(flows, row + 1, t)
                c, d = load(flows, row + 2, t), load(flows, row + 3, t)
                for j in range(n - 1):
                    onward = load(beta, j + 1, s * width + t)
                    a += alpha[j, np.uint64(at)] * onward
                    b += alpha[j, np.uint64(at + stride)] * onward
                    c += alpha[j, np.uint64(at + 2 * stride)] * onward
                    d += alpha[j, np.uint64(at + 3 * stride)] * onward
                store(flows, row, t, a)
                store(flows, row + 1, t, b)
                store(flows, row + 2, t, c)
                store(flows, row + 3, t, d)


@kernel
def _sum_paths(lattice: Arrays, first: int, last: int, sums: Arrays, work: Arrays) -> None:
    (emissions, phi, offsets), (weights, totals, prefixes, marginals) = lattice, sums
    rows, flows, stop_flows = work
    for i in range(first, last):
        tokens = slice(offsets[i], offsets[i + 1])
        totals[i] = _forward(emissions[tokens], phi, rows, prefixes[tokens])
        if marginals.size and math.isfinite(totals[i]):
            _backward(weights[i], phi, rows, (marginals[tokens], flows, stop_flows))
        elif marginals.size:
            marginals[tokens] = 0


def sum_paths(lattice: Arrays, first: int, last: int, sums: Arrays) -> ndarray:
    """Forward and, unless `marginals` is empty, backward. Skipped sentences get a total of NaN.

    The lattice has `Potentials` for transitions. Return flows, to be given to `counts_of`.
    """
    _, phi, offsets = lattice
    _, _, _, marginals = sums
    learning = marginals.size > 0
    longest, width = np.diff(offsets[first : last + 1]).max(), phi.forth.shape[1]
    alpha = aligned(longest, phi.stops.size)
    beta = aligned(longest if learning else 0, phi.stops.size)
    rows = alpha, aligned(longest, width), beta, aligned(1, width + LANES)
    flows = aligned(phi.forth.size + phi.stops.size if learning else 0)
    moved, stopped = flows[: phi.forth.size].reshape(-1, width), flows[phi.forth.size :][None]
    _sum_paths(lattice, first, last, sums, (rows, moved, stopped))
    return flows
