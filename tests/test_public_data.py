"""Figures on the course's and other public corpora, where $TAGGER_DATA has them."""

from pathlib import Path

import pytest
from writers import write

from corpus import TaggedCorpus
from hmm import HiddenMarkovModel
from tagger.formats.find import find_data
from tagger.formats.reader import CorpusReader, ReadOptions

pytestmark = pytest.mark.usefixtures("public_data")

# Accuracy and log-probability, from an independent implementation of Gimpel's assignment.
DECODERS = {
    "local": (79.889, -186408.1),
    "greedy": (87.404, -166188.9),
    "beam --beam 1": (87.404, -166188.9),
    "greedy-rtl": (80.016, -176754.9),
    "beam --beam 2": (88.875, -164110.0),
    "beam --beam 5": (89.376, -163388.1),
    "beam --beam 50": (89.404, -163210.1),
    "viterbi": (89.412, -163206.9),
    "posterior": (89.443, -163459.7),
}


def test_the_courses_command(report):
    figures = report("endev --train ensup enraw")
    assert figures["tokens"] == {"all": 23949, "known": 21841, "seen": 594, "novel": 1514}
    assert figures["accuracy"]["all"] >= 94 and figures["accuracy"]["seen"] >= 68


@pytest.mark.accuracy
def test_the_awesome_hmm(report):
    figures = report("endev --train ensup enraw --awesome --confidence --html page.html")
    assert figures["accuracy"]["all"] >= 96.3 and figures["calibration"]["error"] <= 1
    assert (
        Path("page.html").stat().st_size < 3e6
        and b'"leftOut":{"all":0,' in Path("page.html").read_bytes()
    )


@pytest.mark.accuracy
@pytest.mark.parametrize(
    ("name", "column", "accuracy"), [("sk_snk", "xpos", 78), ("fi_tdt", "upos,feats", 84.5)]
)
def test_full_morphology(name, column, accuracy, report):
    line = f"{name}-ud-test.conllu --train {name}-ud-dev.conllu --column {column} -m m.pkl"
    figures = report(f"{line} --awesome")
    assert figures["accuracy"]["all"] >= accuracy and figures["candidates"]["gold_pruned"] < 6
    assert Path("m.pkl").stat().st_size < 5e6


@pytest.mark.accuracy
@pytest.mark.parametrize(("name", "words", "sentences"), [("sk_snk", 99.8, 76), ("zh_gsd", 75, 97)])
def test_a_learned_tokenizer(name, words, sentences, report):
    line = f"{name}-ud-test.conllu --train {name}-ud-dev.conllu --tokenizer --format text -m m.pkl"
    scores = report(line)["splitting"]
    assert scores["words"] >= words and scores["sentences"] >= sentences


@pytest.mark.accuracy
def test_the_rules_on_english(report):
    line = "en_ewt-ud-dev.conllu --train en_ewt-ud-train.conllu --format text"
    scores = report(line)["splitting"]
    assert scores["words"] >= 97.3 and scores["sentences"] >= 83


def test_the_rules_follow_the_courses_english(command):
    Path("text").write_text("Ms. Ode won't pay $4.50.")
    out = command("text --train ensup --format text -o -").out
    assert out == "Ms./N Ode/N wo/M n't/R pay/V $/$ 4.50/C ./.\n"


@pytest.mark.parametrize("name", ["enraw", "czraw", "ensup4k", "cztest", "wnut17train.conll"])
def test_a_corpus_is_not_split_again(name):
    reading = ReadOptions("text", encoding="iso-8859-2")
    assert "running" not in str(CorpusReader(find_data(name), reading).layout)


@pytest.mark.accuracy
def test_the_decoding_assignment(report):
    smoothing = "--transition-lambda 0.1 --emission-lambda 0.001"
    figures = report(f"en_ewt.dev --train en_ewt.train --method em {smoothing} -m m.pkl")
    assert round(figures["log_prob"]["gold"]) == -169936
    model = HiddenMarkovModel.load("m.pkl")
    tag, word = model.tagset.index, model.vocab.index
    found = model.A[-1, tag("PRP")], model.A[-1, tag("NNP")], model.B[tag("JJ"), word("other")]
    assert [round(p.item(), 6) for p in found] == [0.224506, 0.115963, 0.023069]
    for decoder, (accuracy, log_prob) in DECODERS.items():
        figures = report(f"en_ewt.dev -m m.pkl --decoder {decoder}")
        assert round(figures["accuracy"]["all"], 3) == accuracy
        assert figures["log_prob"]["predicted"] == pytest.approx(log_prob, abs=0.06)


def test_the_vertical_copies_give_the_same_report(report):
    assert report("entest --train entrain") == report("endev --train ensup")


def test_czech_in_latin_2_is_read_right():
    corpus = TaggedCorpus("cztest", options=ReadOptions(encoding="iso-8859-2"))
    assert {"Samozřejmě", "našeho", "však"} <= set(corpus.vocab)
    assert sum(len(sentence.words) for sentence in corpus.passages) == 37846


def test_wnut_has_its_published_number_of_sentences():
    assert len(TaggedCorpus("wnut17train.conll")) == 3394


@pytest.mark.accuracy
def test_wnut_scores_alike_in_every_layout_and_with_a_stray_tag(report):
    corpora = {"train": "wnut17train.conll", "dev": "emerging.dev.conll"}
    texts = {
        n: [list(zip(s.words, s.tags)) for s in TaggedCorpus(f).passages]
        for n, f in corpora.items()
    }

    def f1(layout):
        for name, sentences in texts.items():
            Path(name).write_text(write(layout, sentences), encoding="utf-8")
        figures = report("dev --train train --awesome")
        assert figures["scheme"] == "BIO" and figures["tokens"]["all"] == 15733
        return figures["entities"]["f1"]

    usual = report("{dev} --train {train} --awesome".format_map(corpora))["entities"]["f1"]
    assert (
        usual > 15 and [f1(layout) for layout in ("commas", "quoted tabs", "jsonl")] == [usual] * 3
    )
    texts["train"].append([("Rome", "S-location")])
    assert f1("columns") == pytest.approx(usual, abs=1)
