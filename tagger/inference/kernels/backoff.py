"""Forward and Viterbi over shortlists, reading the scores of `NGrams` where they lie.

The other kernels would need a table for each position, padded to all the slots, though most tokens
have one or two candidates. A node here is a pair of candidates, the earlier one and the token's own.
At first order the earlier one is always number 0.
"""

import math

import numpy as np
from numpy import ndarray

from tagger.inference.lattice import TIE_ABSOLUTE, TIE_RELATIVE
from .compiling import Arrays, helper, kernel


@helper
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
def _extra(ngrams: Arrays, history: int, tag: int) -> float:
    """Return the trigram's bonus, or else the history's penalty."""
    bigrams, _, penalties, trigrams, bonuses, starts = ngrams
    key, low, high = history * len(bigrams) + tag, starts[history], starts[history + 1]
    while low < high:
        middle = (low + high) // 2
        if trigrams[middle] == key:
            return bonuses[middle]
        low, high = (middle + 1, high) if trigrams[middle] < key else (low, middle)
    return penalties[history]


@helper
def _plus(a: float, b: float, only_best: bool) -> float:
    top = max(a, b)
    return top if only_best or min(a, b) == -np.inf else top + math.log1p(math.exp(-abs(a - b)))


@helper
def _forward(graph: Arrays, ngrams: Arrays, only_best: bool) -> ndarray:
    """Return log α for each node (Algorithm 1), or the best prefix's score (Algorithm 2)."""
    (tags, scores, tags_at, nodes_at), bigrams, histories = graph, ngrams[0], ngrams[1]
    alpha, second_order = np.full(nodes_at[-1], -np.inf), histories.size > 0
    alpha[1] = 0
    for j in range(2, len(tags_at) - 1):
        low, width, before = tags_at[j], tags_at[j + 1] - tags_at[j], tags_at[j] - tags_at[j - 1]
        for b in range(before):
            s, to = tags[tags_at[j - 1] + b], nodes_at[j] + b * width * second_order
            # Most histories were never seen. They score alike, so they are added up first.
            unseen = -np.inf if second_order else alpha[nodes_at[j - 1] + b]
            for a in range(tags_at[j - 1] - tags_at[j - 2] if second_order else 0):
                prefix = alpha[nodes_at[j - 1] + a * before + b]
                history = histories[tags[tags_at[j - 2] + a], s]
                if not history:
                    unseen = _plus(unseen, prefix, only_best)
                for c in range(width if history else 0):
                    score = prefix + _extra(ngrams, history, tags[low + c])
                    alpha[to + c] = _plus(alpha[to + c], score, only_best)
            for c in range(width):
                step = bigrams[s, tags[low + c]] + scores[low + c]
                if second_order:
                    alpha[to + c] = _plus(alpha[to + c], unseen, only_best) + step
                else:
                    alpha[to + c] = _plus(alpha[to + c], unseen + step, only_best)
    return alpha


@kernel
def sum_paths(lattice: Arrays, ngrams: Arrays, prefixes: ndarray, totals: ndarray) -> None:
    """Add up α at each token, and at each EOS."""
    offsets = lattice[2]
    for i in range(len(totals)):
        graph = _gather(lattice, i, len(ngrams[0]) - 1, ngrams[1].size > 0)
        alpha, nodes_at = _forward(graph, ngrams, i < 0), graph[3]
        for j in range(2, len(nodes_at) - 1):
            total = -np.inf
            for node in range(nodes_at[j], nodes_at[j + 1]):
                total = _plus(total, alpha[node], i < 0)
            if j < len(nodes_at) - 2:
                prefixes[offsets[i] + j - 2] = total
            totals[i] = total


@kernel
def best_paths(lattice: Arrays, ngrams: Arrays, best: ndarray, totals: ndarray) -> None:
    """Viterbi. Only the backpointers on the best path are worked out, from EOS backwards."""
    offsets, bigrams, histories = lattice[2], ngrams[0], ngrams[1]
    second_order, rivals = histories.size > 0, np.empty(lattice[0].shape[1])
    for i in range(len(totals)):
        tags, _, tags_at, nodes_at = graph = _gather(lattice, i, len(bigrams) - 1, second_order)
        mu, n = _forward(graph, ngrams, i >= 0), offsets[i + 1] - offsets[i]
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
                    rivals[a] += _extra(ngrams, histories[r, s], following) if j <= n else 0.0
                top = max(top, rivals[a])
            chosen, following = 0, s
            while rivals[chosen] < top - (TIE_ABSOLUTE + TIE_RELATIVE * abs(top)):
                chosen += 1
            best[offsets[i] + j - 2] = tags[tags_at[j] + chosen]
