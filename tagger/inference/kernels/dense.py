"""The fastest kernels, for first-order lattices whose transitions are constant.

Each kernel handles the sentences first to last - 1, and writes into arrays that it is given.
Sums use the scaling trick of section D.1, so a step is one matrix product (equation 12).
"""

import math

import numpy as np
from numpy import ndarray

from tagger.inference.lattice import TIE_ABSOLUTE, TIE_RELATIVE
from .compiling import Arrays, helper, kernel
from .lanes import LANES, add_product, exp, filled, lane_sum, load, max_sum, store, times

# While every nonzero factor is at least TINY, a product of three cannot underflow, so a zero is a
# true zero. A sentence that breaks this rule is left to the log-domain kernel.
LOG_TINY = -200.0
TINY = math.exp(LOG_TINY)


@helper
def _rows(count: int, k: int) -> ndarray:
    return np.zeros((count, (k + LANES - 1) // LANES * LANES))


@helper
def _longest(offsets: ndarray, first: int, last: int) -> int:
    longest = 0
    for sentence in range(first, last):
        longest = max(longest, offsets[sentence + 1] - offsets[sentence])
    return longest


@helper
def _multiply(vectors: ndarray, j: int, matrix: ndarray, out: ndarray, out_row: int) -> None:
    """Set out[out_row] to vectors[j] @ matrix, for the first k entries of the vector."""
    for column in range(0, out.shape[1], LANES):
        total = filled(0.0)
        for s in range(matrix.shape[0]):
            total = add_product(total, vectors[j, s], load(matrix, s, column))
        store(out, out_row, column, total)


@helper
def _forward(emissions: ndarray, shift: float, work: Arrays, prefixes: ndarray) -> float:
    """Fill α and the emission potentials, both divided by κ (equation 21). Return log Z.

    Return NaN if the sentence is impossible or might underflow.
    """
    phi, matrix, _, alpha, emitted, _, _ = work
    (n, k), log_scale = emissions.shape, 0.0
    for j in range(n):
        if j:
            _multiply(alpha, j - 1, matrix, alpha, j)
        else:
            for t in range(alpha.shape[1]):
                alpha[0, t] = phi[k, t] if t < k else 0.0
        top, unsafe, mass = -np.inf, False, filled(0.0)
        for t in range(k):
            top = emissions[j, t] if emissions[j, t] > top else top
        for t in range(k):
            emitted[j, t] = score = emissions[j, t] - top
            unsafe |= (score < LOG_TINY) & (score > -np.inf)
        for t in range(k, emitted.shape[1]):
            emitted[j, t] = -np.inf
        for column in range(0, k, LANES):
            store(emitted, j, column, exp(load(emitted, j, column)))
            store(alpha, j, column, times(load(alpha, j, column), load(emitted, j, column)))
            mass = add_product(mass, 1.0, load(alpha, j, column))
        kappa = lane_sum(mass)
        for column in range(0, k, LANES):
            store(emitted, j, column, times(load(emitted, j, column), filled(1 / kappa)))
            store(alpha, j, column, times(load(alpha, j, column), filled(1 / kappa)))
        for t in range(k):
            unsafe |= (alpha[j, t] < TINY) & (alpha[j, t] > 0)
        if unsafe or not kappa > 0:
            return np.nan
        log_scale += math.log(kappa) + top + shift  # equation 23
        prefixes[j] = log_scale
    stop = 0.0
    for s in range(k):
        stop += alpha[n - 1, s] * phi[s, k]
    return log_scale + math.log(stop) + shift if stop > 0 else np.nan


@helper
def _backward(weight: float, work: Arrays, marginals: ndarray) -> None:
    """Write the marginals, and add each arc's count, short of its factor φ, to `flows`."""
    phi, _, transposed, alpha, emitted, beta, flows = work
    (n, k), stop = marginals.shape, 0.0
    for s in range(k):
        stop += alpha[n - 1, s] * phi[s, k]
    for s in range(k):
        beta[0, s] = phi[s, k] * weight / stop
        flows[s, k] += alpha[n - 1, s] * weight / stop
    for j in range(n - 1, -1, -1):
        for t in range(k):
            marginals[j, t] = alpha[j, t] * beta[0, t]  # Algorithm 4, line 7
            # β could overflow at a state that no path reaches, and is not needed there.
            emitted[j, t] = emitted[j, t] * beta[0, t] if alpha[j, t] > 0 else 0.0
        _multiply(emitted, j, transposed, beta, 0)  # line 12
    for t in range(k):
        flows[k, t] += emitted[0, t]
    for s in range(k):  # line 11, summed over the positions
        for column in range(0, alpha.shape[1], LANES):
            total = load(flows, s, column)
            for j in range(1, n):
                total = add_product(total, alpha[j - 1, s], load(emitted, j, column))
            store(flows, s, column, total)


@kernel
def sum_paths(lattice: Arrays, first: int, last: int, sums: Arrays, counts: ndarray) -> None:
    """Forward and, unless `marginals` is empty, backward. Skipped sentences get a total of NaN."""
    (emissions, transitions, offsets), (weights, totals, prefixes, marginals) = lattice, sums
    k, shift, unsafe = emissions.shape[1], -np.inf, False
    for score in transitions.flat:
        shift = max(shift, score)
    phi, matrix, transposed = np.zeros((k + 1, k + 1)), _rows(k, k), _rows(k, k)
    for s in range(k + 1):
        for t in range(k + 1):
            score = transitions[0, s, t] - shift
            unsafe |= not (score >= LOG_TINY or score == -np.inf)
            phi[s, t] = math.exp(score)
            if s < k and t < k:
                matrix[s, t] = transposed[t, s] = phi[s, t]
    longest, flows = _longest(offsets, first, last), _rows(k + 1, k + 1)
    work = phi, matrix, transposed, _rows(longest, k), _rows(longest, k), _rows(1, k), flows
    for i in range(first, last):
        tokens = slice(offsets[i], offsets[i + 1])
        totals[i] = np.nan if unsafe else _forward(emissions[tokens], shift, work, prefixes[tokens])
        if marginals.size and not math.isnan(totals[i]):
            _backward(weights[i], work, marginals[tokens])
    if marginals.size and not unsafe:
        for s in range(k + 1):
            for t in range(k + 1):
                counts[0, s, t] += flows[s, t] * phi[s, t]


@kernel
def best_paths(lattice: Arrays, first: int, last: int, tags: ndarray, scores: ndarray) -> None:
    """Viterbi (Algorithm 2). Backpointers are worked out afterwards, along the best path only."""
    emissions, transitions, offsets = lattice
    k = emissions.shape[1]
    matrix, into = _rows(k, k), _rows(k + 1, k)
    for s in range(k):
        for t in range(k):
            matrix[s, t] = into[t, s] = transitions[0, s, t]
        into[k, s] = transitions[0, s, k]
    mu = _rows(_longest(offsets, first, last), k)
    for i in range(first, last):
        start, n = offsets[i], offsets[i + 1] - offsets[i]
        for t in range(k):
            mu[0, t] = transitions[0, k, t] + emissions[start, t]
        for j in range(1, n):
            for column in range(0, mu.shape[1], LANES):
                best = filled(-np.inf)
                for s in range(k):
                    best = max_sum(best, mu[j - 1, s], load(matrix, s, column))
                store(mu, j, column, best)
            for t in range(k):
                mu[j, t] += emissions[start + j, t]
        following = k
        for j in range(n - 1, -1, -1):
            top = -np.inf
            for s in range(k):
                top = max(top, mu[j, s] + into[following, s])
            if j == n - 1:
                scores[i] = top
            tag, tied = 0, top - (TIE_ABSOLUTE + TIE_RELATIVE * abs(top))
            while mu[j, tag] + into[following, tag] < tied:
                tag += 1
            following = tag
            tags[start + j] = tag if scores[i] > -np.inf else 0
