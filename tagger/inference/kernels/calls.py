"""The functions of trellis.py, by the same names, on top of the compiled kernels."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from tagger.inference.kernels import dense, sparse
from tagger.inference.kernels.viterbi import in_one_row, in_rows, over_all_tags, over_allowed_tags
from tagger.inference.lattice import Counts, Lattice, Taggings
from tagger.settings import MANY_TAGS
from tagger.system import threads

WORK_PER_THREAD = 1_000_000  # arcs; any less is done before another thread gets going
MIN_DENSE_SHARE = 0.25
Given = np.ndarray | None


class _Sums(NamedTuple):
    totals: np.ndarray
    prefixes: np.ndarray
    marginals: np.ndarray
    counts: np.ndarray
    tables: np.ndarray


def _tensors(lattice: Lattice, *arrays: np.ndarray) -> list[Tensor]:
    return [torch.from_numpy(array).to(lattice.emissions.dtype) for array in arrays]


def _arrays(lattice: Lattice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One dtype and one memory layout, so that each kernel is compiled once."""
    emissions, transitions = (np.ascontiguousarray(s.detach().numpy(), float) for s in lattice[:2])
    flat = transitions.reshape(len(transitions), -1, lattice.num_tags + 1)
    return emissions, flat, np.ascontiguousarray(lattice.offsets, np.int64)


def _is_dense(lattice: Lattice) -> bool:
    """At second order, a tag dictionary may leave so few arcs that visiting just those is best."""
    if lattice.positional or lattice.order == 1:
        return not lattice.positional
    return lattice.num_tags <= MANY_TAGS and lattice.allowed_share() >= MIN_DENSE_SHARE


def share_out(lattice: Lattice, work: Callable[[int, int], Any], price: int = 10) -> list[Any]:
    """Call work(first, last) on runs of sentences of equal size, one for each thread.

    `price` is the cost of an arc, beside one in a kernel that works in lanes.
    """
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
    outputs = totals if weights is None else weights, totals, prefixes, marginals

    def exactly(first: int, last: int) -> np.ndarray:
        # Threads share constant transitions, so each adds up their counts apart.
        own = counts if lattice.positional else np.zeros(counts.shape)
        sparse.sum_paths(arrays, first, last, outputs, (own, table))
        return own

    if not tables and _is_dense(lattice):
        phi = dense.potentials(transitions.reshape(shape := lattice.transitions.shape[1:]))
        scaled = partial(dense.sum_paths, (emissions, phi, offsets), sums=outputs)
        flows = share_out(lattice, scaled, 1)
        if counts.size:
            counts = dense.counts_of(np.sum(flows, 0), phi, shape).reshape(counts.shape)
    for own in share_out(lattice, exactly) if np.isnan(totals).any() else ():
        if own is not counts:
            counts += own
    if tags is not None:
        sparse.subtract_paths(arrays, np.ascontiguousarray(tags, np.int64), outputs, counts)
    return _Sums(totals, prefixes, marginals, counts, table)


def expected_counts(lattice: Lattice) -> Counts:
    totals, _, marginals, counts, _ = _sum_paths(lattice, np.ones(lattice.num_sentences))
    return Counts(*_tensors(lattice, totals, marginals, counts.reshape(lattice.transitions.shape)))


class _LogPartition(torch.autograd.Function):
    """log Z, less any given tagging's score. The gradient is in counts (equation 27)."""

    @staticmethod
    def forward(ctx: Any, tags: Given, *parts: Any) -> Tensor:
        lattice = Lattice(*parts)
        ctx.save_for_backward(lattice.emissions, lattice.transitions)
        ctx.offsets, ctx.tags = lattice.offsets, tags
        ctx.sums = _sum_paths(lattice, np.ones(lattice.num_sentences), tags)
        return _tensors(lattice, ctx.sums.totals)[0]

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        lattice = Lattice._make((*ctx.saved_tensors, ctx.offsets))
        weights = np.array(gradient.numpy(), np.float64)
        sums, scale = ctx.sums, weights[0]
        if (weights != scale).any():  # the saved counts are summed with equal weights
            sums, scale = _sum_paths(lattice, weights, ctx.tags), 1.0
        counts = sums.counts.reshape(lattice.transitions.shape)
        return None, *_tensors(lattice, sums.marginals * scale, counts * scale), None


def tagging_loss(lattice: Lattice, tags: Given) -> Tensor:
    if torch.is_grad_enabled() and any(scores.requires_grad for scores in lattice[:2]):
        return _LogPartition.apply(tags, *lattice)
    return _tensors(lattice, _sum_paths(lattice, tags=tags).totals)[0]


def prefix_totals(lattice: Lattice) -> tuple[Tensor, ...]:
    sums = _sum_paths(lattice)
    return tuple(_tensors(lattice, sums.prefixes, sums.totals))


def marginals(lattice: Lattice) -> Tensor:
    return expected_counts(lattice).emissions


def _table(lattice: Lattice, which: int) -> Tensor:
    table = _sum_paths(lattice, tables=True).tables[which]
    return _tensors(lattice, table.reshape(-1, *lattice.transitions.shape[2:]))[0]


forward, backward = partial(_table, which=0), partial(_table, which=1)
log_partition = partial(tagging_loss, tags=None)


def viterbi(lattice: Lattice) -> Taggings:
    arrays = _arrays(lattice)
    tags, scores = np.zeros(len(lattice.emissions), np.int64), np.empty(lattice.num_sentences)
    if lattice.positional or lattice.order == 2:
        share_out(lattice, partial(over_allowed_tags, in_one_row(arrays), tags=tags, scores=scores))
    else:
        share_out(lattice, partial(over_all_tags, in_rows(arrays), tags=tags, scores=scores), 1)
    return Taggings(torch.from_numpy(tags), torch.from_numpy(scores).to(lattice.emissions.dtype))
