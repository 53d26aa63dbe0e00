"""--states: an HMM from no tags at all."""

import re
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import v_measure_score
from sklearn.metrics.cluster import contingency_matrix

from corpus import TaggedCorpus
from eval import evaluate
from hmm import HiddenMarkovModel
from model import Model
from tagger.batch import Batch, offsets_of, tag_ngrams
from tagger.reports.classes import many_to_one, v_measure
from tagger.training.clustering import Clustering
from tagger.workflows.induce import induce, with_classes

TAGGED = "".join(
    f"{article}/D {noun}/N {verb}/V\n"
    for article in ("the", "a")
    for noun in ("cat", "dog", "hen")
    for verb in ("ran", "sat")
)


@pytest.fixture(autouse=True)
def _files():
    Path("tagged").write_text(TAGGED)
    Path("raw").write_text(re.sub("/.", "", TAGGED))


@pytest.mark.parametrize("flags", ["", "-a", "--init random --seed 1"])
def test_the_smallest_case(flags, command):
    Path("raw").write_text("up up up\nlo lo lo\n")
    out = command(f"raw -t raw --states 2 {flags}").out
    lines = Path("raw.output").read_text().splitlines()
    up, lo = (set(re.findall(r"/(\w+)", line)) for line in lines)
    assert len(up) == len(lo) == 1 and up != lo
    assert re.search(rf"^{up.pop()} +3  up$", out, re.MULTILINE) and "many-to-one" not in out


def test_the_report_and_the_saved_model(report, command):
    figures = report("tagged -t raw --states 3")
    assert figures["many_to_one"] == figures["v_measure"] == pytest.approx(100)
    words = {one["gold"]: set(one["words"]) for one in figures["classes"]}
    assert words == {"D": {"the", "a"}, "N": {"cat", "dog", "hen"}, "V": {"ran", "sat"}}
    assert figures["accuracy"]["all"] is None and figures["tokens"]["seen"] == 36
    assert report("tagged -m tagged.pkl") == figures
    result = command("tagged -t raw --states 3 -m tagged.pkl")
    assert "many-to-one accuracy 100.00, V-measure 100.00" in result.out
    assert "warning" not in result.err and "restart" not in result.err
    assert report("raw -m tagged.pkl")["many_to_one"] is None

    rows = (line.replace("/", "\t").replace(" ", "\n") for line in TAGGED.splitlines())
    Path("table").write_text("\n\n".join(rows) + "\n")
    assert report("table -m tagged.pkl")["many_to_one"] == 100


@pytest.mark.without_extras
def test_the_likeliest_restart_is_kept_and_finds_the_weather(command):
    result = command("icdev -t icraw --states 2")
    costs = [float(cost) for cost in re.findall(r"of 15: training loss ([\d.]+) nats", result.err)]
    kept = int(re.search(r"keeping restart (\d+)", result.err)[1])
    assert costs[kept - 1] == min(costs) < max(costs) - 0.05
    assert min(costs) == pytest.approx(np.log(2.827), abs=1e-3)  # where the spreadsheet ends
    assert "many-to-one accuracy 100.00" in result.out


def test_gold_tags_choose_nothing_and_the_seed_does(command):
    Path("wrong").write_text(TAGGED.replace("cat/N", "cat/V"))

    def tables(line):
        result = command(f"{line} --states 4 --save_path m.pkl")
        assert ("ignoring the training files' tags" in result.err) == ("-t raw" not in line)
        return Model.load("m.pkl").B

    usual = tables("raw -t raw")
    assert torch.equal(usual, tables("wrong -t tagged"))
    assert not torch.equal(usual, tables("raw -t raw --seed 1"))


def test_classes_have_no_table_of_errors(command):
    result = command("tagged -t raw --states 2 --errors 3")
    assert "ignoring --errors" in result.err and "errors" not in result.out


def test_spelling_sorts_words_whose_contexts_are_alike():
    stems = [a + b for a in "bcdfgh" for b in "aeiou"]
    Path("alone").write_text("".join(f"{s}ing/V\n{s.title()}ton/N\n" for s in stems))

    def score(**kind):
        torch.manual_seed(0)
        text = with_classes(corpus := TaggedCorpus("alone"), 2)
        model = HiddenMarkovModel(text.tagset, text.vocab, **kind)
        induce(model, text)
        model.train(text)
        return evaluate(model, corpus).report()["many_to_one"]

    assert score(awesome=True) == 100 and score(awesome=True, ablate=["spelling"]) < 70


@pytest.mark.parametrize("flags", ["1", "9 -a", "3 --order 0", "3 --method sgd", "101 -a"])
@pytest.mark.without_extras
def test_other_sizes_and_kinds(flags, report):
    figures = report(f"tagged -t raw --iterations 1 --states {flags}")
    assert sum(one["tokens"] for one in figures["classes"]) == 36
    assert figures["many_to_one"] == pytest.approx(100 / 3 if flags == "1" else 100)


@pytest.mark.parametrize(
    "flags", ["--states 0", "--crf", "--encoder e", "--problex", "--loss viterbi_error"]
)
def test_what_does_not_go_with_it(flags, refusal):
    assert flags.split()[0] in refusal(f"tagged -t raw --states 2 {flags}", 2)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=30))
def test_the_scores_agree_with_scikit_learn(pairs):
    classes, tags = zip(*pairs)
    table = contingency_matrix(classes, tags)
    assert v_measure(table) == pytest.approx(v_measure_score(tags, classes), abs=1e-9)
    best = sum(max(pairs.count((c, t)) for t in tags) for c in set(classes))
    assert many_to_one(table) == pytest.approx(best / len(pairs))


@given(st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=6), min_size=1, max_size=5))
def test_a_moves_gain_is_the_change_in_log_likelihood(sentences):
    words, k = np.concatenate(sentences), 3
    text = Batch(words, np.full(len(words), -1), offsets_of(list(map(len, sentences))))

    def log_likelihood(classes):
        before, after = tag_ngrams(tags := classes[words], text.offsets, k, 1)
        moves = [
            ((before == s) & (after == t)).sum() / (before == s).sum()
            for s, t in zip(before, after)
        ]
        return np.log(moves).sum() + sum(
            np.log((words == w).sum() / (tags == t).sum()) for w, t in zip(words, tags)
        )

    clustering = Clustering(text, k, np.zeros((5, 0), np.int64))
    classes, word = clustering.run(np.random.default_rng(0)), words[0]
    group = slice(clustering.ranks[word], clustering.ranks[word] + 1)
    clustering._count(group, -1)
    totals = [log_likelihood(np.where(np.arange(5) == word, c, classes)) for c in range(k)]
    assert np.ptp(clustering._context_gains(group)[0] - totals) < 1e-9
