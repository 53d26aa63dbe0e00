"""Both implementations of the trellis on shortlists, against enumeration over the candidates."""

import itertools
import math

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import best_path, by_sentence, log_total

import trellis
from tagger.batch import offsets_of
from tagger.decoding import decoders
from tagger.inference import backends
from tagger.inference.ngrams import NGrams
from tagger.inference.pruning import choose
from tagger.inference.shortlist import EMPTY, Shortlist
from tagger.scorers.many_tags.crf import TagProducts
from tagger.settings import DECODERS, Decoder

pytestmark = pytest.mark.usefixtures("either_path")
K = 5


def draw_moves(draw, rng, order, counted):
    """Return the moves, and a function that scores one n-gram without their help."""
    if not counted:
        *earlier, later = torch.from_numpy(rng.normal(size=(order + 1, K + 1, 2)))
        return TagProducts(earlier, later), lambda *tags: sum(
            float(table[tag] @ later[tags[-1]]) for table, tag in zip(earlier, tags)
        )
    bigrams = draw(K + 1, K + 1)
    if order == 1:
        return NGrams.first_order(bigrams), lambda s, t: bigrams[s, t]
    histories = rng.permutation((K + 1) ** 2).reshape(K + 1, -1).astype(np.int32)
    histories[histories > 20] = 0
    trigrams = K + 1 + np.flatnonzero(rng.random(20 * (K + 1)) < 0.4)
    penalties, bonuses = np.append(0, draw(20)), draw(len(trigrams))
    listed = dict(zip(trigrams.tolist(), bonuses))

    def score(r, s, t):
        history = histories[r, s]
        return bigrams[s, t] + listed.get(history * (K + 1) + t, penalties[history])

    return NGrams(bigrams, histories, penalties, trigrams, bonuses), score


class Problem:
    def __init__(self, seed, lengths, order, counted, zeros, ties):
        self.rng = rng = np.random.default_rng(seed)

        def draw(*shape):
            values = np.log(rng.choice([0.1, 0.2, 0.4], shape)) if ties else rng.normal(0, 2, shape)
            return np.where(rng.random(shape) < zeros, -math.inf, values)

        self.scores, self.order = torch.from_numpy(draw(sum(lengths), K)), order
        moves, self.move = draw_moves(draw, rng, order, counted)
        candidates = np.full((sum(lengths), 3), EMPTY)
        for row in candidates:
            chosen = np.sort(rng.choice(K, rng.integers(1, 4), replace=False))
            row[: len(chosen)] = chosen
        index = torch.from_numpy(candidates)
        emissions = self.scores.gather(1, index.clamp(min=0)).masked_fill(index < 0, -math.inf)
        offsets = offsets_of(lengths)
        self.lattice = Shortlist(emissions, moves, offsets, candidates, self.scores.__getitem__)

    def paths(self, sentence, options=None):
        """Map each tagging of one sentence, out of each token's options, to its score."""
        start, end = self.lattice.offsets[sentence : sentence + 2]
        options = options or [row[row != EMPTY].tolist() for row in self.lattice.candidates]
        paths = {}
        for tags in itertools.product(*options[start:end]):
            padded = [K] * self.order + [*tags, K]
            ngrams = (padded[j : j + self.order + 1] for j in range(len(tags) + 1))
            emitted = sum(self.scores[start + j, tag].item() for j, tag in enumerate(tags))
            paths[tags] = emitted + sum(self.move(*ngram) for ngram in ngrams)
        return paths

    def every_sentence(self, options=None):
        return [self.paths(i, options) for i in range(self.lattice.num_sentences)]


def problems(**fixed):
    drawn = {
        "seed": st.integers(0, 10**6),
        "lengths": st.lists(st.integers(1, 4), min_size=1, max_size=3),
        "order": st.integers(1, 2),
        "counted": st.booleans(),
        "zeros": st.sampled_from([0.0, 0.15]),
        "ties": st.booleans(),
    }
    return st.builds(Problem, **drawn | {name: st.just(v) for name, v in fixed.items()})


@settings(max_examples=100)
@given(problems())
def test_totals_marginals_and_viterbi_equal_enumeration(problem):
    lattice, every = problem.lattice, problem.every_sentence()
    totals = [log_total(paths.values()) for paths in every]
    assert trellis.log_partition(lattice).tolist() == pytest.approx(totals, abs=1e-9)
    prefixes = trellis.forward(lattice).flatten(1).logsumexp(1)
    torch.testing.assert_close(trellis.prefix_totals(lattice)[0], prefixes)
    expected, best = torch.zeros_like(lattice.emissions), trellis.viterbi(lattice)
    for i, (paths, found) in enumerate(zip(every, by_sentence(lattice, best.tags))):
        assert found == best_path(paths)
        assert best.scores[i].item() == pytest.approx(paths[found])
        for tags, score in paths.items():
            for token, tag in enumerate(tags if score > -math.inf else (), lattice.offsets[i]):
                slot = lattice.candidates[token].tolist().index(tag)
                expected[token, slot] += math.exp(score - totals[i])
    torch.testing.assert_close(trellis.marginals(lattice), expected, atol=1e-9, rtol=0)


