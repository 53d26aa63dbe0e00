"""What a subclass overrides is what runs: in training, in `eval` and in the command."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import torch
from kinds import SENTENCES, TEXT, corpus_of
from subclasses import (
    CALLS,
    AllNouns,
    HandCRF,
    HandHMM,
    LengthCRF,
    LengthHMM,
    PassingCRF,
    PassingHMM,
    TemperedCRF,
    TemperedHMM,
)
from torch import nn

from corpus import Sentence, TaggedCorpus
from crf import ConditionalRandomField as CRF
from eval import evaluate, model_cross_entropy, model_error_rate, write_tagging
from hmm import HiddenMarkovModel as HMM
from lexicon import build_lexicon
from tagger.errors import TaggerError
from tagger.options import TrainOptions
from tagger.workflows.train import train

DEV = "the/D bird/N naps/V\nzebras/N bark\n"


@pytest.fixture
def corpus():
    CALLS.clear()
    return corpus_of(TEXT)


def built(kind, corpus, **keywords):
    torch.manual_seed(0)
    if kind.conditional:
        keywords = {"rnn_dim": 0, **keywords}
    return kind(corpus.tagset, corpus.vocab, **keywords)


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


# Parameters, the bonus and the penalty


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


# Mistakes


@pytest.mark.parametrize("choices", [{"method": "em"}, {"optimizer": "natural"}, {}])
def test_a_gradient_of_nan_is_explained(choices, corpus):
    model = built(HandHMM, corpus)
    model.safe = False
    with pytest.raises(TaggerError, match="pass safe_inf=True"):
        model.train(corpus, iterations=1, **choices)


def returning(name, function):
    return type("Mistaken", (HMM,), {name: function})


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
    model = built(returning(name, function), corpus)
    with pytest.raises(TaggerError, match=message):
        model.train(corpus, lambda m: model_error_rate(m, corpus), iterations=1)


def test_a_name_that_the_model_needs_cannot_be_taken():
    model = built(HMM, TaggedCorpus("icsup"))
    with pytest.raises(TaggerError, match="self.allowed of its own"):
        model.allowed = {"1": {"C"}}


@pytest.mark.parametrize(("name", "other"), [("logprob", "log_prob"), ("log_prob", "logprob")])
def test_one_name_of_log_prob_may_call_the_other(name, other, corpus):
    shim = returning(name, lambda m, s, c=None: getattr(m, other)(s, c) - 1)
    model, plain, sentence = built(shim, corpus), built(HMM, corpus), [("the", "D")]
    assert model.log_prob(sentence) == model.logprob(sentence) == plain.log_prob(sentence) - 1


def only_d_for(*chosen):
    def emission_bonus(self, words, counts):
        allowed = [[tag == "D" or word not in chosen for tag in self.tags] for word in words]
        return torch.tensor(allowed).log()

    return {"emission_bonus": emission_bonus}


def test_a_crf_learns_from_the_sentences_that_its_bonus_allows(corpus, caplog):
    model = train(
        corpus, TrainOptions(model_class=type("C", (CRF,), only_d_for("cats")), rnn_dim=0)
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

    options = TrainOptions(model_class=returning("train", keeping_corpus))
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
        train(corpus, TrainOptions(model_class=returning("train", lambda m, corpus, loss: None)))
