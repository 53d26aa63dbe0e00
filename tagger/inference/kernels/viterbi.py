"""Algorithm 2, for the sentences first to last - 1. Only the best path's backpointers are found.

The arrays are laid out as in sparse.py.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import ndarray
from numpy import uint64 as index  # which numba need not check for being negative

from tagger.inference.lattice import TIE_ABSOLUTE, TIE_RELATIVE
from .compiling import Arrays, helper, inlined, kernel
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

ABREAST = 3 * LANES  # tags, which share the search for each arc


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


def in_one_row(lattice: Arrays) -> Arrays:
    """Give `over_allowed_tags` its transitions, with room to read past their end.

    That takes a copy: `_sweep` loads whole lanes, which from the last rows would leave the array.
    """
    emissions, transitions, offsets = lattice
    order = 2 if transitions.shape[1] > transitions.shape[2] else 1
    per_arc = transitions[0].size if len(transitions) > 1 else 0
    moves = np.concatenate([transitions.ravel(), np.zeros(ABREAST)])[None]
    return emissions, moves, offsets, order, per_arc


@helper
def _list_tags(emissions: ndarray, order: int, tags: ndarray, at: ndarray, rows: ndarray) -> None:
    """Position j allows tags[at[j] : at[j + 1]], and its μ starts at rows[j]. BOS is at 0 and 1."""
    (n, k), end = emissions.shape, 2
    tags[0], tags[1], at[0], at[1], at[2], rows[1], rows[2] = k, k, 0, 1, 2, 0, 1
    for j in range(2, n + 2):
        for t in range(k):
            tags[index(end)] = t
            end += emissions[index(j - 2), t] != -np.inf
        at[j + 1], rows[j + 1] = end, rows[j] + (at[j] - at[j - 1] if order == 2 else 1)


@inlined
def _arc(walk: Arrays, j: int, kept: int, place: int) -> tuple[float, int]:
    """Return μ for a state at j - 1, and where its transitions start in the flat table.

    A step to j keeps one of the state's tags, or at first order none, and forgets the other.
    """
    mu, tags, at, rows, k, order, first_cell, cells_per_arc = walk
    forgotten = state = last = tags[index(at[index(j - order)] + place)]
    if order == 2:
        last = tags[index(at[index(j - 1)] + kept)]
        state = forgotten * (k + 1) + last
    prefix = mu[index(rows[index(j - 1)] + place * (order - 1)), index(last)]
    return prefix, first_cell + (j - 2) * cells_per_arc + state * (k + 1)


@helper
def _sweep(walk: Arrays, emissions: ndarray, moves: ndarray) -> None:
    """μ has a row for each tag that a step keeps. Lanes past the last tag end up as -inf."""
    mu, _, at, rows, k, order, _, _ = walk
    for j in range(2, len(emissions) + 2):
        first, last, places = rows[j], rows[j + 1], at[j - order + 1] - at[j - order]
        for t in range(0, k, ABREAST):
            for row in range(first, last):
                a = b = c = filled(-np.inf)
                for place in range(places):
                    prefix, cell = _arc(walk, j, row - first, place)
                    a = larger(a, prefix + load(moves, 0, cell + t))
                    b = larger(b, prefix + load(moves, 0, cell + t + LANES))
                    c = larger(c, prefix + load(moves, 0, cell + t + 2 * LANES))
                for at_tag, lanes in (t, a), (t + LANES, b), (t + 2 * LANES, c):
                    store(mu, row, at_tag, lanes + load_within(emissions, j - 2, at_tag, -np.inf))


@inlined
def _best_arc(walk: Arrays, moves: ndarray, j: int, kept: int, t: int) -> tuple[float, int]:
    """Return the best score of going on to tag t at j, and the first place that ties with it."""
    _, _, at, _, _, order, _, _ = walk
    top, best, place = -np.inf, 0, at[index(j - order + 1)] - at[index(j - order)]
    while place:
        place -= 1
        prefix, cell = _arc(walk, j, kept, place)
        score = prefix + moves[0, index(cell + t)]
        top = max(top, score)
        best = place if score >= _tied_with(top) else best
    return top, best


@kernel
def over_allowed_tags(
    lattice: Arrays, first: int, last: int, tags: ndarray, scores: ndarray
) -> None:
    """For second order, and for transitions that depend on the position."""
    emissions, moves, offsets, order, per_arc = lattice
    k, mu = emissions.shape[1], np.empty((0, 0))
    allowed = at = rows = np.empty(0, np.int64)
    for i in range(first, last):
        start, n = offsets[i], offsets[i + 1] - offsets[i]
        if n + 3 > len(at):
            allowed = np.empty(n * k + 2, np.int64)
            at, rows = np.empty(n + 3, np.int64), np.empty(n + 3, np.int64)
        _list_tags(emissions[start : start + n], order, allowed, at, rows)
        mu = mu if rows[n + 2] <= len(mu) else np.empty((rows[n + 2], k + ABREAST))
        mu[0, k], walk = 0, (mu, allowed, at, rows, k, order, (start + i) * per_arc, per_arc)
        _sweep(walk, emissions[start : start + n], moves)
        t, kept, scores[i] = k, 0, -np.inf
        for s in range(at[n + 2] - at[n + 1] - 1 if order == 2 else 0, -1, -1):
            score, _ = _best_arc(walk, moves, n + 2, s, k)
            scores[i] = max(scores[i], score)
            kept = s if score >= _tied_with(scores[i]) else kept
        for j in range(n + 2 if scores[i] > -np.inf else 0, 2, -1):
            _, place = _best_arc(walk, moves, j, kept, t)
            t = tags[start + j - 3] = allowed[at[j - 1] + (kept if order == 2 else place)]
            kept = place
