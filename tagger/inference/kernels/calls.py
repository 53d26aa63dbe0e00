"""The functions of trellis.py, on top of the compiled kernels."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor

from tagger.inference.kernels import dense, pruned, sparse
from tagger.inference.kernels.viterbi import in_one_row, in_rows, over_all_tags, over_allowed_tags
from tagger.inference.lattice import Counts, Lattice, Taggings
from tagger.settings import MANY_TAGS
from tagger.system import threads

WORK_PER_THREAD = 1_000_000  # arcs; any less is done before another thread gets going
MIN_DENSE_SHARE = 0.25
Given = np.ndarray | None
Result = TypeVar("Result")


class _Sums(NamedTuple):
    totals: np.ndarray  # log Z for each sentence
    prefixes: np.ndarray  # the log of the sum of α at each token
    marginals: np.ndarray  # the expected counts of the emissions
    counts: np.ndarray  # and of the transitions
    alpha: np.ndarray
    beta: np.ndarray


def _arrays(lattice: Lattice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One dtype and one memory layout, so that each kernel is compiled once."""
    emissions = np.ascontiguousarray(lattice.emissions.detach().numpy(), float)
    transitions = np.ascontiguousarray(lattice.transitions.detach().numpy(), float)
    flat = transitions.reshape(len(transitions), -1, lattice.num_tags + 1)
    return emissions, flat, np.ascontiguousarray(lattice.offsets, np.int64)


def _is_dense(lattice: Lattice) -> bool:
    """At second order, a tag dictionary may leave so few arcs that visiting just those is best."""
    if lattice.positional or lattice.order == 1:
        return not lattice.positional
    return lattice.num_tags <= MANY_TAGS and lattice.allowed_share() >= MIN_DENSE_SHARE


