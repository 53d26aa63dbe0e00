"""What every kind of model promises."""

import itertools
import math
import pickle
import shutil
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
import torch
from kinds import KINDS, SENTENCES, SUBCLASSES, TEXT, build, corpus_of, trained

from corpus import Sentence
from eval import evaluate, model_cross_entropy
from tagger.errors import UsageError
from tagger.settings import DECODERS

pytestmark = pytest.mark.parametrize("kind", KINDS | SUBCLASSES)

TRAINED = {}


@pytest.fixture
def model(kind, request, tmp_path_factory):
    """Each kind is trained once on each path, and then shared, so a test must not change it.

    It is the object that was trained, since a copy would be one that was saved and loaded.
    A test that names no path gets "auto", which may round differently from both of the others.
    """
    path = request.node.callspec.params.get("either_path", "auto")
    if "either_path" in request.fixturenames:
        request.getfixturevalue("either_path")
    if (kind, path) not in TRAINED:
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder := tmp_path_factory.mktemp("training"))
            TRAINED[kind, path] = trained(kind)
        shutil.rmtree(folder)  # no model may need its text or its encoder's folder again
    torch.manual_seed(0)
    return TRAINED[kind, path]


def log_prob(model, words, tags=None):
    return model.log_prob(Sentence.padded(zip(words, tags or [None] * len(words)))).item()


def all_taggings(model, words):
    taggings = itertools.product(model.tagset[:-2], repeat=len(words))
    return {tags: log_prob(model, words, tags) for tags in taggings}


def slack(model):
    """Such a model sums over its candidates alone, and has no parameters but its counts."""
    return 0.02 * (model.architecture.shortlist and not model.conditional)


def test_totals_viterbi_and_marginals_equal_enumeration(model, either_path):
    for words in SENTENCES:
        scores = all_taggings(model, words)
        total = np.logaddexp.reduce(list(scores.values()))
        expected = 0 if model.conditional else log_prob(model, words)
        assert -1e-9 < total - expected < 1e-9 + slack(model)
        assert scores[tuple(model.tag([words])[0])] == pytest.approx(max(scores.values()), abs=1e-9)
        first = np.logaddexp.reduce([s for tags, s in scores.items() if tags[0] == "N"])
        found = log_prob(model, words, ["N"] + [None] * (len(words) - 1))
        assert found == pytest.approx(first, rel=1e-6, abs=1e-12 + slack(model))
        for j, distribution in enumerate(model.marginals([words])[0]):
            for tag in model.tagset[:-2]:
                share = sum(math.exp(s - total) for tags, s in scores.items() if tags[j] == tag)
                assert distribution.get(tag, 0) == pytest.approx(share, abs=1e-7 + slack(model))


@pytest.mark.without_extras
def test_batched_equals_single_and_tagging_is_repeatable(model):
    batch = model.integerize(SENTENCES)
    tags = model.tag(SENTENCES)
    assert tags == model.tag(SENTENCES) == [model.tag([words])[0] for words in SENTENCES]
    together = model.log_probs(model.lattice(batch), model.predict(batch)).tolist()
    alone = [log_prob(model, words, tagging) for words, tagging in zip(SENTENCES, tags)]
    assert together == pytest.approx(alone, abs=1e-4)
    assert model.tag([[], ["nap"], []]) == [[], tags[1], []]
    assert model.tag([]) == []


def test_saving_and_loading_change_nothing(model):
    model.save("m.pkl")
    dev = corpus_of("the/D bird/N naps/V\nzebras/N bark\n")
    for loaded in (
        type(model).load("m.pkl"),
        pickle.loads(Path("m.pkl").read_bytes()),
        deepcopy(model),
    ):
        assert type(loaded) is type(model) and loaded.architecture == model.architecture
        assert repr(evaluate(loaded, dev).report()) == repr(evaluate(model, dev).report())
        assert loaded.history == model.history


def test_the_seed_decides_the_model(kind, model):
    first, again, other = map(pickle.dumps, [model, trained(kind, seed=0), trained(kind, seed=1)])
    assert first == again
    assert (first == other) == kind.startswith("hmm-awesome")  # counting draws no random numbers


def test_training_lowers_the_cross_entropy(kind):
    torch.manual_seed(0)
    corpus = corpus_of(TEXT)
    model = build(kind, corpus)
    before = model_cross_entropy(model, corpus)
    model.train(corpus, iterations=8, minibatch_size=3, lr=0.05, reg=0.01)
    assert 0 <= model_cross_entropy(model, corpus) < 0.9 * before


def test_further_training_takes_on_new_words_and_tags(model):
    model.save("m.pkl")
    model = type(model).load("m.pkl")
    model.train(corpus_of(TEXT + "wow/U the/D yak/N naps/V\n" * 4), iterations=20, lr=0.1)
    model.save("m.pkl")
    assert model.tagset[:-2] == ["D", "N", "V", "U"] and "yak" in model.vocab
    assert type(model).load("m.pkl").tag([["wow", "the", "yak"]]) == [["U", "D", "N"]]


def test_the_shares_follow_the_chain_rule(model, either_path):
    words, tags = ["the", "cat", "barks"], ["D", None, "V"]
    batch = model.integerize([words, words], [tags, ["D", "N", "V"]])
    score = model.working_lattice if model.architecture.order == 2 else model.lattice
    with torch.no_grad():
        shares = model.shares(score(batch), batch.tags)
    assert shares[:4].sum() == pytest.approx(log_prob(model, words, tags), abs=1e-5)
    assert shares[4:].sum() == pytest.approx(log_prob(model, words, ["D", "N", "V"]), abs=1e-5)
    if model.conditional:
        assert shares[0] == pytest.approx(log_prob(model, words, ["D", None, None]), abs=1e-5)
        assert shares[[1, 3, 7]].tolist() == pytest.approx([0, 0, 0], abs=1e-9)


def test_each_decoder_works_or_is_refused(model):
    best = [max(all_taggings(model, words).values()) for words in SENTENCES[:2]]
    for decoder in DECODERS:
        if decoder == "greedy-rtl" and model.architecture.order == 2:
            with pytest.raises(UsageError, match="not defined at order 2"):
                model.tag(SENTENCES, decoder)
            continue
        for words, tags, top in zip(SENTENCES, model.tag(SENTENCES, decoder, beam=27), best):
            score = log_prob(model, words, tags)
            assert -math.inf < score <= top + 1e-9
            assert decoder != "beam" or score == pytest.approx(top)


def test_log_prob_is_differentiable_and_no_sentence_is_empty(model):
    assert model.log_prob(Sentence.padded([])) == -math.inf
    if slack(model):
        return
    model.log_prob(Sentence.padded([("the", "D"), ("dog", None)])).backward()
    gradients = [p.grad.to_dense() for p in model.parameters() if p.grad is not None]
    assert all(g.isfinite().all() for g in gradients) and any(g.any() for g in gradients)
