"""Brute-force answers for tiny lattices, strategies that draw them, and each back end to try."""

import itertools
import math
from contextlib import contextmanager

import numpy as np
import pytest
import torch
from hypothesis import strategies as st

from tagger.batch import offsets_of
from tagger.inference import backends, sources
from tagger.inference.lattice import Lattice


@contextmanager
def unedited():
    """Ignore the record of tested text, or after an edit the plain code would only meet itself."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "first_edited", lambda files: None)
        yield


@contextmanager
def running(backend):
    """Run "plain" or "compiled" for certain, or skip the test."""
    if backend == "compiled":
        pytest.importorskip("numba")
    with unedited(), backends.requested(backend):
        assert backends.can_compile() == (backend == "compiled")
        yield


def cells_used(lattice, sentence, tags):
    """The indices of the emissions and transitions on one path."""
    start, k, order = int(lattice.offsets[sentence]), lattice.num_tags, lattice.order
    padded = [k] * order + list(tags) + [k]
    arcs = [
        (start + sentence + j if lattice.positional else 0, *padded[j : j + order + 1])
        for j in range(len(tags) + 1)
    ]
    return [(start + j, tag) for j, tag in enumerate(tags)], arcs


def enumerate_paths(lattice, sentence):
    """Map every tagging of one sentence to its score."""
    emissions = lattice.emissions.detach().numpy()
    transitions = lattice.transitions.detach().numpy()
    length = lattice.offsets[sentence + 1] - lattice.offsets[sentence]
    paths = {}
    for tags in itertools.product(range(lattice.num_tags), repeat=length):
        emitted, arcs = cells_used(lattice, sentence, tags)
        paths[tags] = sum(emissions[c] for c in emitted) + sum(transitions[c] for c in arcs)
    return paths


def log_total(scores):
    return float(np.logaddexp.reduce(list(scores)))


def best_path(paths):
    top = max(paths.values())
    return min((tags for tags, s in paths.items() if s >= top - 1e-9), key=lambda t: t[::-1])


def by_sentence(lattice, values):
    return [tuple(part.tolist()) for part in values.split(np.diff(lattice.offsets).tolist())]


def random_lattice(seed, lengths, k, order=1, positional=False, zeros=0.0, spread=2.0, ties=False):
    rng = np.random.default_rng(seed)

    def scores(*shape):
        # Logs of 0.1, 0.2 and 0.4 tie exactly on paper and inexactly in floating point.
        values = (
            np.log(rng.choice([0.1, 0.2, 0.4], shape)) if ties else rng.normal(0, spread, shape)
        )
        return torch.from_numpy(np.where(rng.random(shape) < zeros, -math.inf, values))

    arcs = sum(lengths) + len(lengths) if positional else 1
    return Lattice(
        scores(sum(lengths), k), scores(arcs, *[k + 1] * (order + 1)), offsets_of(lengths)
    )


def lattices(**fixed):
    drawn = {
        "seed": st.integers(0, 10**6),
        "lengths": st.lists(st.integers(1, 4), min_size=1, max_size=3),
        "k": st.integers(1, 3),
        "order": st.integers(1, 2),
        "positional": st.booleans(),
        "zeros": st.sampled_from([0.0, 0.15, 0.4]),
        "spread": st.sampled_from([2.0, 80.0, 600.0]),
        "ties": st.booleans(),
    }
    return st.builds(random_lattice, **drawn | {name: st.just(v) for name, v in fixed.items()})
