"""One suite for both implementations of the trellis, against enumeration."""

import math
from collections import Counter

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import (
    best_path,
    by_sentence,
    cells_used,
    enumerate_paths,
    lattices,
    log_total,
    random_lattice,
)

import trellis
from tagger.batch import offsets_of
from tagger.inference import backends
from tagger.inference.lattice import Lattice

pytestmark = pytest.mark.usefixtures("either_path")


@settings(max_examples=150)
@given(lattices())
def test_totals_marginals_and_counts_equal_enumeration(lattice):
    totals, emitted, moved = [], *(torch.zeros_like(scores) for scores in lattice[:2])
    for i in range(lattice.num_sentences):
        paths = enumerate_paths(lattice, i)
        totals.append(log_total(paths.values()))
        for tags, score in paths.items():
            for counts, cells in zip((emitted, moved), cells_used(lattice, i, tags)):
                for cell in cells if score > -math.inf else ():
                    counts[cell] += math.exp(score - totals[-1])
    assert trellis.log_partition(lattice).tolist() == pytest.approx(totals, abs=1e-9)
    torch.testing.assert_close(trellis.marginals(lattice), emitted, atol=1e-9, rtol=0)
    expected = (torch.tensor(totals, dtype=torch.float64), emitted, moved)
    torch.testing.assert_close(tuple(trellis.expected_counts(lattice)), expected, atol=1e-9, rtol=0)


@settings(max_examples=150)
@given(lattices())
def test_viterbi_equals_enumeration_ties_included(lattice):
    result = trellis.viterbi(lattice)
    for i, tags in enumerate(by_sentence(lattice, result.tags)):
        paths = enumerate_paths(lattice, i)
        assert tags == best_path(paths)
        assert result.scores[i].item() == pytest.approx(paths[tags])
        assert lattice.path_scores(result.tags.numpy())[i].item() == pytest.approx(paths[tags])


@given(lattices(), st.integers(0, 1000))
def test_observed_tags_restrict_the_sum(lattice, seed):
    observed = np.random.default_rng(seed).integers(-1, lattice.num_tags, len(lattice.emissions))
    totals = trellis.log_partition(lattice.restricted(observed))
    for i, given_tags in enumerate(by_sentence(lattice, torch.from_numpy(observed))):
        agreeing = [
            score
            for tags, score in enumerate_paths(lattice, i).items()
            if all(want in (-1, tag) for want, tag in zip(given_tags, tags))
        ]
        assert totals[i].item() == pytest.approx(log_total(agreeing))


@given(lattices())
def test_alpha_times_beta_is_z_at_every_position(lattice):
    alpha, beta = trellis.forward(lattice).flatten(1), trellis.backward(lattice).flatten(1)
    prefixes, totals = trellis.prefix_totals(lattice)
    torch.testing.assert_close((alpha + beta).logsumexp(1), lattice.per_token(totals))
    torch.testing.assert_close(alpha.logsumexp(1), prefixes)


@settings(max_examples=12)
@given(lattices(zeros=0.0, spread=2.0, k=2))
def test_gradcheck(lattice):
    inputs = [scores.requires_grad_() for scores in lattice[:2]]
    assert torch.autograd.gradcheck(
        lambda *scores: trellis.log_partition(Lattice(*scores, lattice.offsets)), inputs
    )


@given(lattices(zeros=0.4))
def test_impossible_scores_get_gradient_zero(lattice):
    inputs = [scores.requires_grad_() for scores in lattice[:2]]
    weights = torch.arange(1, lattice.num_sentences + 1, dtype=torch.float64)
    gradients = torch.autograd.grad(trellis.log_partition(lattice), inputs, weights)
    for scores, gradient in zip(inputs, gradients):
        assert gradient.isfinite().all()
        assert not gradient[scores == -math.inf].any()


