"""Five functions of trellis.py, for a second-order lattice with few tags allowed, without numba.

A tag dictionary leaves a word tens of its k³ arcs. NumPy lists just those, and takes one position
of all the sentences at a time.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from tagger.batch import offsets_of, runs, sentence_of
from tagger.inference.lattice import TIE_ABSOLUTE, TIE_RELATIVE, Counts, Lattice, Taggings
from tagger.inference.pieces import Answer, join

ARC_PRICE = 10  # the time that a listed arc takes, beside one of a whole lattice
PIECE_ARCS = 1_500_000  # about 70 bytes each


def stand_in(name: str, lattice: Lattice) -> Callable[[Lattice], Answer] | None:
    """Return a function that answers for this lattice, if listing its arcs is the faster way."""
    if name not in STAND_INS or lattice.positional or lattice.order != 2:
        return None
    if not lattice.emissions.is_cpu or lattice.needs_gradient():
        return None
    before = arcs_before(lattice)
    if ARC_PRICE * int(before[-1]) >= len(lattice.emissions) * lattice.cells_per_token:
        return None
    return partial(answer, STAND_INS[name], before=before)


def arcs_before(lattice: Lattice) -> ndarray:
    """Return about how many arcs come before each sentence, and how many there are in all."""
    widths = np.count_nonzero(lattice.emissions.detach().numpy() != -np.inf, 1)
    return offsets_of(widths * np.roll(widths, 1) * np.roll(widths, 2))[lattice.offsets]


def answer(function: Callable[[Lattice], Answer], lattice: Lattice, before: ndarray) -> Answer:
    """Run one of the functions below on a few sentences at a time, cut by their `arcs_before`."""
    pieces = (lattice.select(np.arange(first, last)) for first, last in runs(before, PIECE_ARCS))
    joined = join([function(piece) for piece in pieces])
    if isinstance(joined, Counts):  # the pieces share their transitions
        return joined._replace(transitions=joined.transitions.sum(0, keepdim=True))
    return joined


def _spread(sizes: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Lay groups of these sizes end to end. Return the offsets, and each item's group and place."""
    offsets = offsets_of(sizes)
    groups = sentence_of(offsets)
    return offsets, groups, np.arange(offsets[-1]) - offsets[groups]


class _Graph:
    """A *slot* is a position of a sentence, from the second BOS to EOS. A *node* is a slot's tag t
    with the tag s before it, and is reached by an arc for each tag r before that.

    All are numbered position by position, the longest sentence first.
    """

    def __init__(self, lattice: Lattice) -> None:
        k, lengths = lattice.num_tags, np.diff(lattice.offsets)
        self.order = np.argsort(-lengths, kind="stable")
        sizes = np.bincount(lengths + 1)[::-1].cumsum()[::-1]  # the sentences at each position
        self.steps, position, rank = _spread(sizes)
        self.before = before = self.steps[(position - 1).clip(min=0)] + rank
        inside = (position > 0) & (position <= lengths[self.order][rank])
        self.slots = np.empty(len(lattice.emissions), np.int64)  # of each token
        tokens = (lattice.offsets[self.order][rank] + position - 1)[inside]
        self.slots[tokens] = np.flatnonzero(inside)
        self.ends = self.steps[lengths + 1] + np.argsort(self.order)  # each sentence's EOS

        scores = np.full((len(position), k + 1), -np.inf)
        scores[self.slots, :k] = lattice.emissions.detach().numpy()
        scores[~inside, k] = 0
        allowed = scores != -np.inf
        allowed[~allowed.any(1), 0] = True  # so that no group is empty
        slot, tags = np.divmod(np.flatnonzero(allowed), k + 1)
        width = np.bincount(slot)
        first_tag = offsets_of(width)

        self.fan_in = width[before]  # for each slot, how many s there are
        self.nodes, self.slot, place = _spread(width * self.fan_in)
        t, s = np.divmod(place, self.fan_in[self.slot])
        earlier = before[self.slot]
        self.tag = tags[first_tag[self.slot] + t]
        self.emission = scores[self.slot, self.tag]
        state = tags[first_tag[earlier] + s] * (k + 1) + self.tag

        self.arcs, self.target, r = _spread(self.fan_in[earlier])
        self.source = (self.nodes[earlier] + s * self.fan_in[earlier])[self.target] + r
        self.cell = (state * (k + 1))[self.source] + self.tag[self.target]
        self.move = lattice.transitions.detach().numpy().ravel()[self.cell]

    def spans(self) -> list[tuple[slice, slice]]:
        """Return the nodes and the arcs into them, for each position after BOS."""
        cuts = pairwise(self.nodes[self.steps[1:]].tolist())
        return [(slice(a, b), slice(self.arcs[a], self.arcs[b])) for a, b in cuts]

    def forward(self, plus: Callable[[ndarray, ndarray], ndarray]) -> ndarray:
        alpha = np.zeros(len(self.tag))
        for nodes, arcs in self.spans():
            scores = alpha[self.source[arcs]] + self.move[arcs]
            alpha[nodes] = plus(scores, self.arcs[nodes] - arcs.start) + self.emission[nodes]
        return alpha


