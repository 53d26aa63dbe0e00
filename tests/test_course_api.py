"""The names that the course's scripts import."""

import math
import re
from itertools import islice
from pathlib import Path

import pytest
import torch
from kinds import TEXT, corpus_of

import logsumexp_safe  # noqa: F401
from corpus import BOS_TAG, BOS_WORD, EOS_TAG, EOS_WORD, OOV_WORD, TaggedCorpus, sentence_str
from crf import ConditionalRandomField
from eval import (
    eval_tagging,
    evaluate,
    model_cross_entropy,
    model_error_rate,
    tagger_write_output,
    viterbi_error_rate,
)
from hmm import HiddenMarkovModel
from integerize import Integerizer
from lexicon import build_lexicon


def test_integerizer():
    names = Integerizer("abca")
    assert (len(names), names[1], names.index("z"), names.index("z", add=True)) == (3, "b", None, 3)
    names.update("zy")
    assert names == Integerizer("abczy") and "y" in names


def test_a_corpus():
    corpus = corpus_of("a/X b\n\na c/Y\n", vocab_threshold=2)
    assert list(corpus.vocab) == ["a", OOV_WORD, EOS_WORD, BOS_WORD]
    assert list(corpus.tagset) == ["X", "Y", EOS_TAG, BOS_TAG]
    first = next(corpus.get_sentences())
    assert first == [(BOS_WORD, BOS_TAG), ("a", "X"), ("b", None), (EOS_WORD, EOS_TAG)]
    assert corpus.integerize_sentence(first) == [(3, 3), (0, 0), (1, None), (2, 2)]
    assert (str(first), sentence_str(first.desupervise())) == ("a/X b", "a b")
    assert not first.is_supervised()
    assert (len(corpus), corpus.num_tokens(), len(list(corpus.get_tokens()))) == (2, 6, 6)
    assert len(list(islice(corpus.draw_sentences_forever(), 5))) == 5


@pytest.mark.parametrize("kind", [HiddenMarkovModel, ConditionalRandomField])
@pytest.mark.without_extras
def test_the_courses_script(kind, capsys):
    torch.manual_seed(0)
    sup = TaggedCorpus(Path("icsup"), add_oov=False)
    dev = TaggedCorpus("icdev", tagset=sup.tagset, vocab=sup.vocab)
    arguments = {"rnn_dim": 0} if kind is ConditionalRandomField else {}
    model = kind(
        sup.tagset, sup.vocab, build_lexicon(sup, one_hot=True), unigram=False, **arguments
    )
    model.train(
        corpus=sup, loss=lambda m: model_cross_entropy(m, sup), tolerance=1e-2, minibatch_size=10,
        evalbatch_size=100, lr=0.05, reg=0.0, save_path=Path("m.pkl"),
    )  # fmt: skip
    model = kind.load(Path("m.pkl"))
    model.updateAB()
    model.printAB()
    assert "BOS" in capsys.readouterr().out
    gold = next(iter(dev))
    tagged = model.viterbi_tagging(gold.desupervise(), dev)
    counts = eval_tagging(tagged, gold, sup.vocab)
    error = model_error_rate(model, dev, sup.vocab)
    assert error == viterbi_error_rate(model, dev) == pytest.approx(1 - counts["NUM", "ALL"] / 33)
    assert error < 0.3 and model.posterior_tagging(gold, dev).is_supervised()
    assert model_cross_entropy(model, dev) == pytest.approx(-model.log_prob(gold, dev).item() / 34)
    assert len(model.tag([["7"]])[0]) == 1  # a novel word, with no OOV to stand for it
    tagger_write_output(model, dev, Path("out"))
    assert Path("out").read_text() == f"{tagged}\n"


def ice_cream_hmm():
    sup = TaggedCorpus("icsup", add_oov=False)
    return HiddenMarkovModel(sup.tagset, sup.vocab), sup


@pytest.mark.parametrize("rows", [2, 4])
def test_b_needs_no_columns_for_eos_and_bos(rows):
    hmm, sup = ice_cream_hmm()
    hmm.B = torch.tensor([[0.7, 0.2, 0.1], [0.1, 0.2, 0.7], [0, 0, 0], [0, 0, 0]][:rows])
    hmm.A = torch.tensor([[0.8, 0.1, 0.1, 0], [0.1, 0.8, 0.1, 0], [0, 0, 0, 0], [0.5, 0.5, 0, 0]])
    diary = next(iter(TaggedCorpus("icraw")))
    assert f"{hmm.logprob(diary, sup).exp().item():.4e}" == "9.1276e-19"


