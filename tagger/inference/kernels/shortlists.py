"""The functions of trellis.py for a `Shortlist`.

`NGrams` have a kernel for the jobs that tagging needs. All else goes piece by piece through
the kernels of ordinary lattices.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from tagger.inference.kernels import backoff, calls
from tagger.inference.lattice import Taggings
from tagger.inference.ngrams import NGrams
from tagger.inference.pieces import piecewise
from tagger.inference.shortlist import Shortlist


def _is_tabled(lattice: Shortlist) -> bool:
    return isinstance(lattice.moves, NGrams) and not lattice.emissions.requires_grad


def _run(
    kernel: Callable[..., None], lattice: Shortlist, by_token: np.ndarray
) -> tuple[Tensor, Tensor]:
    """Have the kernel fill in a value for each token, and a total for each sentence."""
    ngrams = lattice.moves
    assert isinstance(ngrams, NGrams)
    if lattice.allowed is not None:
        ngrams = ngrams._replace(bigrams=np.where(lattice.allowed, ngrams.bigrams, -np.inf))
    firsts = np.arange(len(ngrams.penalties) + 1) * len(ngrams.bigrams)
    starts = np.searchsorted(ngrams.trigrams, firsts)  # of each history's trigrams
    tables = (*ngrams, starts)
    given = lattice.candidates, lattice.emissions.numpy(), lattice.offsets
    arrays = tuple(map(np.ascontiguousarray, given))
    totals = np.empty(lattice.num_sentences)

    def work(first: int, last: int) -> None:
        kernel(arrays, tables, first, last, (by_token, totals))

    calls.share_out(lattice, work)
    return torch.from_numpy(by_token), torch.from_numpy(totals)


def prefix_totals(lattice: Shortlist) -> tuple[Tensor, Tensor]:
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


# `expected_counts` has no meaning here, since a shortlist has no tensor of transitions.
STAND_INS = {
    "forward": piecewise(calls.forward),
    "backward": piecewise(calls.backward),
    "log_partition": log_partition,
    "tagging_loss": tagging_loss,
    "prefix_totals": prefix_totals,
    "marginals": piecewise(calls.marginals),
    "viterbi": viterbi,
}
