"""Shortcuts in training reach what the plain steps reach, and schedules fit the corpus."""

import pytest
import torch
from kinds import corpus_of

from corpus import TaggedCorpus
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel
from tagger.layers.feature_sums import summed
from tagger.settings import Smoothing
from tagger.training import sgd, stepwise
from tagger.training.optimizer import ROW_PACE, Adam, RowwiseAdam, scale_steps


@pytest.mark.parametrize(
    ("kind", "choices"),
    [
        ({}, {}),
        ({}, {"method": "mcem"}),
        ({}, {"smoothing": Smoothing(0.1, 0.0)}),
        ({"unigram": True}, {"eval_interval": 50}),
        ({"awesome": True}, {"method": "sgd", "raw_weight": 1.0}),
    ],
    ids=str,
)
def test_stepwise_steps_are_the_natural_steps(kind, choices, monkeypatch):
    partly = "the/D dog barks/V\n" * 9
    text = "".join(path.read_text() for path in TaggedCorpus("demosup", "demoraw").paths)
    corpus, models, caught_up = corpus_of(text + partly), [], []
    monkeypatch.setattr(stepwise, "LEAST_SCALE", 0.8)
    show_all = stepwise._Emissions.show_all
    monkeypatch.setattr(stepwise._Emissions, "show_all", lambda e: caught_up.append(show_all(e)))
    for cells in 10**9, 0:
        monkeypatch.setattr(stepwise, "MIN_CELLS", cells)
        torch.manual_seed(0)
        models.append(model := HiddenMarkovModel(corpus.tagset, corpus.vocab, **kind))
        model.start(corpus, smoothing=choices.get("smoothing"))
        model.train(corpus, iterations=2, batch_size=16, **choices)
        assert bool(caught_up) == (cells == 0)
    plain, short = models
    torch.testing.assert_close(short.scorer(), plain.scorer(), atol=1e-8, rtol=0)
    objectives = [[evaluation.objective for evaluation in model.history] for model in models]
    assert objectives[1] == pytest.approx(objectives[0]) and len(set(objectives[0])) > 2


def test_a_subclass_keeps_its_own_objective(monkeypatch):
    class Unmoved(HiddenMarkovModel):
        def objective(self, *arguments):
            return 0 * super().objective(*arguments)

    monkeypatch.setattr(stepwise, "MIN_CELLS", 0)
    corpus = TaggedCorpus("icsup", "icraw")
    model = Unmoved(corpus.tagset, corpus.vocab)
    model.start(corpus)
    before = model.B.clone()
    model.train(corpus, iterations=2)
    torch.testing.assert_close(model.B, before)


def test_adam_is_pytorchs():
    torch.manual_seed(0)
    ours = [torch.randn(size, requires_grad=True) for size in (2, 3, 4)]
    theirs = [parameter.detach().clone() for parameter in ours]
    scale_steps(0.5, ours[1])
    groups = [{"params": [p], "lr": lr} for p, lr in zip(theirs, (0.1, 0.05, 0.1))]
    own, reference = Adam(ours), torch.optim.Adam(groups)
    for _ in range(3):
        for a, b in zip(ours, theirs):
            a.grad = b.grad = torch.randn_like(a)
        own.step(0.1)
        reference.step()
    torch.testing.assert_close(ours, theirs)


def test_a_sum_of_features_moves_just_its_own_rows():
    torch.manual_seed(0)
    table, weights = torch.randn(6, 3, requires_grad=True), torch.randn(2, 3)
    features, before = torch.tensor([[1, 1, 4], [4, 0, 0]]), table.detach().clone()
    (expected,) = torch.autograd.grad(table[features].sum(1), table, weights)
    summed(table, features, training=True).backward(weights)
    torch.testing.assert_close(table.grad.to_dense(), expected)
    RowwiseAdam([table]).step(0.01)
    sizes = expected.square().mean(1, keepdim=True).sqrt()
    torch.testing.assert_close(before - table, (0.01 * ROW_PACE * expected / sizes).nan_to_num())


def test_the_awesome_crfs_schedule_scales_down_with_the_corpus():
    def updates_and_passes(sentences, line="a/X b/Y c/Z " * 8):
        corpus = corpus_of(f"{line}\n" * sentences)
        plan = ConditionalRandomField(corpus.tagset, corpus.vocab, awesome=True).plan(corpus)
        passes = plan.rounds * sgd.passes_per_round(plan, sentences)
        return passes * -(-sentences // plan.batch_size), passes

    updates, passes = zip(*map(updates_and_passes, (160, 900, 4000)))
    assert updates[0] <= 200 < updates[1] < updates[2] and passes[0] > passes[1] > passes[2]
    assert updates_and_passes(4000, "a/O " * 23 + "b/X")[1] > passes[2]