def test_later_editions_train_by_em_with_lambda():
    hmm, sup = ice_cream_hmm()
    hmm.train(corpus=sup, loss=lambda m: model_cross_entropy(m, sup), λ=1, tolerance=1e-4)
    assert hmm.B[0, :3].tolist() == pytest.approx([15 / 23, 5 / 23, 3 / 23])


@pytest.mark.parametrize("kind", [HiddenMarkovModel, ConditionalRandomField])
def test_later_editions_spellings(kind, caplog, capsys):
    caplog.set_level("INFO")
    sup = TaggedCorpus("icsup")
    lexicon = build_lexicon(sup, problex=True)
    assert torch.equal(lexicon, build_lexicon(sup, log_counts=True))
    model = kind(sup.tagset, sup.vocab, lexicon)
    model.train(sup, minibatch_size=1, max_steps=6, eval_interval=3, save_path="m.pkl")
    assert [evaluation.passes for evaluation in model.history] == [0, 0.75, 1.5]
    model = kind.load("m.pkl", gpu=False)
    viterbi_error_rate(model, sup, show_cross_entropy=True)
    assert f"cross-entropy: {model_cross_entropy(model, sup):.4f}" in caplog.text
    model.printAB()
    assert ("no A or B" if model.conditional else "BOS") in capsys.readouterr().out
    tagger_write_output(lambda sentence: model.posterior_tagging(sentence, sup), sup, "out")
    assert Path("out").read_text() == "".join(f"{model.posterior_tagging(s)}\n" for s in sup)


def test_the_flag_lambda(report):
    assert report("icdev -t icsup -λ 2") == report("icdev -t icsup --lambda 2")


def test_word_classes_and_perplexity_follow_section_i():
    sup, both = corpus_of("the/D dog/N\n"), corpus_of(TEXT)
    dev = corpus_of("the/D bird/N yawns/V\n", tagset=both.tagset, vocab=both.vocab)
    gold = next(iter(dev))
    counts = eval_tagging(gold, gold, sup.vocab)
    assert [counts["DENOM", kind] for kind in ("ALL", "KNOWN", "SEEN", "NOVEL")] == [3, 1, 1, 1]
    model = HiddenMarkovModel(both.tagset, both.vocab)
    model.start(both)
    report, a, b = evaluate(model, dev).report(), model.A, model.B
    assert report["tokens"] == {"all": 3, "known": 1, "seen": 1, "novel": 1}
    assert report["perplexity"]["seen"] == pytest.approx(
        1 / (a[0, 1] * b[1, both.vocab.index("bird")])
    )
    assert report["perplexity"]["all"] == pytest.approx(math.exp(-model.log_prob(gold).item() / 4))


def test_safe_inf_gives_a_zero_gradient_and_changes_nothing_else():
    for add in (
        lambda x, **safe: torch.logsumexp(x, 0, **safe),
        lambda x, **safe: x.logsumexp(dim=0, **safe),
        lambda x, **safe: torch.logaddexp(x[0], x[1], **safe),
        lambda x, **safe: x[0].logaddexp(x[1], **safe),
    ):
        x = torch.tensor([[-math.inf, 0.0], [-math.inf, 0.0]], requires_grad=True)
        assert torch.equal(add(x, safe_inf=True), add(x))
        assert torch.autograd.grad(add(x, safe_inf=True).sum(), x)[0].tolist() == [[0, 0.5]] * 2
        assert torch.autograd.grad(add(x).sum(), x)[0].isnan().any()


