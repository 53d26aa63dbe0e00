"""The functions of trellis.py, by the same names, for a `Shortlist`.

`NGrams` have a kernel for the jobs that tagging needs. All else goes piece by piece through
the kernels of ordinary lattices.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from tagger.inference.kernels import backoff, calls, piecewise
from tagger.inference.lattice import Taggings
from tagger.inference.ngrams import NGrams
from tagger.inference.shortlist import Shortlist

forward, backward = piecewise(calls.forward), piecewise(calls.backward)
marginals = piecewise(calls.marginals)


def _is_tabled(lattice: Shortlist) -> bool:
    return isinstance(lattice.moves, NGrams) and not lattice.emissions.requires_grad


def _run(kernel: Any, lattice: Shortlist, by_token: np.ndarray) -> tuple[Tensor, Tensor]:
    """Have the kernel fill in a value for each token, and a total for each sentence."""
    ngrams: Any = lattice.moves
    if lattice.allowed is not None:
        ngrams = ngrams._replace(bigrams=np.where(lattice.allowed, ngrams.bigrams, -np.inf))
    firsts = np.arange(len(ngrams.penalties) + 1) * len(ngrams.bigrams)
    arrays = lattice.candidates, lattice.emissions.numpy(), lattice.offsets
    totals, starts = np.empty(lattice.num_sentences), np.searchsorted(ngrams.trigrams, firsts)
    inputs = tuple(map(np.ascontiguousarray, arrays)), (*ngrams, starts)
    calls.share_out(lattice, lambda first, last: kernel(*inputs, first, last, (by_token, totals)))
    return torch.from_numpy(by_token), torch.from_numpy(totals)


def prefix_totals(lattice: Shortlist) -> tuple[Tensor, ...]:
    if not _is_tabled(lattice):
        return piecewise(calls.prefix_totals)(lattice)
    return _run(backoff.sum_paths, lattice, np.empty(len(lattice.emissions)))


def log_partition(lattice: Shortlist) -> Tensor:
    if not _is_tabled(lattice):
        return piecewise(calls.log_partition)(lattice)
    return prefix_totals(lattice)[1]


def tagging_loss(lattice: Shortlist, tags: np.ndarray) -> Tensor:
    return log_partition(lattice) - lattice.path_scores(tags)


def viterbi(lattice: Shortlist) -> Taggings:
    if not _is_tabled(lattice):
        return piecewise(calls.viterbi)(lattice)
    return Taggings(*_run(backoff.best_paths, lattice, lattice.candidates[:, 0].copy()))