@given(problems())
def test_a_given_tag_is_scored_though_it_was_pruned(problem):
    lattice = problem.lattice
    tags = problem.rng.integers(K, size=len(lattice.emissions))
    exact = [paths.popitem()[1] for paths in problem.every_sentence([[tag] for tag in tags])]
    assert lattice.path_scores(tags).tolist() == pytest.approx(exact)
    tags[problem.rng.random(len(tags)) < 0.5] = -1
    pairs = list(zip(lattice.candidates.tolist(), tags.tolist()))
    agreeing = [{tag} if tag >= 0 else {*row} - {EMPTY} for row, tag in pairs]
    widened = [{*row, tag} - {EMPTY} for row, tag in pairs]
    for found, options in (lattice.restricted(tags), agreeing), (lattice.including(tags), widened):
        totals = [log_total(paths.values()) for paths in problem.every_sentence(options)]
        assert trellis.log_partition(found).tolist() == pytest.approx(totals)


@settings(max_examples=6)
@given(problems(counted=False, zeros=0.0, ties=False))
def test_gradcheck(problem):
    old = problem.lattice
    tags = problem.rng.integers(K, size=len(old.emissions))

    def loss(scores, *vectors):
        candidates, emissions = choose(scores, 2, -math.inf)
        moves = TagProducts(vectors[:-1], vectors[-1])
        lattice = Shortlist(emissions, moves, old.offsets, candidates, scores.__getitem__)
        return trellis.tagging_loss(lattice.including(tags), tags)

    inputs = [
        t.clone().requires_grad_() for t in (problem.scores, *old.moves.earlier, old.moves.later)
    ]
    assert (loss(*inputs) >= -1e-12).all()
    assert torch.autograd.gradcheck(loss, inputs, fast_mode=True)


@given(problems(zeros=0.0, ties=False))
def test_nbest_equals_enumeration(problem):
    tags, scores = decoders.best_taggings(problem.lattice, 4)
    for i, paths in enumerate(problem.every_sentence()):
        ranked = sorted(paths, key=paths.get, reverse=True)[:4]
        assert scores[i, : len(ranked)] == pytest.approx([paths[path] for path in ranked])
        own = tags[slice(*problem.lattice.offsets[i : i + 2])].T
        assert list(map(tuple, own[: len(ranked)].tolist())) == ranked


@settings(max_examples=20)
@given(problems(zeros=0.0, order=1) | problems(order=2), st.sampled_from(DECODERS[:-1]))
def test_every_decoder_obeys_the_rules_even_if_no_candidate_does(problem, name):
    lattice, allowed = problem.lattice, problem.rng.random((K + 1, K + 1)) < 0.6
    allowed[0], allowed[:, 0] = True, True
    name = "viterbi" if (name, lattice.order) == ("greedy-rtl", 2) else name

    def is_legal(tags):
        return all(allowed[move] for move in itertools.pairwise([K, *tags, K]))

    found, best = (decoders.decode(lattice, Decoder(n), allowed) for n in (name, "viterbi"))
    assert all(map(is_legal, by_sentence(lattice, torch.from_numpy(found))))
    for paths, tags in zip(problem.every_sentence(), by_sentence(lattice, torch.from_numpy(best))):
        legal = {path: s for path, s in paths.items() if is_legal(path) and s > -math.inf}
        assert tags == best_path(legal) if legal else is_legal(tags)


@given(st.integers(0, 999), st.sampled_from([1, 7, 32, 75, 300]), st.integers(1, 12), st.booleans())
def test_the_candidates_are_the_best_tags_near_the_top(seed, k, slots, ties):
    scores = np.random.default_rng(seed).normal(0, 2, (6, k)).astype(np.float32)
    scores = scores.round() if ties else scores
    candidates, kept = choose(torch.from_numpy(scores), slots, -3.5)
    for row, found, values in zip(scores, candidates.tolist(), kept.tolist()):
        best = sorted(range(k), key=lambda tag: -row[tag])[:slots]
        best = sorted(tag for tag in best if row[tag] >= row.max() - 3.5)
        assert found == best + [EMPTY] * (slots - len(best))
        assert values == [*row[best], *[-math.inf] * (slots - len(best))]


@pytest.mark.parametrize("counted", [True, False])
def test_threads_and_pieces_change_nothing(counted, monkeypatch):
    lattice = Problem(0, [*range(1, 30)] * 3, 2, counted, 0.0, False).lattice
    whole = trellis.viterbi(lattice), trellis.prefix_totals(lattice)
    monkeypatch.setattr("tagger.inference.shortlist.PIECE_CELLS", 10_000)
    if backends.can_compile():
        monkeypatch.setattr("tagger.inference.kernels.calls.WORK_PER_THREAD", 1)
        monkeypatch.setattr("torch.get_num_threads", lambda: 3)
    assert len(list(lattice.pieces())) > 5
    torch.testing.assert_close((trellis.viterbi(lattice), trellis.prefix_totals(lattice)), whole)
