"""The functions of trellis.py, by the same names, on top of the compiled kernels."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from tagger.inference.kernels import dense, sparse
from tagger.inference.lattice import Counts, Lattice, Taggings

WORK_PER_THREAD = 2_000_000  # arcs; any less is done sooner than a thread starts


class _Sums(NamedTuple):
    totals: Tensor
    prefixes: Tensor
    marginals: Tensor
    counts: Tensor
    tables: Tensor


def _arrays(lattice: Lattice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One dtype and one memory layout, so that each kernel is compiled once."""
    emissions, transitions = (
        np.ascontiguousarray(scores.detach().numpy(), np.float64) for scores in lattice[:2]
    )
    flat = transitions.reshape(len(transitions), -1, lattice.num_tags + 1)
    return emissions, flat, np.ascontiguousarray(lattice.offsets, np.int64)


def _is_dense(lattice: Lattice) -> bool:
    return lattice.order == 1 and not lattice.positional


def _share_out(lattice: Lattice, work: Callable[[int, int], Any]) -> list[Any]:
    """Call work(first, last) on runs of sentences of equal size, one for each thread."""
    tokens = len(lattice.emissions)
    cost = tokens * lattice.cells_per_token * (1 if _is_dense(lattice) else 10)
    threads = min(torch.get_num_threads(), cost // WORK_PER_THREAD)
    if threads <= 1:
        return [work(0, lattice.num_sentences)]
    cuts = np.searchsorted(lattice.offsets, np.linspace(0, tokens, threads + 1)).tolist()
    mine, *others = pairwise(cuts)
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(work, *run) for run in others]
        return [work(*mine), *(future.result() for future in futures)]


def _sum_paths(lattice: Lattice, weights: np.ndarray | None = None, tables: bool = False) -> _Sums:
    """Run forward. With a weight for each sentence, also find the weighted expected counts."""
    emissions, transitions, _ = arrays = _arrays(lattice)
    counting = weights is not None
    totals, prefixes = np.full(lattice.num_sentences, np.nan), np.empty(len(emissions))
    marginals = np.empty(emissions.shape if counting else (0, 0))
    counts = np.zeros(transitions.shape if counting else (0, 0, 0))
    table = np.full((2, len(emissions) if tables else 0, transitions.shape[1]), -np.inf)

    def work(first: int, last: int) -> np.ndarray:
        # Threads share constant transitions, so each adds up their counts apart.
        own = counts if lattice.positional else np.zeros_like(counts)
        args = (
            *arrays,
            first,
            last,
            weights if counting else totals,
            totals,
            prefixes,
            marginals,
            own,
        )
        if _is_dense(lattice) and not tables:
            dense.sum_paths(*args)
        if np.isnan(totals[first:last]).any():
            sparse.sum_paths(*args, table)
        return own

    for own in _share_out(lattice, work):
        if own is not counts:
            counts += own
    results = (totals, prefixes, marginals, counts, table)
    return _Sums(*(torch.from_numpy(array).to(lattice.emissions.dtype) for array in results))


def expected_counts(lattice: Lattice, weights: np.ndarray | None = None) -> Counts:
    sums = _sum_paths(lattice, np.ones(lattice.num_sentences) if weights is None else weights)
    return Counts(sums.totals, sums.marginals, sums.counts.view(lattice.transitions.shape))


class _LogPartition(torch.autograd.Function):
    """log Z, whose gradient is the expected counts (equation 27)."""

    @staticmethod
    def forward(ctx: Any, emissions: Tensor, transitions: Tensor, offsets: np.ndarray) -> Tensor:
        totals, *counts = expected_counts(Lattice(emissions, transitions, offsets))
        ctx.save_for_backward(emissions, transitions, *counts)
        ctx.offsets = offsets
        return totals

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        emissions, transitions, marginals, counts = ctx.saved_tensors
        weights = np.array(gradient.numpy(), np.float64)
        if (weights == weights[0]).all():
            return marginals * weights[0], counts * weights[0], None
        # The saved counts are summed over the sentences, so unequal weights need a second pass.
        again = expected_counts(Lattice(emissions, transitions, ctx.offsets), weights)
        return again.emissions, again.transitions, None


def log_partition(lattice: Lattice) -> Tensor:
    if torch.is_grad_enabled() and any(scores.requires_grad for scores in lattice[:2]):
        return _LogPartition.apply(*lattice)
    return _sum_paths(lattice).totals


def prefix_totals(lattice: Lattice) -> tuple[Tensor, Tensor]:
    sums = _sum_paths(lattice)
    return sums.prefixes, sums.totals


def marginals(lattice: Lattice) -> Tensor:
    return expected_counts(lattice).emissions


def forward(lattice: Lattice) -> Tensor:
    return _sum_paths(lattice, tables=True).tables[0].view(-1, *lattice.transitions.shape[2:])


def backward(lattice: Lattice) -> Tensor:
    return _sum_paths(lattice, tables=True).tables[1].view(-1, *lattice.transitions.shape[2:])


def viterbi(lattice: Lattice) -> Taggings:
    arrays = _arrays(lattice)
    tags, scores = np.zeros(len(lattice.emissions), np.int64), np.empty(lattice.num_sentences)
    best_paths = (dense if _is_dense(lattice) else sparse).best_paths
    _share_out(lattice, lambda first, last: best_paths(*arrays, first, last, tags, scores))
    return Taggings(torch.from_numpy(tags), torch.from_numpy(scores).to(lattice.emissions.dtype))