def _log_sums(values: ndarray, starts: ndarray) -> ndarray:
    tops = np.maximum.reduceat(values, starts).clip(min=-1e300)
    shifted = values - np.repeat(tops, np.diff(starts, append=len(values)))
    with np.errstate(divide="ignore"):
        return tops + np.log(np.add.reduceat(np.exp(shifted), starts))


def _first_best(values: ndarray, offsets: ndarray, groups: ndarray) -> ndarray:
    """Return the place among `values` of each group's best, with ties as in `first_best`."""
    tops = np.maximum.reduceat(values, offsets[:-1])
    tied = ~(values < (tops - (TIE_ABSOLUTE + TIE_RELATIVE * abs(tops)))[groups])
    places = np.flatnonzero(tied)
    return places[places.searchsorted(offsets[:-1])]


def prefix_totals(lattice: Lattice) -> tuple[Tensor, Tensor]:
    graph = _Graph(lattice)
    totals = _log_sums(graph.forward(_log_sums), graph.nodes[:-1])
    return lattice.as_scores(totals[graph.slots]), lattice.as_scores(totals[graph.ends])


def log_partition(lattice: Lattice) -> Tensor:
    return prefix_totals(lattice)[1]


def expected_counts(lattice: Lattice) -> Counts:
    """Hand each node's posterior back along its arcs, in proportion to what they gave to its α."""
    graph = _Graph(lattice)
    alpha = graph.forward(_log_sums)
    totals = _log_sums(alpha, graph.nodes[:-1])
    with np.errstate(all="ignore"):
        posterior = np.nan_to_num(np.exp(alpha - totals[graph.slot]))
        given = alpha[graph.source] + graph.move - (alpha - graph.emission)[graph.target]
        flows = np.nan_to_num(np.exp(given))
    posterior[graph.tag != lattice.num_tags] = 0
    for _, arcs in reversed(graph.spans()):
        flows[arcs] *= posterior[graph.target[arcs]]
        np.add.at(posterior, graph.source[arcs], flows[arcs])
    width, first = lattice.num_tags + 1, graph.arcs[graph.nodes[graph.steps[1]]]
    emitted = np.bincount(graph.slot * width + graph.tag, posterior, len(totals) * width)
    moved = np.bincount(graph.cell[first:], flows[first:], width**3)
    return Counts(
        log_partition=lattice.as_scores(totals[graph.ends]),
        emissions=lattice.as_scores(emitted.reshape(-1, width)[graph.slots, :-1]),
        transitions=lattice.as_scores(moved.reshape(lattice.transitions.shape)),
    )


def marginals(lattice: Lattice) -> Tensor:
    return expected_counts(lattice).emissions


def viterbi(lattice: Lattice) -> Taggings:
    graph = _Graph(lattice)
    mu, chosen = graph.forward(np.maximum.reduceat), np.zeros(len(graph.before), np.int64)
    offsets, groups, place = _spread(graph.fan_in[graph.ends])
    nodes = graph.nodes[graph.ends][groups] + place
    chosen[graph.ends] = nodes[_first_best(mu[nodes], offsets, groups)]
    for first, last in reversed(list(pairwise(graph.steps[2:].tolist()))):
        before = graph.before[first:last]
        offsets, groups, place = _spread(graph.fan_in[before])
        arcs = graph.arcs[chosen[first:last]][groups] + place
        nodes = graph.source[arcs]
        chosen[before] = nodes[_first_best(mu[nodes] + graph.move[arcs], offsets, groups)]
    scores = np.maximum.reduceat(mu, graph.nodes[:-1])[graph.ends]
    possible = (scores != -np.inf)[sentence_of(lattice.offsets)]
    tags = np.where(possible, graph.tag[chosen[graph.slots]], 0)
    return Taggings(torch.from_numpy(tags), lattice.as_scores(scores))


STAND_INS: dict[str, Callable[[Lattice], Answer]] = {
    "log_partition": log_partition,
    "prefix_totals": prefix_totals,
    "marginals": marginals,
    "expected_counts": expected_counts,
    "viterbi": viterbi,
}
