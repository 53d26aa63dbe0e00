"""Exact log-domain kernels that visit only the allowed tags at each position.

They serve second-order lattices, where a tag dictionary leaves few of the k³ arcs; transitions
that depend on position; and sentences on which the scaling in dense.py would underflow.
`transitions` has shape (1 or arcs, states, k + 1), with the state (r, s) at r * (k + 1) + s.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiling import Arrays, allocating, helper, kernel


class Graph(NamedTuple):
    """One sentence's pruned trellis. Position 0 is BOS and position n + 1 is EOS."""

    tags: ndarray  # the allowed tags at position j are tags[tags_at[j] : tags_at[j + 1]]
    tags_at: ndarray
    nodes_at: ndarray  # likewise for the nodes, which index the next three arrays
    state: ndarray
    emission: ndarray
    successor: ndarray  # the next position's tag number b leads to the node successor + b
    first_arc: int
    arc_step: int  # the arcs out of position j are transitions[first_arc + j * arc_step]


@allocating
def _build_graph(lattice: Arrays, i: int) -> Graph:
    emissions, transitions, offsets = lattice
    k, start, n = emissions.shape[1], offsets[i], offsets[i + 1] - offsets[i]
    second_order, positional = transitions.shape[1] > k + 1, int(transitions.shape[0] > 1)
    tags = np.empty(n * k + 2, np.int64)
    tags_at, nodes_at = np.zeros(n + 3, np.int64), np.zeros(n + 3, np.int64)
    end, histories = 0, 1
    for j in range(n + 2):
        if j == 0 or j == n + 1:
            tags[end] = k
            end += 1
        else:
            for t in range(k):
                tags[end] = t
                end += emissions[start + j - 1, t] != -np.inf
        tags_at[j + 1] = end
        nodes_at[j + 1] = nodes_at[j] + histories * (end - tags_at[j])
        histories = end - tags_at[j] if second_order else 1
    state, successor = np.empty(nodes_at[-1], np.int64), np.empty(nodes_at[-1], np.int64)
    emission = np.zeros(nodes_at[-1])
    for j in range(n + 2):
        node, before = nodes_at[j], tags_at[max(j - 1, 0)]
        fan_out = tags_at[j + 2] - tags_at[j + 1] if second_order and j <= n else 0
        while node < nodes_at[j + 1]:
            for b in range(tags_at[j], tags_at[j + 1]):
                state[node] = tags[b] + (tags[before] * (k + 1) if second_order else 0)
                successor[node] = nodes_at[j + 1] + (b - tags_at[j]) * fan_out
                if 0 < j <= n:
                    emission[node] = emissions[start + j - 1, tags[b]]
                node += 1
            before += 1
    first_arc = (start + i) * positional
    return Graph(tags, tags_at, nodes_at, state, emission, successor, first_arc, positional)


@helper
def _log_sum(values: ndarray, first: int, last: int) -> float:
    top, total = -np.inf, 0.0
    for i in range(first, last):
        top = max(top, values[i])
    for i in range(first, last):
        total += math.exp(values[i] - top)
    return top + math.log(total) if top != -np.inf else top


@allocating
def _forward(graph: Graph, transitions: ndarray) -> ndarray:
    """Return log α for each node (Algorithm 1)."""
    tags, tags_at, nodes_at, state, emission, successor, first_arc, arc_step = graph
    alpha, mass = np.full(len(state), -np.inf), np.zeros(len(state))
    alpha[0] = 0
    for j in range(len(nodes_at) - 2):
        arc, low, high = first_arc + j * arc_step, tags_at[j + 1], tags_at[j + 2]
        for summing in range(2):  # find each maximum, then sum relative to it
            for node in range(nodes_at[j], nodes_at[j + 1]):
                prefix, source, shift = alpha[node], state[node], successor[node] - low
                for b in range(low, high):
                    score = prefix + transitions[arc, source, tags[b]]
                    if not summing:
                        alpha[shift + b] = max(alpha[shift + b], score)
                    elif score != -np.inf:
                        mass[shift + b] += math.exp(score - alpha[shift + b])
        for node in range(nodes_at[j + 1], nodes_at[j + 2]):
            alpha[node] += emission[node] + math.log(mass[node])
    return alpha


