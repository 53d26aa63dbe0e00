"""What a subclass overrides is what runs: in training, in `eval` and in the command."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import torch
from kinds import SENTENCES, TEXT, corpus_of
from subclasses import (
    CALLS,
    AllNouns,
    HandCRF,
    HandHMM,
    PassingCRF,
    PassingHMM,
    TemperedCRF,
    TemperedHMM,
    built,
    overriding,
)

from corpus import Sentence
from crf import ConditionalRandomField as CRF
from eval import evaluate, model_cross_entropy, model_error_rate, write_tagging
from hmm import HiddenMarkovModel as HMM
from lexicon import build_lexicon
from tagger.options import TrainOptions
from tagger.workflows.train import train

DEV = "the/D bird/N naps/V\nzebras/N bark\n"


@pytest.fixture
def corpus():
    CALLS.clear()
    return corpus_of(TEXT)


def figures(model):
    report = evaluate(model, corpus_of(DEV, "dev")).report()
    tables = [report[key] for key in ("accuracy", "perplexity", "log_prob")]
    return [report["untagged_perplexity"], *(v for table in tables for v in table.values())]


@pytest.mark.parametrize(
    ("kind", "stock", "choices"),
    [
        (PassingHMM, HMM, {"optimizer": "sgd"}),
        (PassingHMM, HMM, {"method": "em"}),
        (HandHMM, HMM, {"optimizer": "adam"}),
        (HandHMM, HMM, {"method": "em"}),
        (PassingCRF, CRF, {"optimizer": "sgd"}),
        (HandCRF, CRF, {"optimizer": "sgd"}),
    ],
)
def test_the_same_sums_by_sentence_train_the_same_model(kind, stock, choices, corpus):
    models = []
    for one in kind, stock:
        model = built(one, corpus)
        model.extend(corpus)
        if one.conditional:  # which words hide depends on how they are batched
            model.scorer.emissions.hiding = 0
        model.train(corpus, iterations=3, minibatch_size=100, **choices)
        models.append(model)
    own, usual = models
    assert CALLS["log_forward"] >= 3 * 7
    torch.testing.assert_close(own.A, usual.A, atol=1e-5, rtol=1e-4)
    torch.testing.assert_close(own.B, usual.B, atol=1e-5, rtol=1e-4)
    assert figures(own) == pytest.approx(figures(usual), rel=1e-4, nan_ok=True)


def test_an_e_step_by_hand_matches_the_spreadsheet(report):
    CALLS.clear()
    line = "--method em --lambda 0 -m m.pkl --model-class subclasses:HandHMM"
    report(f"icdev --train icsup {line}")
    perplexity = report(f"icraw --train icraw --iterations 10 {line}")["perplexity"]["all"]
    assert perplexity == pytest.approx(2.82707697624, abs=1e-10) and CALLS["with gradient"] >= 10


@pytest.mark.parametrize("kind", [PassingHMM, PassingCRF])
def test_each_function_of_eval_calls_the_overrides(kind, corpus):
    model = built(kind, corpus)
    scoring = {"log_prob": 8, "log_forward": 16 if kind.conditional else 8}
    for use, expected in [
        (lambda: model_cross_entropy(model, corpus), scoring),
        (lambda: model_error_rate(model, corpus), {"viterbi_tagging": 8}),
        (lambda: write_tagging(model, corpus, "out"), {"viterbi_tagging": 8}),
        (lambda: model.tag(SENTENCES, "posterior"), {"posterior_tagging": 4}),
        (
            lambda: model.logprob([("the", "D")]),
            {"log_prob": 1, "log_forward": 1 + kind.conditional},
        ),
    ]:
        CALLS.clear()
        use()
        assert 1 <= CALLS.pop("updateAB") <= 2  # for each batch, and not for each sentence
        assert expected == CALLS


@pytest.mark.parametrize(
    "flags", ["", "--method em", "--method mcem", "--method viterbi-em", "--awesome", "--problex"]
)
def test_the_command_trains_and_tags_through_the_overrides(flags, corpus, command):
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        original = PassingHMM.log_forward
        patch.setattr(
            PassingHMM,
            "log_forward",
            lambda self, s, c: seen.append(torch.is_grad_enabled()) or original(self, s, c),
        )
        result = command(f"text -t text --iterations 1 --model-class subclasses:PassingHMM {flags}")
    assert result.status == 0 and "a sentence at a time" in result.err
    assert any(seen) == (flags != "--method viterbi-em") and CALLS["viterbi_tagging"] >= 8


def test_a_model_that_overrides_nothing_is_never_run_by_sentence(corpus, monkeypatch):
    class Plain(HMM):
        pass

    monkeypatch.setattr("tagger.subclassing.by_sentence._sentences", pytest.fail)
    model = train(corpus, TrainOptions(model_class=Plain), dev=corpus)
    assert type(model) is Plain and figures(model) == pytest.approx(
        figures(train(corpus, dev=corpus)), nan_ok=True
    )


def test_an_override_of_viterbi_decides_the_tags_and_sees_no_gold(corpus, report, command):
    line = "text -t text --model-class subclasses:AllNouns"
    assert report(line)["accuracy"]["all"] == pytest.approx(100 * 7 / 19)
    assert Path("text.output").read_text().startswith("the/N dog/N barks/N\n")
    assert "--nbest does not call your viterbi_tagging" in command(f"{line} --nbest 2").err
    model = AllNouns.load("text.pkl")
    assert HMM.viterbi_tagging(model, [("the", None), ("dog", None)])[1] == ("the", "D")
    assert model.tag_text("the dog")[0][0].tag == model.confidence([["the"]])[0][0][0] == "N"


def test_an_override_may_use_the_methods_that_call_it(corpus):
    class Reversed(HMM):
        def viterbi_tagging(self, sentence, corpus=None):
            words = [word for word, _ in sentence[1:-1]]
            return Sentence.padded(zip(words, self.tag([words])[0][::-1]))

    model = train(corpus, TrainOptions(model_class=Reversed))
    assert model.tag([["the", "dog"]]) == [["N", "D"]]
    assert (
        str(model.viterbi_tagging(Sentence.padded([("the", None), ("dog", None)]))) == "the/N dog/D"
    )


def test_a_method_that_is_replaced_later_or_has_a_later_name_counts(corpus):
    class Later(HMM):
        def logprob(self, sentence, corpus=None):
            return super().logprob(sentence, corpus) - 1

    plain, later, patched = built(HMM, corpus), built(Later, corpus), built(HMM, corpus)
    patched.log_forward = lambda s, c: HMM.log_forward(patched, s, c) - 1
    expected = model_cross_entropy(plain, corpus) + len(corpus) / corpus.num_tokens()
    for model in later, patched:
        assert model_cross_entropy(model, corpus) == pytest.approx(expected)
        perplexity = evaluate(model, corpus).report()["perplexity"]
        assert perplexity["all"] == pytest.approx(math.exp(expected))
        assert math.isnan(perplexity["known"])  # as the override cannot be shared among the words


@pytest.mark.parametrize("kind", [TemperedHMM, TemperedCRF])
def test_what_updateAB_leaves_is_used_and_trained_but_never_compounds(kind, corpus):
    model, plain = built(kind, corpus), built(kind.__bases__[1], corpus)
    expected = plain.A**1.5 / (plain.A**1.5).sum(-1, keepdim=True)
    for _ in range(2):
        model.updateAB()
        torch.testing.assert_close(model.A, expected.nan_to_num())
    d, n, eos, bos = 0, 1, -2, -1
    words = [model.vocab.index(word) for word in ("the", "dog")]
    path = expected[bos, d] * expected[d, n] * expected[n, eos] * plain.B[[d, n], words].prod()
    total = model.log_forward([("the", "D"), ("dog", "N")])
    assert total.item() == pytest.approx(path.log().item(), abs=1e-5)
    model.train(corpus, iterations=5)
    assert model.power.item() != 1.5 and model.power.isfinite()


def test_updateAB_may_mask_a_b_that_comes_from_a_lexicon(corpus):
    class NoVerbs(HMM):
        def __init__(self, *args):
            super().__init__(*args)
            self.mask = torch.ones_like(self.B)
            self.mask[self.tagset.index("V"), self.vocab.index("chase")] = 0

        def updateAB(self):
            super().updateAB()
            self.B *= self.mask

    model = NoVerbs(corpus.tagset, corpus.vocab, build_lexicon(corpus, log_counts=True))
    model.train(corpus_of("dogs/N nap/V\ncats chase\n", "other"), iterations=5)
    assert model.marginals([["dogs", "chase"]])[0][1]["V"] == 0
    assert all(parameter.isfinite().all() for parameter in model.parameters())


def test_threads_do_not_share_their_calls(corpus):
    model = built(PassingHMM, corpus)
    with ThreadPoolExecutor(4) as pool:
        assert len(set(map(str, pool.map(model.tag, [SENTENCES] * 20)))) == 1
    assert CALLS["viterbi_tagging"] == 80


@pytest.mark.parametrize(("name", "other"), [("logprob", "log_prob"), ("log_prob", "logprob")])
def test_one_name_of_log_prob_may_call_the_other(name, other, corpus):
    shim = overriding(name, lambda m, s, c=None: getattr(m, other)(s, c) - 1)
    model, plain, sentence = built(shim, corpus), built(HMM, corpus), [("the", "D")]
    assert model.log_prob(sentence) == model.logprob(sentence) == plain.log_prob(sentence) - 1
