"""Listing a second-order lattice's arcs gives the answers of the definition."""

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import (
    best_path,
    by_sentence,
    enumerate_paths,
    lattices,
    log_total,
    random_lattice,
    unedited,
)

import trellis
from tagger.inference import arcs, backends


@settings(max_examples=100)
@given(lattices(order=2, positional=False), st.sampled_from([1, 10**6]))
def test_each_answer(monkeypatch, lattice, piece):
    monkeypatch.setattr(arcs, "PIECE_ARCS", piece)
    before = arcs.arcs_before(lattice)
    found = {name: arcs.answer(f, lattice, before) for name, f in arcs.STAND_INS.items()}
    with backends.requested("plain"):
        expected = {name: getattr(trellis, name)(lattice) for name in arcs.STAND_INS}
    torch.testing.assert_close(found, expected, atol=1e-9, rtol=0)
    for i, tags in enumerate(by_sentence(lattice, found["viterbi"].tags)):
        paths = enumerate_paths(lattice, i)
        assert tags == best_path(paths)
        assert found["log_partition"][i].item() == pytest.approx(log_total(paths.values()))


@pytest.fixture
def sparse(monkeypatch):
    """A lattice that is worth listing. Its answer says so, if it is listed."""
    monkeypatch.delenv("TAGGER_KERNELS", raising=False)
    monkeypatch.setattr(arcs, "answer", lambda *_, **__: "listed")
    with unedited():
        yield random_lattice(0, [9, 4], 20, 2, zeros=0.8)


def test_only_a_sparse_lattice_that_needs_no_gradient_is_listed(sparse):
    with backends.without_numba():
        assert trellis.log_partition(sparse) == "listed"
        assert trellis.log_partition(random_lattice(0, [9, 4], 20, 2)).shape == (2,)
        sparse.emissions.requires_grad_()
        assert trellis.log_partition(sparse).requires_grad


def test_arcs_are_listed_only_under_auto(sparse, monkeypatch):
    assert trellis.log_partition(sparse) == "listed"
    with backends.requested("plain"):
        assert trellis.log_partition(sparse).shape == (2,)
    monkeypatch.setenv("TAGGER_KERNELS", "off")
    assert trellis.log_partition(sparse).shape == (2,)
