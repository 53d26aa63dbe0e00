"""Forward and Viterbi over shortlists, reading the scores of `NGrams` where they lie.

The other kernels would need a table for each position, padded to all the slots, though most tokens
have one or two candidates. A node here is a token's candidate, or at second order a pair of the
previous token's and its own.
"""

import math

import numpy as np
from numpy import ndarray

from tagger.inference.lattice import TIE_ABSOLUTE, TIE_RELATIVE
from .compiling import Arrays, allocating, helper, kernel

# As plain True and False, these would have numba compile each helper twice.
_BEST, _SUM = np.True_, np.False_


@allocating
def _gather(lattice: Arrays, i: int, boundary: int, second_order: bool) -> Arrays:
    """List the live candidates, after two positions of BOS and before one of EOS.

    Position j has tags[tags_at[j] : tags_at[j + 1]], and its nodes start at nodes_at[j].
    """
    candidates, emissions, offsets = lattice
    start, n, slots = offsets[i], offsets[i + 1] - offsets[i], candidates.shape[1]
    tags, scores = np.empty(n * slots + 3, np.int64), np.empty(n * slots + 3)
    tags_at, nodes_at = np.zeros(n + 4, np.int64), np.zeros(n + 4, np.int64)
    end, earlier = 0, 1
    for j in range(n + 3):
        if j < 2 or j == n + 2:
            tags[end], scores[end] = boundary, 0.0
            end += 1
        else:
            for slot in range(slots):
                tags[end] = candidates[start + j - 2, slot]
                scores[end] = emissions[start + j - 2, slot]
                end += scores[end] != -np.inf
        tags_at[j + 1] = end
        nodes_at[j + 1] = nodes_at[j] + earlier * (end - tags_at[j])
        earlier = end - tags_at[j] if second_order else 1
    return tags, scores, tags_at, nodes_at


@helper
def _plus(a: float, b: float, only_best: bool) -> float:
    top = max(a, b)
    return top if only_best or min(a, b) == -np.inf else top + math.log1p(math.exp(-abs(a - b)))


@allocating
def _forward(graph: Arrays, ngrams: Arrays, slots: ndarray, only_best: bool) -> ndarray:
    """Return log α for each node (Algorithm 1), or the best prefix's score (Algorithm 2).

    `slots` is room for each tag's number among the current candidates. The other tags have -1,
    which sends their trigrams to a spare place.
    """
    tags, scores, tags_at, nodes_at = graph
    bigrams, histories, penalties, trigrams, bonuses, starts = ngrams
    alpha, extras = np.full(nodes_at[-1], -np.inf), np.empty(len(slots) + 1)
    alpha[1] = 0
    for j in range(2, len(tags_at) - 1):
        low, width, before = tags_at[j], tags_at[j + 1] - tags_at[j], tags_at[j] - tags_at[j - 1]
        for c in range(width):
            slots[tags[low + c]] = c
        for b in range(before):
            s, to = tags[tags_at[j - 1] + b], nodes_at[j]
            if not histories.size:
                for c in range(width):
                    score = alpha[nodes_at[j - 1] + b] + bigrams[s, tags[low + c]] + scores[low + c]
                    alpha[to + c] = _plus(alpha[to + c], score, only_best)
                continue
            # Most histories were never seen. They score alike, so they are added up first.
            to, unseen = to + b * width, -np.inf
            for a in range(tags_at[j - 1] - tags_at[j - 2]):
                prefix = alpha[nodes_at[j - 1] + a * before + b]
                history = histories[tags[tags_at[j - 2] + a], s]
                if not history:
                    unseen = _plus(unseen, prefix, only_best)
                    continue
                for c in range(width):
                    extras[c] = penalties[history]
                first_key = history * len(bigrams)
                for trigram in range(np.uint64(starts[history]), np.uint64(starts[history + 1])):
                    extras[slots[np.uint64(trigrams[trigram] - first_key)]] = bonuses[trigram]
                for c in range(width):
                    alpha[to + c] = _plus(alpha[to + c], prefix + extras[c], only_best)
            for c in range(width):
                step = bigrams[s, tags[low + c]] + scores[low + c]
                alpha[to + c] = _plus(alpha[to + c], unseen, only_best) + step
        for c in range(width):
            slots[tags[low + c]] = -1
    return alpha


@kernel
def sum_paths(lattice: Arrays, ngrams: Arrays, first: int, last: int, results: Arrays) -> None:
    """Add up α at each token, and at each EOS."""
    _, _, offsets = lattice
    bigrams, histories, _, _, _, _ = ngrams
    prefixes, totals = results
    slots = np.full(len(bigrams), -1)
    for i in range(first, last):
        _, _, _, nodes_at = graph = _gather(lattice, i, len(bigrams) - 1, histories.size > 0)
        alpha = _forward(graph, ngrams, slots, _SUM)
        for j in range(2, len(nodes_at) - 1):
            total = -np.inf
            for node in range(nodes_at[j], nodes_at[j + 1]):
                total = _plus(total, alpha[node], _SUM)
            if j < len(nodes_at) - 2:
                prefixes[offsets[i] + j - 2] = total
            totals[i] = total


@kernel
def best_paths(lattice: Arrays, ngrams: Arrays, first: int, last: int, results: Arrays) -> None:
    """Viterbi. Only the backpointers on the best path are worked out, from EOS backwards."""
    candidates, _, offsets = lattice
    bigrams, histories, penalties, trigrams, bonuses, starts = ngrams
    best, totals = results
    second_order = histories.size > 0
    rivals, slots = np.empty(candidates.shape[1]), np.full(len(bigrams), -1)
    for i in range(first, last):
        tags, _, tags_at, nodes_at = graph = _gather(lattice, i, len(bigrams) - 1, second_order)
        mu, n = _forward(graph, ngrams, slots, _BEST), offsets[i + 1] - offsets[i]
        totals[i] = -np.inf
        for node in range(nodes_at[-2], nodes_at[-1]):
            totals[i] = max(totals[i], mu[node])
        chosen, following = 0, -1  # the candidate at j + 1, and the tag at j + 2
        for j in range(n + 1, 1 if totals[i] != -np.inf else n + 1, -1):
            width, s, top = tags_at[j + 1] - tags_at[j], tags[tags_at[j + 1] + chosen], -np.inf
            for a in range(width):
                r = tags[tags_at[j] + a]
                if not second_order:
                    rivals[a] = mu[nodes_at[j] + a] + bigrams[r, s]
                else:
                    rivals[a] = mu[nodes_at[j + 1] + a * (tags_at[j + 2] - tags_at[j + 1]) + chosen]
                    if j <= n and histories[r, s]:
                        history = histories[r, s]
                        extra, key = penalties[history], history * len(bigrams) + following
                        for trigram in range(starts[history], starts[history + 1]):
                            extra = bonuses[trigram] if trigrams[trigram] == key else extra
                        rivals[a] += extra
                top = max(top, rivals[a])
            chosen, following = 0, s
            while rivals[chosen] < top - (TIE_ABSOLUTE + TIE_RELATIVE * abs(top)):
                chosen += 1
            best[offsets[i] + j - 2] = tags[tags_at[j] + chosen]
