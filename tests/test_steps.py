"""Every step of SGD goes through the model's own code, and schedules fit the corpus."""

import pytest
import torch
from kinds import KINDS, TEXT, build, corpus_of

from corpus import TaggedCorpus
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel
from tagger.layers.feature_sums import summed
from tagger.settings import Plan
from tagger.training import schedule
from tagger.training.optimizer import ROW_PACE, Adam, Optimizer, RowwiseAdam, scale_steps


def note_steps(monkeypatch, model_class):
    """Return a list that fills with the calls of `objective` for a gradient, and the steps."""
    events, objective, step = [], model_class.objective, Optimizer.step

    def noting_objective(*arguments):
        value = objective(*arguments)
        if value.requires_grad:
            events.append("objective")
            value.register_hook(lambda _: events.append("backward"))
        return value

    def noting_step(optimizer, *arguments):
        events.append("step")
        step(optimizer, *arguments)

    monkeypatch.setattr(model_class, "objective", noting_objective)
    monkeypatch.setattr(Optimizer, "step", noting_step)
    return events


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "hmm-awesome-shortlist"])
def test_every_step_calls_the_objective_and_back_propagates(kind, monkeypatch):
    corpus = corpus_of(TEXT)
    model = build(kind, corpus)
    model.extend(corpus)
    events = note_steps(monkeypatch, type(model))
    model.train(corpus, method="sgd", iterations=2, batch_size=1, self_training=False)
    assert len(events) >= 12 and events == ["objective", "backward", "step"] * (len(events) // 3)


def test_so_does_the_students_command_with_a_large_table(command, monkeypatch):
    with open("raw", "w") as file:
        for line in range(400):
            print(*(f"w{line}-{word}" for word in range(20)), file=file)
    events = note_steps(monkeypatch, HiddenMarkovModel)
    log = command("demodev --train demosup raw --iterations 2 -o out --save_path m").err
    assert "natural-gradient steps" in log and "--batch_size 100)" in log
    assert events == ["objective", "backward", "step"] * 8


def test_a_subclass_keeps_its_own_objective():
    class Unmoved(HiddenMarkovModel):
        def objective(self, *arguments):
            return 0 * super().objective(*arguments)

    corpus = TaggedCorpus("icsup", "icraw")
    model = Unmoved(corpus.tagset, corpus.vocab)
    model.start(corpus)
    before = model.B.clone()
    model.train(corpus, iterations=2)
    torch.testing.assert_close(model.B, before)


def test_a_small_corpus_is_evaluated_after_passes_1_2_4_and_then_each_round():
    run, evaluated = schedule.Schedule(Plan(batch_size=1, rounds=2), 10, may_peak=True), []
    while run.done < run.total:
        run.advance(1)
        if run.is_due():
            evaluated.append((run.passes, run.is_early()))
            run.after_evaluation(stalled=False)
    assert evaluated == [(1, True), (2, True), (4, True), (8, True), (10, False), (20, False)]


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
        passes = plan.rounds * schedule.passes_per_round(plan, sentences)
        return passes * -(-sentences // plan.batch_size), passes

    updates, passes = zip(*map(updates_and_passes, (160, 900, 4000)))
    assert updates[0] <= 200 < updates[1] < updates[2] and passes[0] > passes[1] > passes[2]
    assert updates_and_passes(4000, "a/O " * 23 + "b/X")[1] > passes[2]
