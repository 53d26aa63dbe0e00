import itertools
import math
from pathlib import Path

import pytest
import torch
from kinds import TEXT, corpus_of, trained

from corpus import Sentence, TaggedCorpus
from hmm import HiddenMarkovModel
from lexicon import build_lexicon
from tagger.errors import TaggerError
from tagger.settings import Plan, Smoothing


def counted(text, smoothing=None, **arguments):
    corpus = corpus_of(text)
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab, **arguments)
    model.start(corpus, "counts", smoothing)
    return model, corpus


@pytest.mark.parametrize("kind", ["hmm", "hmm-unigram", "hmm-lexicon", "hmm-affixes"])
def test_rows_are_distributions_with_structural_zeros(kind):
    model = trained(kind)
    a, b = model.A, model.B
    assert a.sum(1).tolist() == pytest.approx([1, 1, 1, 0, 1])
    assert b.sum(1).tolist() == pytest.approx([1] * 5)
    assert not a[:, -1].any() and a[-1, -2] == 0 and not b[:3, -2:].any()


@pytest.mark.parametrize("order", [0, 1, 2])
def test_all_sentences_together_have_probability_one(order):
    model, _ = counted("a/X\n" * 9 + "b/Y a/X\n", Smoothing(0.1, 0.1), order=order)
    sentences = [s for n in range(1, 10) for s in itertools.product(["a", "b", "?"], repeat=n)]
    batch = model.integerize(sentences)
    assert 0.999 < model.log_probs(model.lattice(batch), batch.tags).exp().sum() <= 1 + 1e-12


def test_add_lambda_is_the_textbook_formula():
    model, _ = counted("a/X b/Y a/X\n", Smoothing(0.5, 2))
    assert model.A[0, :3].tolist() == pytest.approx([0.5 / 3.5, 1.5 / 3.5, 1.5 / 3.5])
    assert model.A[-1, :3].tolist() == pytest.approx([1.5 / 2, 0.5 / 2, 0])
    assert model.B[0, :3].tolist() == pytest.approx([4 / 8, 2 / 8, 2 / 8])


def test_open_class_tags_get_the_unknown_words():
    model, _ = counted("".join(f"the/D noun{i}/N\nnoun{i}x/N the/D\n" for i in range(9)))
    assert model.tag([["zzz"], ["zzz", "yyy"]], "local") == [["N"], ["N", "N"]]


@pytest.mark.parametrize("order", [0, 1, 2])
def test_em_never_lowers_its_objective(order, either_path):
    model, corpus = counted(TEXT, order=order)
    model.train(corpus, method="em", iterations=8)
    objectives = [evaluation.objective for evaluation in model.history]
    assert all(b <= a + 1e-4 * (order == 0) + 1e-12 for a, b in itertools.pairwise(objectives))
    assert objectives[-1] < objectives[0]


def test_sgd_and_em_maximise_the_same_thing():
    (em, corpus), (sgd, _) = counted(TEXT), counted(TEXT)
    em.train(corpus, method="em", iterations=100, raw_weight=0.5)
    sgd.train(corpus, method="sgd", iterations=400, raw_weight=0.5, lr=0.05)
    assert sgd.history[-1].objective == pytest.approx(em.history[-1].objective, abs=2e-3)


def test_expected_counts_are_the_gradient():
    model, corpus = counted(TEXT)
    data = corpus.batch(model.vocab, model.tagset)
    (_, counts), _ = model.expected_counts(data, Plan(method="em"))
    sum(model.log_prob(sentence) for sentence in corpus).backward()
    expected = counts - counts.sum(0) * model.B[:-2, :-2].T
    torch.testing.assert_close(model.scorer.emissions.theta.grad, expected)


def test_a_tag_that_is_never_visited_keeps_its_row():
    model, _ = counted("a/X a/X\nb/Y c/Y\n", Smoothing(0, 0))
    a, b = model.A.clone(), model.B.clone()
    model.train(corpus_of("a a a\n"), method="em", iterations=3)
    torch.testing.assert_close((model.A[1], model.B[1]), (a[1], b[1]))
    assert model.A[0, 0] == pytest.approx(2 / 3)


def test_extending_keeps_what_was_learned():
    model, _ = counted(TEXT)
    odds = model.B[1, 1] / model.B[1, 4]
    model.extend(corpus_of("the yak naps\n"))
    assert model.B[1, 1] / model.B[1, 4] == pytest.approx(odds)
    assert model.tag([["the", "yak", "naps"]]) == [["D", "N", "V"]]


def test_a_file_named_three_times_counts_three_times():
    Path("x").write_text("a/X\n")
    Path("y").write_text("a/Y\n")
    corpus = TaggedCorpus("x", "y", "y", "y")
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.train(corpus, method="em", smoothing=Smoothing(0, 0))
    assert model.A[-1, :2].tolist() == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("method", ["em", "viterbi-em", "sgd", "mcem"])