@allocating
def _backward(
    graph: Graph, transitions: ndarray, alpha: ndarray, total: float, weight: float, counts: ndarray
) -> ndarray:
    """Return log β for each node, and add the arcs' counts if `weight` is not 0 (Algorithm 4)."""
    tags, tags_at, nodes_at, state, emission, successor, first_arc, arc_step = graph
    beta, terms = np.zeros(len(state)), np.zeros(transitions.shape[2])
    for j in range(len(nodes_at) - 3, -1, -1):
        arc, low, width = first_arc + j * arc_step, tags_at[j + 1], tags_at[j + 2] - tags_at[j + 1]
        for node in range(nodes_at[j], nodes_at[j + 1]):
            source, to, top, mass = state[node], successor[node], -np.inf, 0.0
            for b in range(width):
                terms[b] = transitions[arc, source, tags[low + b]] + emission[to + b] + beta[to + b]
                top = max(top, terms[b])
            beta[node] = top
            if top == -np.inf:
                continue
            for b in range(width):
                terms[b] = math.exp(terms[b] - top)
                mass += terms[b]
            beta[node] += math.log(mass)
            if weight != 0:
                share = weight * math.exp(alpha[node] + top - total)
                for b in range(width):
                    counts[arc, source, tags[low + b]] += share * terms[b]
    return beta


@kernel
def sum_paths(lattice: Arrays, first: int, last: int, sums: Arrays, more: Arrays) -> None:
    """Do the sentences whose total is still NaN. `tables`, unless empty, receives α and β."""
    (emissions, transitions, offsets), (weights, totals, prefixes, marginals) = lattice, sums
    k, (counts, tables) = emissions.shape[1], more
    for i in range(first, last):
        if not math.isnan(totals[i]):
            continue
        graph = _build_graph(lattice, i)
        nodes_at, state = graph.nodes_at, graph.state
        alpha = beta = _forward(graph, transitions)
        totals[i] = _log_sum(alpha, nodes_at[-2], nodes_at[-1])
        weight = weights[i] if marginals.size and totals[i] != -np.inf else 0.0
        if marginals.size or tables.size:
            beta = _backward(graph, transitions, alpha, totals[i], weight, counts)
        for token in range(offsets[i], offsets[i + 1]):
            j = token - offsets[i] + 1
            prefixes[token] = _log_sum(alpha, nodes_at[j], nodes_at[j + 1])
            for t in range(k if marginals.size else 0):
                marginals[token, t] = 0.0
            for node in range(nodes_at[j], nodes_at[j + 1]):
                if weight != 0:
                    posterior = math.exp(alpha[node] + beta[node] - totals[i])
                    marginals[token, state[node] % (k + 1)] += weight * posterior
                if tables.size:
                    tables[0, token, state[node]] = alpha[node]
                    tables[1, token, state[node]] = beta[node]


@kernel
def subtract_paths(lattice: Arrays, tags: ndarray, sums: Arrays, counts: ndarray) -> None:
    """Take one tagging of each sentence away from the results of `sum_paths`."""
    (emissions, transitions, offsets), (weights, totals, _, marginals) = lattice, sums
    k, states = emissions.shape[1], transitions.shape[1]
    for i in range(len(offsets) - 1):
        state = states - 1  # BOS
        for token in range(offsets[i], offsets[i + 1] + 1):
            arc, tag = (token + i) * (len(transitions) > 1), k
            if token < offsets[i + 1]:
                tag = tags[token]
                totals[i] -= emissions[token, tag]
                if marginals.size:
                    marginals[token, tag] -= weights[i]
            totals[i] -= transitions[arc, state, tag]
            if marginals.size:
                counts[arc, state, tag] -= weights[i]
            state = (state * (k + 1) + tag) % states
