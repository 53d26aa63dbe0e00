"""Kernels give what their definitions give, and are compiled only when that pays."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from kinds import ROOT
from oracle import random_lattice

import trellis
from corpus import TaggedCorpus
from hmm import HiddenMarkovModel
from tagger.batch import offsets_of
from tagger.features import spelling
from tagger.features.sparse import SparseCounts
from tagger.features.word_counts import WordCounts
from tagger.inference import kernels
from tagger.layers.config import ModelConfig
from tagger.layers.lstm import BiLSTM
from tagger.scorers.awesome_crf import SubwordEncoder
from tagger.settings import Architecture

pytestmark = pytest.mark.skipif(not kernels.available(), reason="numba is not installed")


def both_ways(job):
    results = []
    for compiled in True, False:
        with kernels.pinned(compiled):
            results.append(job())
    return results


@pytest.mark.parametrize(("order", "positional"), [(1, False), (1, True), (2, False)])
@pytest.mark.parametrize("k", [7, 8, 9, 24, 25, 33])
def test_any_number_of_tags_fits_the_lanes(k, order, positional):
    for zeros, ties in (0.0, True), (0.3, False), (0.8, True):
        lattice = random_lattice(k, [5, 1, 9, 2], k, order, positional, zeros, ties=ties)
        for function in trellis.viterbi, trellis.expected_counts, trellis.prefix_totals:
            torch.testing.assert_close(*both_ways(lambda: tuple(function(lattice))))  # noqa: B023


def test_vanishing_probabilities_stay_in_the_fast_kernel(monkeypatch):
    """Unsmoothed EM soon makes some that are far too small to matter."""
    lattice = random_lattice(0, [30] * 5, 6)
    lattice.emissions[::2, :3] -= 900
    lattice.transitions[0, 1, 2] -= 500
    monkeypatch.setattr("tagger.inference.kernels.sparse.sum_paths", None)
    found, expected = both_ways(lambda: tuple(trellis.expected_counts(lattice)))
    torch.testing.assert_close(found, expected, atol=1e-12, rtol=1e-10)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=11), st.sampled_from([16, 48]))
def test_the_lstm_and_its_gradients(lengths, hidden):
    torch.manual_seed(0)
    lstm, offsets, n = BiLSTM(5, hidden), offsets_of(lengths), sum(lengths)
    vectors, weights = (3 * torch.randn(n, 5)).requires_grad_(), torch.randn(n, 2 * hidden)
    rows = np.arange(n) * 7 % n

    def job():
        states = lstm(vectors, offsets)
        gradients = torch.autograd.grad(states, [vectors, *lstm.parameters()], weights)
        with torch.no_grad():
            return states, gradients, lstm(vectors, offsets, rows)

    torch.testing.assert_close(*both_ways(job), atol=3e-5, rtol=1e-4)


WORDS = st.text("aAbİß- 9\n\ud800😀", max_size=7) | st.text("ab", min_size=3, max_size=14)


@given(st.lists(WORDS.filter(bool), min_size=1, max_size=60), st.lists(WORDS), st.integers(0, 2))
def test_spelling_features(monkeypatch, known, novel, ablated):
    monkeypatch.setattr(spelling, "MIN_WORDS_FOR_KERNEL", 0)
    known += [form for word in known[::2] for form in (word.upper(), f"{word}b", f"a-{word}")]
    words, numbers = list(dict.fromkeys(known + novel[::2])), np.arange(len(known))
    pairs = SparseCounts.tally((len(words), 12), np.array([*map(words.index, known)]), numbers % 12)
    word_counts = WordCounts(words, None, pairs, np.ones(len(words), np.int32))
    kind = Architecture("crf", awesome=True, ablate=[("relatives",), ("spelling",), ()][ablated])
    speller = SubwordEncoder(ModelConfig(kind, word_counts, None)).speller
    speller.index.add(speller.describe(known + novel))  # so that no feature is too rare to tell
    found, expected = both_ways(lambda: speller(known + novel + [w.title() + "a" for w in known]))
    assert found.tolist() == expected.tolist() and expected.any()


def test_the_awesome_hmm_learns_and_tags_alike_either_way():
    corpus = TaggedCorpus("demosup", "demoraw")
    dev = TaggedCorpus("demodev").batch(corpus.vocab, corpus.tagset)

    def job():
        model = HiddenMarkovModel(corpus.tagset, corpus.vocab, awesome=True)
        model.train(corpus, iterations=2)
        ((_, lattice),) = model.lattices(dev)
        pruned = model.pruned(lattice, np.where(np.arange(len(dev.tags)) % 5, -1, 0)).emissions
        assert pruned[::5].isfinite().all() and (pruned == -math.inf).any()
        return model.B, pruned, model.predict(dev)

    torch.testing.assert_close(*both_ways(job))


def test_a_kernel_is_compiled_once_going_without_has_cost_as_much(tmp_path):
    script = """if True:
        import logging, pathlib, torch, trellis
        from oracle import random_lattice
        from tagger.inference import kernels

        def cached():
            return {p.name.split("-")[0] for p in pathlib.Path("cache").rglob("*.nbi")}

        lattice, kernels.SECONDS_TO_COMPILE = random_lattice(0, [20] * 1000, 30), 1e9
        plain = [trellis.viterbi(lattice).tags for _ in range(3)]
        assert kernels._work_so_far >= kernels.WORTHWHILE_WORK and not cached()
        kernels.SECONDS_TO_COMPILE = 1e-9
        assert trellis.viterbi(lattice).tags.equal(plain[0])
        print(*cached())
    """
    paths = os.pathsep.join(map(str, (ROOT, ROOT / "tests")))
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": paths}
    result = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("viterbi.over_all_tags\n", "")


def test_training_takes_the_same_path_whatever_the_cache_holds(monkeypatch):
    from tagger.inference.kernels import calls

    def noting(*args, original=calls._sum_paths, **options):
        refusals.append(kernels.refusing_to_compile)
        return original(*args, **options)

    refusals, corpus = [], TaggedCorpus("icsup", *["icraw"] * 400)
    monkeypatch.setattr(calls, "_sum_paths", noting)
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.train(corpus, method="em", iterations=1)
    assert refusals == [False, False]