def test_an_impossible_sentence_is_warned_of_and_tagged_sensibly(method, caplog, either_path):
    model, _ = counted(TEXT.replace("the bird sings\n", ""), Smoothing(0, 0))
    assert model.tag([["the", "zebra", "barks"]]) == [["D", "N", "V"]]
    assert "probability 0" in caplog.text
    model.train(corpus_of("the dog barks\nthe the\n"), method=method, iterations=2)
    assert "left out" in caplog.text
    assert not (model.A.isnan().any() or model.B.isnan().any())


def test_a_sentence_of_100_000_words_is_finite():
    model, _ = counted(TEXT)
    words = ["the", "dog", "chase", "the", "zebra", "chases"] * 16_667
    with torch.no_grad():
        assert -math.inf < model.log_prob(Sentence.padded((w, None) for w in words)) < -1e5
    assert model.tag([words]) == [["D", "N", "V"] * 33_334]


def test_matrices_can_be_assigned_or_are_refused():
    model, corpus = counted("a/X b/Y\n")
    model.A = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0], [0.25, 0.75, 0, 0]]
    model.B = torch.tensor([[1, 0, 0, 0, 0], [0.5, 0.5, 0, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]])
    model.updateAB()
    assert model.log_prob(next(iter(corpus)), corpus).exp().item() == pytest.approx(0.125)
    for wrong in torch.ones(2, 2), -model.A, torch.zeros(4, 4):
        with pytest.raises(TaggerError):
            model.A = wrong
    assert model.A[-1, 0] == pytest.approx(0.25)


def test_emissions_with_a_lexicon_follow_equations_17_to_19():
    corpus = corpus_of(TEXT)
    lexicon = torch.randn(len(corpus.vocab), 4)
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab, lexicon)
    model.train(corpus, iterations=2)
    frequencies = torch.from_numpy(model.word_counts.word_probabilities())
    scores = (lexicon[:-2].double() @ model.scorer.emissions.theta).exp() * frequencies[:, None]
    torch.testing.assert_close(model.B[:-2, :-2], (scores / scores.sum(0)).T)


def test_a_one_hot_lexicon_is_never_multiplied_out():
    corpus = corpus_of(TEXT)
    for lexicon in build_lexicon(corpus, one_hot=True), torch.eye(len(corpus.vocab)):
        assert HiddenMarkovModel(corpus.tagset, corpus.vocab, lexicon).config.lexicon is None


def test_awesome_reads_spelling_and_prunes_the_dictionary():
    corpus = TaggedCorpus("demosup")
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab, awesome=True)
    model.train(corpus)
    assert model.tag([["blorped"], ["blorpingly"]], "local") == [["V"], ["R"]]
    lattice = model.pruned(model.lattice(model.integerize([["the"]])))
    assert lattice.emissions.isfinite().sum() <= 3


def test_the_awesome_hmm_trained_in_stages_guesses_as_if_trained_at_once():
    staged, _ = counted(TEXT, awesome=True)
    at_once, corpus = counted(TEXT + "the/D yaks/N yawned/V\nthe/D elks/N jumped/V\n", awesome=True)
    staged.train(corpus, self_training=False)
    words = ["blorped", "blorks"]
    torch.testing.assert_close(staged.scorer.guesser(words), at_once.scorer.guesser(words))


@pytest.mark.parametrize(("optimizer", "lr"), [("natural", 0.5), ("adam", 0.05), ("sgd", 0.1)])
def test_training_ends_where_equation_14_is_flat(optimizer, lr):
    corpus = corpus_of(TEXT)
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.train(corpus, optimizer=optimizer, lr=lr, reg=0.5, raw_weight=1, iterations=300)
    penalty = 0.5 * sum(parameter.square().sum() for parameter in model.parameters())
    objective = sum(map(model.log_prob, corpus)) - penalty
    assert model.history[-1].objective == pytest.approx(-objective.item() / corpus.num_tokens())
    objective.backward()
    assert max(parameter.grad.abs().max() for parameter in model.parameters()) < 0.01


def test_a_plain_step_is_the_handouts():
    corpus = corpus_of(TEXT)
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.extend(corpus)
    sum(map(model.log_prob, corpus)).backward()
    expected = [p + 0.01 * (p.grad - 2 * 3 * p) for p in model.parameters()]
    model.scorer.zero_grad()
    model.train(corpus, optimizer="sgd", lr=0.01, reg=3, raw_weight=1, iterations=1)
    torch.testing.assert_close(list(model.parameters()), expected)


def test_a_loop_over_sentences_normalises_once_and_sees_every_change():
    model, corpus = counted(TEXT)
    calls, theta = [], model.scorer.emissions.theta
    model.scorer.register_forward_hook(lambda *_: calls.append(1))
    for sentence in corpus:
        model.viterbi_tagging(sentence)
        model.log_prob(sentence).backward()
    assert len(calls) == 1
    data = corpus.batch(model.vocab, model.tagset)
    total = model.log_probs(model.lattice(data, model.scorer()), data.tags).sum()
    torch.testing.assert_close(theta.grad, torch.autograd.grad(total, theta)[0])
    before = model.log_prob(sentence).item()
    theta.data += 0.1 * theta.grad  # which leaves the tensor's version number alone
    assert model.log_prob(sentence).item() != pytest.approx(before)
