"""Algorithm 2, for the sentences first to last - 1. Only the best path's backpointers are found.

The arrays are laid out as in sparse.py.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import ndarray
from numpy import uint64 as index  # which numba need not check for being negative

from tagger.inference.lattice import TIE_ABSOLUTE, TIE_RELATIVE
from .compiling import Arrays, inlined, kernel
from .lanes import (
    LANES,
    aligned,
    at_least,
    filled,
    lane_max,
    larger,
    load,
    load_within,
    padded,
    store,
)


@inlined
def _tied_with(top: float) -> float:
    return top - (TIE_ABSOLUTE + TIE_RELATIVE * abs(top))


def in_rows(lattice: Arrays) -> Arrays:
    """Give `over_all_tags` its first-order transitions: the rows out of each tag, and into it."""
    emissions, (transitions,), offsets = lattice
    k, width = emissions.shape[1], padded(emissions.shape[1])
    matrix, into = both = aligned(2, width + 1, width)
    both[:] = -np.inf
    matrix[:k, :k], matrix[width, :k] = transitions[:k, :k], transitions[k, :k]
    into[: k + 1, :k] = transitions[:k].T
    return emissions, matrix, into, offsets


@inlined
def _step(mu: ndarray, j: int, matrix: ndarray, k: int, t: int) -> Any:
    """Return the best ways from position j to one set of lanes of tags."""
    a = b = c = d = filled(-np.inf)
    for s in range(0, k, 4):
        a = larger(a, mu[index(j), index(s)] + load(matrix, s, t))
        b = larger(b, mu[index(j), index(s + 1)] + load(matrix, s + 1, t))
        c = larger(c, mu[index(j), index(s + 2)] + load(matrix, s + 2, t))
        d = larger(d, mu[index(j), index(s + 3)] + load(matrix, s + 3, t))
    return larger(larger(a, b), larger(c, d))


@inlined
def _first_reaching(mu: ndarray, j: int, into: ndarray, following: int, floor: float) -> int:
    tag = 0
    for t in range(mu.shape[1] - LANES, -1, -LANES):
        bits = at_least(load(mu, j, t) + load(into, following, t), floor)
        tag = t + trailing_zeros(bits) if bits else tag
    return tag


@kernel
def over_all_tags(lattice: Arrays, first: int, last: int, tags: ndarray, scores: ndarray) -> None:
    """`best` is μ short of the emission, which says what score each backpointer must reach."""
    emissions, matrix, into, offsets = lattice
    k, width, mu = emissions.shape[1], matrix.shape[1], np.empty((0, 0))
    best = mu
    for i in range(first, last):
        start, n = offsets[i], offsets[i + 1] - offsets[i]
        if n > len(mu):
            mu, best = np.empty((n, width)), np.empty((n, width))
        for j in range(n):
            for t in range(0, width, LANES):
                lanes = _step(mu, j - 1, matrix, k, t) if j else load(matrix, width, t)
                store(best, j, t, lanes)
                store(mu, j, t, lanes + load_within(emissions, start + j, t, 0.0))
        tops = filled(-np.inf)
        for t in range(0, width, LANES):
            tops = larger(tops, load(mu, n - 1, t) + load(into, k, t))
        tag, scores[i] = k, lane_max(tops)
        top = scores[i]
        for j in range(n - 1 if top > -np.inf else -1, -1, -1):
            tags[index(start + j)] = tag = _first_reaching(mu, j, into, tag, _tied_with(top))
            top = best[index(j), index(tag)]


@inlined
def _allowed_tags(emissions: ndarray, allowed: ndarray, at: ndarray) -> None:
    """List the tags of position j at allowed[at[j] : at[j + 1]]. BOS has 0 and 1; EOS is last."""
    (n, k), end = emissions.shape, 2
    allowed[0], allowed[1], at[0], at[1], at[2] = k, k, 0, 1, 2
    for j in range(n):
        for t in range(k):
            allowed[index(end)] = t
            end += emissions[j, t] != -np.inf
        at[j + 3] = end
    allowed[end], at[n + 3] = k, end + 1


@kernel
def over_allowed_tags(
    lattice: Arrays, first: int, last: int, tags: ndarray, scores: ndarray
) -> None:
    """A step keeps a tag s of the state and forgets a tag r. At first order it keeps none.

    Each position's μ runs through its tags t, and for each, through the kept tags.
    """
    emissions, transitions, offsets = lattice
    k, positional, moves = emissions.shape[1], len(transitions) > 1, transitions.reshape(-1)
    order = 2 if transitions.shape[1] > k + 1 else 1
    per_r, per_s = transitions.shape[1], (k + 1) * (order - 1)  # the strides of `moves`
    per_arc = per_r * (k + 1) * positional
    allowed = at = nodes = np.empty(0, np.int64)
    mu = np.empty(0)
    for i in range(first, last):
        start, n = offsets[i], offsets[i + 1] - offsets[i]
        if n + 4 > len(at):
            allowed, at = np.empty(n * k + 3, np.int64), np.empty(n + 4, np.int64)
            nodes = np.empty(n + 4, np.int64)
        _allowed_tags(emissions[start : start + n], allowed, at)
        nodes[1], nodes[2] = 0, 1
        for j in range(2, n + 3):
            nodes[j + 1] = nodes[j] + (at[j + 1] - at[j]) * (at[j] - at[j - 1] if order == 2 else 1)
        mu = mu if nodes[n + 3] <= len(mu) else np.empty(2 * nodes[n + 3])
        mu[0] = 0
        for j in range(2, n + 3):
            kept, rs = at[j] - at[j - 1] if order == 2 else 1, at[j - order]
            forgotten, node, before, ss = at[j - order + 1] - rs, nodes[j], nodes[j - 1], at[j - 1]
            for place in range(at[j], at[j + 1]):
                t = allowed[index(place)]
                emission = emissions[index(start + j - 2), index(t)] if t < k else 0.0
                for s in range(kept):
                    cell = (start + i + j - 2) * per_arc + allowed[index(ss + s)] * per_s + t
                    best, source, r = -np.inf, before + s * forgotten, 0
                    while r < forgotten:  # too few turns for the unrolling that `for` would get
                        move = moves[index(cell + allowed[index(rs + r)] * per_r)]
                        best, r = max(best, mu[index(source + r)] + move), r + 1
                    mu[index(node)], node = best + emission, node + 1
        scores[i], node = -np.inf, 0
        for place in range(nodes[n + 2], nodes[n + 3]):
            scores[i] = max(scores[i], mu[place])
        if scores[i] == -np.inf:
            continue
        while mu[nodes[n + 2] + node] < _tied_with(scores[i]):
            node += 1
        t, s = k, node
        for j in range(n + 2, 2, -1):
            cell = (start + i + j - 2) * per_arc + allowed[at[j - 1] + s] * per_s + t
            rs, forgotten = at[j - order], at[j - order + 1] - at[j - order]
            source, best, r = nodes[j - 1] + s * forgotten, -np.inf, 0
            for place in range(forgotten):
                mu[source + place] += moves[cell + allowed[rs + place] * per_r]
                best = max(best, mu[source + place])
            while mu[source + r] < _tied_with(best):
                r += 1
            t, s = (allowed[at[j - 1] + s], r) if order == 2 else (allowed[rs + r], 0)
            tags[start + j - 3] = t