@pytest.mark.parametrize(
    ("kind", "attributes", "choices", "optimizer"),
    [
        (HiddenMarkovModel, {"log_counts": True}, {"lr": 1e-4}, "sgd"),
        (HiddenMarkovModel, {"log_counts": True}, {"lr": 1e-3}, "adam"),
        (HiddenMarkovModel, {"log_counts": True}, {"lr": 1e-4, "optimizer": "adam"}, "adam"),
        (HiddenMarkovModel, {"log_counts": True}, {"lr": 1e-4, "minibatch_size": 500}, "adam"),
        (HiddenMarkovModel, {"one_hot": True}, {"lr": 1e-4}, "adam"),
        (HiddenMarkovModel, {"affixes": True}, {"lr": 1e-4}, "adam"),
        (HiddenMarkovModel, {"affixes": True, "log_counts": True}, {"lr": 1e-4}, "sgd"),
        (HiddenMarkovModel, None, {"lr": 1e-4}, "adam"),
        (ConditionalRandomField, {"log_counts": True}, {"lr": 1e-4}, "sgd"),
        (ConditionalRandomField, {"log_counts": True}, {}, "adam"),
    ],
)
def test_the_courses_rate_gets_plain_steps_and_the_log_says_so(
    kind, attributes, choices, optimizer, caplog
):
    caplog.set_level("INFO")
    sup = TaggedCorpus("icsup")
    model = kind(sup.tagset, sup.vocab, attributes and build_lexicon(sup, **attributes))
    model.train(sup, iterations=1, **choices)
    assert f'optimizer="{optimizer}"' in caplog.text


@pytest.mark.accuracy
def test_the_courses_own_call_learns(public_data):
    torch.manual_seed(0)
    sup = TaggedCorpus("ensup")
    dev = TaggedCorpus("endev", tagset=sup.tagset, vocab=sup.vocab)
    lexicon = build_lexicon(sup, embeddings_file="words-gs-50.txt")
    hmm = HiddenMarkovModel(sup.tagset, sup.vocab, lexicon)
    hmm.train(
        corpus=sup, loss=lambda model: model_cross_entropy(model, sup), minibatch_size=30,
        evalbatch_size=10000, lr=0.0001, reg=1, max_steps=20000,
    )  # fmt: skip
    assert viterbi_error_rate(hmm, dev) <= 0.24


def test_the_courses_functions_log_their_results_and_the_command_does_not(caplog, command):
    corpus_of(TEXT)
    dev = corpus_of("the/D bird/N yawns/D\ndogs/N nap/V\n", "dev")
    assert not re.search("accuracy:|cross-entropy:", command("dev -t text -m m.pkl").err)
    model = HiddenMarkovModel.load("m.pkl")
    caplog.set_level("INFO")
    caplog.clear()
    viterbi_error_rate(model, dev)
    viterbi_error_rate(model, dev, known_vocab={"the", "bird", "dogs", "nap"})
    nats = model_cross_entropy(model, dev)
    assert caplog.messages == [
        "accuracy: all 80.00%, known 100.00%, seen 100.00%, novel 0.00%",
        "accuracy: all 80.00%, known 100.00%, seen -, novel 0.00%",
        f"cross-entropy: {nats:.4f} nats per token (perplexity {math.exp(nats):.3f})",
    ]


@pytest.mark.parametrize("flags", ["", "--crf --iterations 1", "--model-class subclasses:HandHMM"])
def test_an_infinite_perplexity_has_that_of_the_other_sentences_beside_it(flags, report, command):
    corpus_of(TEXT)
    Path("good").write_text(good := "the/D bird/N yawns/V\ndogs/N nap\n")
    Path("bad").write_text(f"wow/U the/D dog/N\n{good}the/D yak/X\n")
    expected = report(f"good -t text -m m.pkl {flags}")
    line = f"bad -m m.pkl {flags.replace('--iterations 1', '')}"
    figures = report(line)
    assert "finite_perplexity" not in expected and figures["perplexity"]["all"] is None
    others = expected["perplexity"] | {"sentences_left_out": 2}
    assert figures["finite_perplexity"] == pytest.approx(others, rel=1e-5)
    table = command(line).out
    assert "without 2 sentences" in table and re.search(rf"inf +{others['all']:.3f}\n", table)


def test_so_has_the_logs(caplog):
    caplog.set_level("INFO")
    hmm, _ = ice_cream_hmm()
    nats = model_cross_entropy(hmm, corpus_of("1/C 3/H\n"))
    assert model_cross_entropy(hmm, corpus_of("1/C 3/H\n2/Warm\n")) == math.inf
    assert f"without 1 sentence of probability 0: {nats:.4f} nats" in caplog.messages[-1]
