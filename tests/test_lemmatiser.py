"""The lemmatiser by itself: its hashes, its gradient, and what it learns."""

import pickle
from collections import Counter

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from inflecting import triples

from tagger.lemmas import ranking
from tagger.lemmas.examples import Edit, Mark, Triple, analysed
from tagger.lemmas.hashing import HashCounts, HashIndex, Strings, hashes_of
from tagger.lemmas.lemmatiser import Lemmatiser

TEXTS = st.text("ab\0é𝄞 ", max_size=5)
ODD_WORDS = st.text("aAnojezİßΣ#-_ \u0301𝄞", min_size=1, max_size=8) | st.just("jen" * 30)


@pytest.fixture(scope="module")
def learned():
    return Lemmatiser.learned(Counter(triples()))


@given(st.lists(TEXTS, min_size=1), st.integers(0, 6))
def test_a_piece_has_its_own_hash_wherever_it_is(texts, size):
    text = Strings(texts)
    fronts, backs = [one[:size] for one in texts], [one[size:] for one in texts]
    assert (text.beginnings([size])[0] == hashes_of(fronts)).all()
    assert (text.endings([size + 1])[0] == hashes_of([one[-size - 1 :] for one in texts])).all()
    joined = text.joined(hashes_of(fronts), Strings(fronts).lengths, hashes_of(backs))
    assert (joined == text.whole()).all() and len(set(joined.tolist())) == len(set(texts))


@given(st.lists(TEXTS, max_size=200), st.lists(TEXTS))
def test_tables_of_hashes_agree_with_lists(listed, asked):
    counts = HashCounts(hashes_of(listed)).of(hashes_of(asked))
    assert counts.tolist() == [listed.count(text) for text in asked]
    found = HashIndex(hashes_of(listed), np.arange(len(listed)), 2).matches(hashes_of(asked))
    pairs = [(i, j) for i, a in enumerate(asked) for j, b in enumerate(listed) if a == b]
    pairs = [(i, j) for i, j in pairs if listed[:j].count(asked[i]) < 2]
    assert list(zip(found.asked.tolist(), found.values.tolist())) == pairs


@given(st.integers(0, 1000))
def test_the_gradient_is_that_of_the_log_loss(seed):
    chance = np.random.default_rng(seed)
    owners = np.repeat(np.arange(4), chance.integers(1, 4, 4))
    features, is_right = chance.integers(0, 6, (len(owners), 3)), chance.random(len(owners)) < 0.4

    class Loss(torch.autograd.Function):
        @staticmethod
        def forward(context, weights):
            context.weights = weights.detach().numpy().copy()
            odds, total = weights[features].sum(1).exp(), 0
            for choice in range(4):
                own, right = odds[owners == choice], odds[(owners == choice) & is_right]
                total -= torch.log((right.sum() if len(right) else 1) / (1 + own.sum()))
            return total

        @staticmethod
        def backward(context, above):
            return above * torch.tensor(
                ranking.gradient(context.weights, features, owners, is_right)
            )

    assert torch.autograd.gradcheck(
        Loss.apply, torch.tensor(chance.normal(size=6), requires_grad=True)
    )


def test_the_steps_from_a_word_to_its_lemma():
    extra = Triple("MM-kisojen", "NOUN¦Number=Plur", "MM#kisa")
    examples = analysed([*triples(3), extra])
    assert (examples[2].front, examples[2].ending) == (Edit("no", ""), Edit("z", "ť"))
    last = examples[-1]
    assert (last.plain, last.cased, last.marks) == ("mm-kisa", "MM-kisa", (Mark(2, "#"),))


@pytest.mark.parametrize("kind", range(6))
def test_novel_words_of_each_kind(learned, kind):
    words, tags, lemmas = zip(*triples(30, seed=1)[kind::6])
    assert sum(a == b for a, b in zip(learned.lemmas(words, tags), lemmas)) >= 27


def test_a_known_word_has_its_commonest_lemma_for_each_tag():
    counts = {("saw", "V", "see"): 3, ("saw", "V", "saw"): 1, ("saw", "N", "saw"): 1}
    lemmatiser = Lemmatiser.learned(Counter({Triple(*row): n for row, n in counts.items()}))
    assert lemmatiser.lemmas(["saw", "saw", "SAW"], ["V", "N", "V"]) == ["see", "saw", "see"]


def test_a_known_lemma_is_reached_by_an_edit_that_was_never_seen():
    irregular = []
    for i, (_, _, lemma) in enumerate(triples(80)[3::6]):
        ending = chr(0x3B1 + i % 20) + chr(0x430 + i // 20)  # each is seen once
        irregular += [Triple(lemma, "INF", lemma), Triple(lemma[:-1] + ending, "PAST", lemma)]
    lemmatiser = Lemmatiser.learned(Counter(irregular))
    lemma = irregular[0].lemma
    assert lemmatiser.lemmas([lemma[:-1] + "qq"], ["PAST"]) == [lemma]


@given(st.lists(st.tuples(ODD_WORDS, st.sampled_from(["NOUN¦Number=Plur", "new", "¦"]))))
def test_no_lemma_is_empty_or_depends_on_the_other_words(learned, pairs):
    learned.forget_guesses()
    together = learned.lemmas([word for word, _ in pairs], [tag for _, tag in pairs])
    learned.forget_guesses()
    assert together == [learned.lemmas([word], [tag])[0] for word, tag in pairs]
    assert all(lemma.strip() or lemma == word for lemma, (word, _) in zip(together, pairs))
    assert all(together)


@given(st.lists(st.builds(Triple, ODD_WORDS, st.sampled_from("NV"), ODD_WORDS), max_size=6))
def test_any_few_examples_are_learned_by_heart(monkeypatch, examples):
    monkeypatch.setattr(ranking, "LEAST_UPDATES", 1)
    lemmatiser = Lemmatiser.learned(Counter(examples))
    for word, tag, _ in examples:
        assert Triple(word, tag, *lemmatiser.lemmas([word], [tag])) in examples
    assert all(lemmatiser.lemmas(["a", "Nojez"], ["N", "X"]))


def test_saving_and_learning_again_change_nothing(learned):
    words, tags, _ = zip(*triples(20, seed=2))
    reopened = Lemmatiser.unpacked(pickle.loads(pickle.dumps(learned.packed())))
    assert reopened.lemmas(words, tags) == learned.lemmas(words, tags)
    assert Lemmatiser.learned(learned.counts).packed() == reopened.packed()
