"""Kernels give what their definitions give."""

import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from oracle import random_lattice, running

import trellis
from corpus import TaggedCorpus
from hmm import HiddenMarkovModel
from tagger.batch import offsets_of
from tagger.features import spelling
from tagger.features.sparse import SparseCounts
from tagger.features.word_counts import WordCounts
from tagger.inference.rows import add_rows, without_hopeless
from tagger.layers.config import ModelConfig
from tagger.layers.lstm import BiLSTM
from tagger.scorers.awesome_crf import SubwordEncoder
from tagger.settings import Architecture


def both_ways(job):
    results = []
    for backend in "compiled", "plain":
        with running(backend):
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
    pytest.importorskip("numba")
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
    speller = SubwordEncoder(ModelConfig(kind, list("abcdefghijkl"), word_counts)).speller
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


def test_a_spellers_own_features_are_still_found():
    class Backwards(spelling.Speller):
        def describe(self, words):
            return super().describe(words) | {"backwards": [word[::-1] for word in words]}

    words = [f"w{i}" for i in range(spelling.MIN_WORDS_FOR_KERNEL)]
    speller = Backwards(spelling.FeatureIndex([]), None)
    speller.index.add(speller.describe(words))
    found, expected = both_ways(lambda: speller(words))
    assert found.tolist() == expected.tolist() and found[:, -1].all()


@pytest.mark.parametrize("k", [1, 8, 13])
def test_rows_with_and_without_a_gradient(k):
    scores = random_lattice(k, [20], k, zeros=0.2).emissions
    priors, cutoffs = np.linspace(0, 1, k), np.resize([-1.0, -math.inf, 0.0], 20)

    def job():
        table = scores.new_zeros(3, k)
        add_rows(table, torch.arange(20) % 3, scores.exp())
        return table, without_hopeless(scores, priors, cutoffs)

    torch.testing.assert_close(*both_ways(job))
    scores.requires_grad_()
    with running("compiled"):
        assert all(result.requires_grad for result in job())


@pytest.mark.parametrize("spread", [2.0, 300.0])
def test_sums_under_a_dictionary_fall_back_only_near_underflow(spread, monkeypatch):
    pytest.importorskip("numba")
    lattice = random_lattice(1, [6, 1, 30], 9, order=2)
    lattice.emissions.mul_(spread / 2)
    lattice.emissions[:, 3:] = -math.inf
    if spread < 10:
        monkeypatch.setattr("tagger.inference.kernels.sparse.sum_paths", None)
    torch.testing.assert_close(*both_ways(lambda: tuple(trellis.prefix_totals(lattice))))