def test_a_path_that_falls_far_behind_and_then_wins_is_not_lost():
    """Tag 1 trails by 1,500 nats, too far for a scaled float, until tag 0 dies."""
    emissions = torch.tensor([[0.0, -50.0]] * 30 + [[-math.inf, 0.0]], dtype=torch.float64)
    transitions = torch.zeros(1, 3, 3, dtype=torch.float64)
    transitions[0, 0, 1] = transitions[0, 1, 0] = -math.inf
    lattice = Lattice(emissions, transitions, offsets_of([31]))
    assert trellis.log_partition(lattice).item() == pytest.approx(-1500)
    assert trellis.marginals(lattice)[:, 1].tolist() == pytest.approx([1] * 31)


@pytest.mark.parametrize(("order", "positional"), [(1, False), (1, True), (2, False)])
def test_samples_follow_the_enumerated_probabilities(order, positional):
    lattice = random_lattice(3, [3], 3, order, positional, zeros=0.1, spread=0.7)
    draws, paths = 20_000, enumerate_paths(lattice, 0)
    many = lattice.select(np.zeros(draws, np.int64))
    torch.manual_seed(0)
    seen = Counter(by_sentence(many, trellis.sample(many)))
    total = log_total(paths.values())
    expected = {tags: draws * math.exp(s - total) for tags, s in paths.items() if s > -math.inf}
    assert len(expected) > 5 and set(seen) <= set(expected)
    chi_square = sum((seen[tags] - count) ** 2 / count for tags, count in expected.items())
    assert chi_square < 54  # the 99.9th percentile at 26 degrees of freedom


@pytest.mark.parametrize("n", [5_000, pytest.param(100_000, marks=pytest.mark.accuracy)])
def test_a_long_sentence_is_stable(n):
    halves = torch.full((n, 2), math.log(0.5), dtype=torch.float64)
    lattice = Lattice(halves * 10, torch.zeros(1, 3, 3, dtype=torch.float64), offsets_of([n]))
    assert trellis.log_partition(lattice).item() == pytest.approx(9 * n * math.log(0.5))
    tags, scores = trellis.viterbi(lattice)
    assert not tags.any() and scores.item() == pytest.approx(10 * n * math.log(0.5))


@pytest.mark.parametrize(
    ("k", "order", "positional"), [(27, 1, False), (9, 1, True), (17, 2, False)]
)
def test_a_batch_shared_among_threads_and_pieces_equals_its_parts(k, order, positional):
    lattice = random_lattice(0, [*range(1, 40)] * 12, k, order, positional, zeros=0.05)
    parts = [lattice.select(half) for half in np.array_split(np.arange(lattice.num_sentences), 12)]
    counts, best = trellis.expected_counts(lattice), trellis.viterbi(lattice)
    with backends.requested("plain"):
        apart = [trellis.expected_counts(part) for part in parts]
    moved = [part.transitions for part in apart]
    torch.testing.assert_close(counts.transitions, torch.cat(moved) if positional else sum(moved))
    torch.testing.assert_close(counts.emissions, torch.cat([part.emissions for part in apart]))
    assert best.tags.equal(torch.cat([trellis.viterbi(part).tags for part in parts]))


@given(lattices(zeros=0.0, spread=2.0, ties=False), st.integers(0, 99))
def test_the_tagging_loss_and_its_gradient(lattice, seed):
    tags = np.random.default_rng(seed).integers(lattice.num_tags, size=len(lattice.emissions))

    def loss(*scores):
        return trellis.tagging_loss(Lattice(*scores, lattice.offsets), tags)

    for i, tagging in enumerate(by_sentence(lattice, torch.from_numpy(tags))):
        paths = enumerate_paths(lattice, i)
        expected = log_total(paths.values()) - paths[tagging]
        assert loss(*lattice[:2])[i].item() == pytest.approx(expected, abs=1e-12)
    scores = [table.clone().requires_grad_() for table in lattice[:2]]
    assert torch.autograd.gradcheck(loss, scores, fast_mode=True)
