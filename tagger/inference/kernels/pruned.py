"""Algorithm 1 alone, at second order under a tag dictionary, as perplexity needs it.

Like sparse.py it visits only the allowed tags, and like dense.py it works with probabilities that
are rescaled at each step (section D.1), which saves an exponential for each arc. While every factor
that is not 0 is at least TINY, nothing can underflow. Any other sentence is left to sparse.py.
"""

import math

import numpy as np
from numpy import ndarray
from numpy import uint64 as index  # which numba need not check for being negative

from .compiling import Arrays, helper, inlined, kernel
from .dense import LOG_TINY, TINY


def potentials(transitions: ndarray) -> ndarray | None:
    """Return φ, or None if some score is too far from 0 for it."""
    in_range = (np.abs(transitions) <= -LOG_TINY) | (transitions == -np.inf)
    return np.exp(transitions) if in_range.all() else None


@inlined
def _list_tags(scores: ndarray, tags: ndarray, emitted: ndarray) -> tuple[int, float]:
    """List a token's allowed tags, with their potentials as shares of the best one's.

    Return how many there are, or 0 if one is too small, and the best score.
    """
    count, top = 0, -np.inf
    for t in range(len(scores)):
        tags[index(count)] = t
        count += scores[t] != -np.inf
    for b in range(count):
        top = max(top, scores[index(tags[b])])
    for b in range(count):
        shortfall = scores[index(tags[b])] - top
        if not shortfall >= LOG_TINY:
            return 0, top
        emitted[b] = math.exp(shortfall) if shortfall else 1.0
    return count, top


@helper
def _forward(emissions: ndarray, phi: ndarray, work: Arrays, prefixes: ndarray) -> float:
    """Return log Z, or NaN to give up. `old[s, r]` is α for the states r s, by their places."""
    old, new, rs, ss, ts, emitted = work
    k, log_scale = emissions.shape[1], 0.0
    rs[0], ss[0], num_r, num_s, old[0, 0] = k, k, 1, 1, 1.0
    for j in range(len(emissions) + 1):
        if j < len(emissions):
            num_t, top = _list_tags(emissions[j], ts, emitted)
        else:
            ts[0], emitted[0], num_t, top = k, 1.0, 1, 0.0  # EOS
        kappa = 0.0
        for s in range(num_s):
            for t in range(num_t):
                into = 0.0
                for r in range(num_r):  # equation 12
                    into += old[s, r] * phi[index(rs[r]), index(ss[s]), index(ts[t])]
                new[t, s] = into * emitted[t]
                kappa += new[t, s]
        if not kappa > 0:
            return np.nan
        for t in range(num_t):
            for s in range(num_s):
                was_positive = new[t, s] > 0
                new[t, s] *= 1 / kappa  # equation 21
                if was_positive and new[t, s] < TINY:
                    return np.nan
        log_scale += math.log(kappa) + top  # equation 23
        if j < len(emissions):
            prefixes[j] = log_scale
        old, new, rs, ss, ts, num_r, num_s = new, old, ss, ts, rs, num_s, num_t
    return log_scale


@kernel
def _sum_paths(lattice: Arrays, first: int, last: int, sums: Arrays, work: Arrays) -> None:
    (emissions, phi, offsets), (totals, prefixes) = lattice, sums
    for i in range(first, last):
        tokens = slice(offsets[i], offsets[i + 1])
        totals[i] = _forward(emissions[tokens], phi, work, prefixes[tokens])


def sum_paths(lattice: Arrays, first: int, last: int, sums: Arrays) -> None:
    """The lattice has `potentials` for transitions. Skipped sentences get a total of NaN."""
    width = len(lattice[1])
    alphas, tags = np.empty((2, width, width)), np.empty((3, width), np.int64)
    _sum_paths(lattice, first, last, sums, (*alphas, *tags, np.empty(width)))
