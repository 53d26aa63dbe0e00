"""What a subclass adds to the scores and to training: a bonus, a penalty and parameters."""

import numpy as np
import pytest
import torch
from kinds import TEXT, corpus_of
from subclasses import (
    LengthCRF,
    LengthHMM,
    built,
)
from torch import nn

from crf import ConditionalRandomField as CRF
from eval import model_cross_entropy
from hmm import HiddenMarkovModel as HMM
from tagger.options import TrainOptions
from tagger.workflows.train import train


@pytest.fixture
def corpus():
    return corpus_of(TEXT)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (LengthHMM, {}),
        (LengthHMM, {"awesome": True}),
        (LengthHMM, {"optimizer": "sgd"}),
        (LengthCRF, {"rnn_dim": 2}),
        (LengthCRF, {"rnn_dim": 2, "awesome": True}),
    ],
)
def test_own_parameters_are_trained_by_every_optimizer(kind, options, corpus):
    start = train(corpus, TrainOptions(model_class=kind, iterations=0, **options))
    model = train(corpus, TrainOptions(model_class=kind, iterations=3, **options))
    assert model.scale != 0.5 and not model.lengths[0].weight.equal(start.lengths[0].weight)
    assert not model.lengths.training and any(p is model.scale for p in model.parameters())


def test_the_best_pass_is_restored_with_own_parameters_even_in_a_list(corpus):
    class Listed(CRF):
        def emission_bonus(self, words, counts):
            return self.biases["all"][0].expand_as(counts)

    model, losses, kept = built(Listed, corpus), iter([1, 3, 3]), []
    model.biases = {"all": [nn.Parameter(torch.zeros(3))]}
    model.train(
        corpus,
        lambda m: kept.append(m.biases["all"][0].detach().clone()) or next(losses),
        evalbatch_size=7,
        average=False,
        max_steps=21,
    )
    assert model.biases["all"][0].equal(kept[0]) and not kept[0].equal(kept[-1])


def test_em_says_that_it_cannot_train_them(corpus, caplog):
    built(LengthHMM, corpus).train(corpus, method="em")
    assert "learns nothing from self.scale, self.lengths" in caplog.text


@pytest.mark.parametrize(
    ("stock", "keywords"),
    [(HMM, {}), (CRF, {"rnn_dim": 2}), (HMM, {"awesome": True, "shortlist": True})],
)
def test_a_bonus_is_added_for_each_word_given_its_counts(stock, keywords, corpus):
    asked = []

    class Bonus(stock):
        def emission_bonus(self, words, counts):
            asked.append(dict(zip(words, counts.tolist())))
            return torch.tensor([[len(word), 0.0, 0.0] for word in words])

    model, plain = built(Bonus, corpus, **keywords), built(stock, corpus, **keywords)
    for one in model, plain:
        torch.manual_seed(0)
        one.start(corpus) if stock is HMM else one.extend(corpus)
    batch = model.integerize([["chase", "Zebra", "chase", "bird"]], [["D", "D", "V", "N"]])
    with torch.no_grad():
        with_it, without = (
            m.working_lattice(batch).path_scores(batch.tags) for m in (model, plain)
        )
    assert with_it - without == pytest.approx(10)
    assert asked == [{"chase": [0, 1, 1], "bird": [0, 0, 0], "Zebra": [0, 0, 0]}]
    assert model.training_tags("chase") == {"N": 1, "V": 1} and not model.training_tags("Zebra")


def test_a_trained_bonus_leaves_an_hmms_emissions_a_distribution(corpus):
    model = built(LengthHMM, corpus)
    model.train(corpus, iterations=3)
    words = [word for word in model.vocab[:-2] if word != "_OOV_"]
    emissions = model.lattice(model.integerize([words])).emissions.exp()
    b, factors = model.B[:3, :-2].T, model.emission_bonus(words, None).exp()
    weighted = b[:-1] * factors  # OOV is the last word, and has no bonus
    torch.testing.assert_close(emissions, weighted / (weighted.sum(0) + b[-1]))


@pytest.mark.parametrize("stock", [HMM, CRF])
def test_the_penalty_counts_once_for_the_corpus_and_has_a_gradient(stock, corpus):
    class Shy(stock):
        def training_penalty(self):
            return 50 * self.A[0, 1]

    model, plain = built(Shy, corpus), built(stock, corpus)
    if stock is HMM:
        before = 50 * plain.A[0, 1].item()
    for one in model, plain:
        one.train(corpus, iterations=10, minibatch_size=2, raw_weight=1)
    assert model.A[0, 1] < plain.A[0, 1] / 2
    if stock is HMM:
        extra = (model.history[0].objective - plain.history[0].objective) * corpus.num_tokens()
        assert extra == pytest.approx(before, rel=0.02)


def only_d_for(*chosen):
    def emission_bonus(self, words, counts):
        allowed = [[tag == "D" or word not in chosen for tag in self.tags] for word in words]
        return torch.tensor(allowed).log()

    return {"emission_bonus": emission_bonus}


def test_a_crf_learns_from_the_sentences_that_its_bonus_allows(corpus, caplog):
    model = train(
        corpus,
        TrainOptions(model_class=type("C", (CRF,), only_d_for("cats")), rnn_dim=0, iterations=60),
    )
    assert "are left out of the objective" in caplog.text and "overflowed" not in caplog.text
    assert model.tag([["a", "dog", "barks"], ["cats"]]) == [["D", "N", "V"], ["D"]]


@pytest.mark.parametrize("stock", [HMM, CRF])
def test_self_training_guesses_with_the_subclass(stock, corpus):
    kind = type("C", (stock,), only_d_for("sings"))
    counts = train(corpus, TrainOptions(model_class=kind, awesome=True)).word_counts
    assert counts.tagged[counts.words.index("sings")].tolist() == [1, 0, 0]


def test_a_tag_that_is_no_candidate_comes_in_if_no_other_is_left(corpus):
    model = built(type("C", (HMM,), only_d_for("barks")), corpus, awesome=True, shortlist=True)
    model.start(corpus_of("the/D dog/N barks/V\n" * 5_000, "more"))
    batch = model.integerize([["barks"]])
    assert model.scorer.shortlist(batch).lacks(np.array([0]))
    assert model.tag([["barks"]]) == [["D"]]


def test_an_unused_parameter_does_not_change_an_hmms_bonus(corpus):
    model = built(type("C", (HMM,), only_d_for("dog")), corpus)
    before = model_cross_entropy(model, corpus_of("the/D cat/N\n", "dev"))
    model.unused = nn.Parameter(torch.zeros(1))
    assert model_cross_entropy(model, corpus_of("the/D cat/N\n", "dev")) == before


class Helper:
    def __init__(self):
        self.weights = nn.Parameter(torch.zeros(3))


def test_a_parameter_in_a_helper_object_is_trained(corpus):
    class Helped(CRF):
        def emission_bonus(self, words, counts):
            return self.helper.weights.expand_as(counts)

    model = built(Helped, corpus)
    model.helper = Helper()
    model.train(corpus, iterations=1)
    assert model.helper.weights.any()
