"""Listing a second-order lattice's arcs gives the answers of the definition."""

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import best_path, by_sentence, enumerate_paths, lattices, log_total, random_lattice

import trellis
from tagger.inference import arcs, kernels


@settings(max_examples=100)
@given(lattices(order=2, positional=False), st.sampled_from([1, 10**6]))
def test_each_answer(monkeypatch, lattice, piece):
    names = sorted(arcs.ANSWERED)
    with monkeypatch.context() as patch, kernels.pinned(False):
        patch.setattr(arcs, "PIECE_ARCS", piece)
        patch.setattr(arcs, "ANSWERED", ())
        found = {name: arcs.answer(name, lattice) for name in names}
        expected = {name: getattr(trellis, name)(lattice) for name in names}
    torch.testing.assert_close(found, expected, atol=1e-9, rtol=0)
    for i, tags in enumerate(by_sentence(lattice, found["viterbi"].tags)):
        paths = enumerate_paths(lattice, i)
        assert tags == best_path(paths)
        assert found["log_partition"][i].item() == pytest.approx(log_total(paths.values()))


def test_only_a_sparse_lattice_that_needs_no_gradient_is_listed(monkeypatch):
    monkeypatch.setattr(arcs, "answer", lambda *_: "listed")
    sparse, whole = (random_lattice(0, [9, 4], 20, 2, zeros=zeros) for zeros in (0.8, 0.0))
    with kernels.pinned(False):
        assert trellis.log_partition(sparse) == "listed"
        assert trellis.log_partition(whole).shape == (2,)
        sparse.emissions.requires_grad_()
        assert trellis.log_partition(sparse).requires_grad
