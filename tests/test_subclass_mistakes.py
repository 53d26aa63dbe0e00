"""A mistake in a subclass gets an error or a warning that names it."""

import math

import pytest
import torch
from kinds import TEXT, corpus_of
from subclasses import (
    HandHMM,
    LengthHMM,
    PassingHMM,
    TemperedHMM,
    built,
    overriding,
)
from torch import nn

from corpus import TaggedCorpus
from eval import model_error_rate
from hmm import HiddenMarkovModel as HMM
from tagger.errors import TaggerError
from tagger.options import TrainOptions
from tagger.workflows.train import train


@pytest.fixture
def corpus():
    return corpus_of(TEXT)


@pytest.mark.parametrize("choices", [{"method": "em"}, {"optimizer": "natural"}, {}])
def test_a_gradient_of_nan_is_explained(choices, corpus):
    model = built(HandHMM, corpus)
    model.safe = False
    with pytest.raises(TaggerError, match="pass safe_inf=True"):
        model.train(corpus, iterations=1, **choices)


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("viterbi_tagging", lambda m, s, c: None, "must return a Sentence"),
        ("viterbi_tagging", lambda m, s, c: s[1:], "returned 4 words for a sentence of 3"),
        ("viterbi_tagging", lambda m, s, c: s, "tagged the as None"),
        ("viterbi_tagging", lambda m, s, c: list(c), "has a vocab and a tagset, but no sentences"),
        ("log_forward", lambda m, s, c: None, "must return one number"),
        ("log_forward", lambda m, s, c: m.A.sum() * math.nan, "gave nan for: the/D dog/N"),
        ("log_forward", lambda m, s, c: HMM.log_forward(m, s).item(), "has no gradient"),
        ("emission_bonus", lambda m, w, c: c.T[:2], "a row for each word"),
        ("emission_bonus", lambda m, w, c: c == 0, "booleans"),
        ("emission_bonus", lambda m, w, c: c * -math.inf, "NaN"),
        ("emission_bonus", lambda m, w, c: c.log(), "every tag for the word 'bird'"),
        ("viterbi_tagging", lambda m, s, c: [(w, "N") for w, _ in s[:-2]], "one place out"),
        ("emission_bonus", lambda m, w, c: None, "must return a tensor"),
        ("updateAB", lambda m: setattr(m, "A", m.A.log()), "not their logs"),
    ],
)
def test_a_mistaken_override_is_named(name, function, message, corpus):
    model = built(overriding(name, function), corpus)
    with pytest.raises(TaggerError, match=message):
        model.train(corpus, lambda m: model_error_rate(m, corpus), iterations=1)


def test_a_name_that_the_model_needs_cannot_be_taken():
    model = built(HMM, TaggedCorpus("icsup"))
    with pytest.raises(TaggerError, match="self.allowed of its own"):
        model.allowed = {"1": {"C"}}


def test_an_edit_that_updateAB_would_undo_is_refused(corpus):
    model = built(TemperedHMM, corpus)
    before = model.A.clone()
    model.A[0, 1] = 0
    with pytest.raises(TaggerError, match="A was edited, but this model's updateAB"):
        model.tag([["the"]])
    with pytest.raises(TaggerError, match="A was edited"):
        model.A *= 2
    assert model.A.equal(before)
    model.B[0, 0] = 0  # which this updateAB leaves alone
    assert model.marginals([["the"]])[0][0]["D"] == 0


def late_bonus(self, words, counts):
    if not hasattr(self, "late"):
        self.late = nn.Parameter(torch.zeros(3))
    return self.late.expand_as(counts)


def dropping_init(self, tagset, vocab, *args, **kwargs):
    HMM.__init__(self, tagset, vocab)


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        ({"emission_bonus": late_bonus}, "self.late was made too late"),
        ({"unused": nn.Linear(1, 1)}, "self.unused got no gradient"),
        ({"training_penalty": lambda m: m.A.sum().item()}, "training_penalty has no gradient"),
        ({"updateAB": lambda m: setattr(m, "A", m.A.detach())}, "your A has no gradient"),
        ({"emission_bonuses": late_bonus}, "did you mean emission_bonus?"),
        ({"update_AB": late_bonus}, "did you mean updateAB?"),
        ({"__init__": dropping_init}, "does not pass on order, the lexicon"),
        ({"train": lambda m, c, *a, **k: HMM.train(m, c, iterations=1)}, "training options out"),
    ],
)
def test_what_would_be_lost_in_silence_draws_a_warning(body, warning, corpus, caplog):
    kind = type("Mistaken", (HMM,), body)
    train(corpus, TrainOptions(model_class=kind, iterations=1, problex=True, order=0))
    assert warning in caplog.text


def test_a_correct_subclass_draws_no_warning(corpus, caplog):
    caplog.set_level("WARNING")
    for kind in LengthHMM, TemperedHMM, PassingHMM:
        train(corpus, TrainOptions(model_class=kind, iterations=1, problex=True, order=0))
    assert not caplog.messages


def test_what_an_override_of_train_cannot_save_is_refused_before_any_step(corpus):
    def keeping_corpus(self, corpus, *args, **kwargs):
        self.corpus = corpus
        HMM.train(self, corpus, *args, **kwargs)
        pytest.fail("it was trained")

    options = TrainOptions(model_class=overriding("train", keeping_corpus))
    with pytest.raises(TaggerError, match="cannot save self.corpus"):
        train(corpus, options, save_path="m.pkl")


def test_other_mistakes_are_named(corpus, caplog):
    model = built(HMM, corpus)
    with pytest.raises(TaggerError, match="no counts before training"):
        model.training_tags("the")
    model.bare = torch.zeros(1, requires_grad=True)
    model.train(corpus, iterations=1)
    assert "self.bare will not be trained; make it an nn.Parameter" in caplog.text
    with pytest.raises(TaggerError, match=r"must take \(self, corpus, \*args"):
        train(corpus, TrainOptions(model_class=overriding("train", lambda m, corpus, loss: None)))