def share_out(
    lattice: Lattice, work: Callable[[int, int], Result], price: int = 10
) -> list[Result]:
    """Call work(first, last) on runs of sentences of equal size, one for each thread.

    `price` is the cost of an arc, beside one in a kernel that works in lanes.
    """
    if lattice.num_sentences == 1:
        return [work(0, 1)]
    tokens = len(lattice.emissions)
    shares = min(threads.available(), tokens * lattice.cells_per_token * price // WORK_PER_THREAD)
    if shares <= 1:
        return [work(0, lattice.num_sentences)]
    cuts = np.unique(np.searchsorted(lattice.offsets, np.linspace(0, tokens, shares + 1)))
    return threads.each(lambda run: work(*run), list(pairwise(cuts.tolist())))


def _sum_paths(
    lattice: Lattice, weights: Given = None, tags: Given = None, tables: bool = False
) -> _Sums:
    """Run forward. With a weight for each sentence, also find the weighted expected counts.

    With `tags`, take their scores from the totals, and their counts from the counts.
    """
    emissions, transitions, offsets = arrays = _arrays(lattice)
    totals, prefixes = np.full(lattice.num_sentences, np.nan), np.empty(len(emissions))
    marginals = np.empty((0, 0) if weights is None else emissions.shape)
    counts = np.zeros((0, 0, 0) if weights is None else transitions.shape)
    table = np.full((2, len(emissions) if tables else 0, transitions.shape[1]), -np.inf)
    if weights is None:  # then they are not read, and any array of their type will do
        weights = totals
    outputs = weights, totals, prefixes, marginals

    def exactly(first: int, last: int) -> np.ndarray:
        # Threads share constant transitions, so each adds up their counts apart.
        own = counts if lattice.positional else np.zeros(counts.shape)
        sparse.sum_paths(arrays, first, last, outputs, (own, table))
        return own

    if not tables and _is_dense(lattice):
        shape = lattice.transitions.shape[1:]
        phi = dense.potentials(transitions.reshape(shape))
        scaled = partial(dense.sum_paths, (emissions, phi, offsets), sums=outputs)
        flows = share_out(lattice, scaled, price=1)
        if counts.size:
            counts = dense.counts_of(np.sum(flows, 0), phi, shape).reshape(counts.shape)
    elif not (tables or marginals.size or lattice.positional) and lattice.num_tags <= MANY_TAGS:
        factors = pruned.potentials(transitions.reshape(lattice.transitions.shape[1:]))
        if factors is not None:
            arguments = emissions, factors, offsets
            share_out(lattice, partial(pruned.sum_paths, arguments, sums=(totals, prefixes)), 1)
    if np.isnan(totals).any():  # the sentences that are still to do
        for own in share_out(lattice, exactly):
            if own is not counts:
                counts += own
    if tags is not None:
        sparse.subtract_paths(arrays, np.ascontiguousarray(tags, np.int64), outputs, counts)
    return _Sums(totals, prefixes, marginals, counts, alpha=table[0], beta=table[1])


def expected_counts(lattice: Lattice) -> Counts:
    sums = _sum_paths(lattice, np.ones(lattice.num_sentences))
    return Counts(
        log_partition=lattice.as_scores(sums.totals),
        emissions=lattice.as_scores(sums.marginals),
        transitions=lattice.as_scores(sums.counts.reshape(lattice.transitions.shape)),
    )


class _LogPartition(torch.autograd.Function):
    """log Z, less any given tagging's score. The gradient is in counts (equation 27)."""

    @staticmethod
    def forward(
        ctx: Any, tags: Given, emissions: Tensor, transitions: Tensor, offsets: np.ndarray
    ) -> Tensor:
        lattice = Lattice(emissions, transitions, offsets)
        ctx.save_for_backward(emissions, transitions)
        ctx.offsets, ctx.tags = offsets, tags
        ctx.sums = _sum_paths(lattice, np.ones(lattice.num_sentences), tags)
        return lattice.as_scores(ctx.sums.totals)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        emissions, transitions = ctx.saved_tensors
        lattice = Lattice(emissions, transitions, ctx.offsets)
        weights = np.array(gradient.numpy(), np.float64)
        sums, scale = ctx.sums, weights[0]
        if (weights != scale).any():  # the saved counts are summed with equal weights
            sums, scale = _sum_paths(lattice, weights, ctx.tags), 1.0
        counts = sums.counts.reshape(lattice.transitions.shape)
        d_emissions = lattice.as_scores(sums.marginals * scale)
        d_transitions = lattice.as_scores(counts * scale)
        return None, d_emissions, d_transitions, None


def tagging_loss(lattice: Lattice, tags: Given) -> Tensor:
    if lattice.needs_gradient():
        return _LogPartition.apply(tags, lattice.emissions, lattice.transitions, lattice.offsets)
    return lattice.as_scores(_sum_paths(lattice, tags=tags).totals)


def log_partition(lattice: Lattice) -> Tensor:
    return tagging_loss(lattice, tags=None)


def prefix_totals(lattice: Lattice) -> tuple[Tensor, Tensor]:
    sums = _sum_paths(lattice)
    return lattice.as_scores(sums.prefixes), lattice.as_scores(sums.totals)


def marginals(lattice: Lattice) -> Tensor:
    return expected_counts(lattice).emissions


def forward(lattice: Lattice) -> Tensor:
    return _by_state(lattice, _sum_paths(lattice, tables=True).alpha)


def backward(lattice: Lattice) -> Tensor:
    return _by_state(lattice, _sum_paths(lattice, tables=True).beta)


def _by_state(lattice: Lattice, table: np.ndarray) -> Tensor:
    """Give a table an axis for each tag of a state."""
    return lattice.as_scores(table.reshape(-1, *lattice.transitions.shape[2:]))


def viterbi(lattice: Lattice) -> Taggings:
    arrays = _arrays(lattice)
    tags, scores = np.zeros(len(lattice.emissions), np.int64), np.empty(lattice.num_sentences)
    if lattice.positional or lattice.order == 2:
        share_out(lattice, partial(over_allowed_tags, in_one_row(arrays), tags=tags, scores=scores))
    else:
        work = partial(over_all_tags, in_rows(arrays), tags=tags, scores=scores)
        share_out(lattice, work, price=1)
    return Taggings(torch.from_numpy(tags), lattice.as_scores(scores))


STAND_INS = {
    "forward": forward,
    "backward": backward,
    "log_partition": log_partition,
    "tagging_loss": tagging_loss,
    "prefix_totals": prefix_totals,
    "marginals": marginals,
    "expected_counts": expected_counts,
    "viterbi": viterbi,
}
