"""--score for a class: --align, --table, saved models, and files that must not stop the rest."""

import csv
import gzip
import json
import os
import pickle
import random
import signal
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from treebanks import conllu, spanish
from writers import read, write

from tagger.model import Model
from tagger.errors import TaggerError
from tagger.formats.aligning_partly import partly_aligned
from tagger.formats.find import find_data
from tagger.system import workers

CLITICS = ("n't", "'s")
needs_forks = pytest.mark.skipif(not workers.can_fork(), reason="a model runs in this process")


def sentences_in(name):
    lines = find_data(name).read_text(encoding="utf-8").splitlines()
    return [[tuple(token.rsplit("/", 1)) for token in line.split()] for line in lines if line]


# Each fault takes and gives sentences of (word, tag, place). The place is that of the gold word
# that the token answers for, or None, and so gives a count that owes nothing to any alignment.


def lost_lines(sentences, draw, vocabulary):
    return [one for one in sentences if draw.random() > 0.15]


def cut_short(sentences, draw, vocabulary):
    return [*sentences[: len(sentences) // 3], sentences[len(sentences) // 3][:4]]


def joined_clitics(sentences, draw, vocabulary):
    result = []
    for sentence in sentences:
        result.append([])
        for word, tag, place in sentence:
            if word in CLITICS and result[-1]:
                result[-1][-1] = result[-1][-1][0] + word, result[-1][-1][1], None
            else:
                result[-1].append((word, tag, place))
    return result


def lower_case(sentences, draw, vocabulary):
    return [[(word.lower(), *rest) for word, *rest in one] for one in sentences]


def oov(sentences, draw, vocabulary):
    return [[(w if w in vocabulary else "OOV", *rest) for w, *rest in one] for one in sentences]


def boundaries(sentences, draw, vocabulary):
    return [[("BOSW", "BOS", None), *one, ("EOSW", "EOS", None)] for one in sentences]


def sorted_by_length(sentences, draw, vocabulary):
    return sorted(sentences, key=len)


def logged(sentences, draw, vocabulary):
    line = [("epoch", "N", None), ("3", "C", None), ("loss", "N", None), ("0.25", "C", None)]
    return [line, *sentences[:7], line, *sentences[7:]]


FAULTS = [
    [], [lost_lines], [cut_short], [joined_clitics], [lower_case], [oov], [boundaries],
    [sorted_by_length], [logged], [lost_lines, oov], [joined_clitics, lower_case],
    [oov, boundaries], [lost_lines, joined_clitics, lower_case, boundaries],
]  # fmt: skip


def figures(answers, gold, classes):
    """`answers` has a tag for some places of the gold's words."""
    sizes = Counter(classes)
    right = Counter(classes[place] for place, tag in answers.items() if tag == gold[place])
    row = {name: 100 * right[name] / sizes[name] for name in sizes}
    coverage = 100 * len(answers) / len(gold)
    return row | {"accuracy": 100 * right.total() / len(gold), "coverage": coverage}


def grade_a_class(command, dev, sup, raw):
    gold, trained = sentences_in(dev), {word for one in sentences_in(sup) for word, _ in one}
    untagged = set(find_data(raw).read_text(encoding="utf-8").split())
    words, tags = zip(*(token for sentence in gold for token in sentence))
    classes = ["known" if w in trained else "seen" if w in untagged else "novel" for w in words]
    assert command(f"--train {sup} {raw} --iterations 0 --model ours.pkl").status == 0
    expected = {}

    def hand_in(name, faults, error_rate, seed):
        draw, places = random.Random(seed), iter(range(len(words)))
        sentences = [
            [
                (w, draw.choice("NVJ") if draw.random() < error_rate else t, next(places))
                for w, t in s
            ]
            for s in gold
        ]
        for fault in faults:
            sentences = fault(sentences, draw, trained)
        lines = (" ".join(f"{word}/{tag}" for word, tag, _ in one) + "\n" for one in sentences)
        Path(name).write_text("".join(lines), encoding="utf-8")
        answers = {place: tag for one in sentences for _, tag, place in one if place is not None}
        expected[name] = figures(answers, tags, classes)

    for n, faults in enumerate((FAULTS * 2)[:20]):
        hand_in(f"s{n:02}", faults, 0.1 + n / 100, seed=n)
    hand_in("=copier", [lower_case], 0.1, seed=0)
    hand_in("00123", [lost_lines], 0, seed=0)
    assert command(f"--train {sup} --unigram --model unigram.pkl").status == 0
    for name in "ours.pkl", "unigram.pkl":
        found = Model.load(name).tag([word for word, _ in one] for one in gold)
        expected[name] = figures(dict(enumerate(sum(found, []))), tags, classes)
    Path("nowhere").write_text("".join(f"q{n}/N z{n % 7}/V\n" for n in range(len(words))))
    expected["nowhere"] = figures({}, tags, classes)
    Path("empty").write_text("")
    Path("broken.pkl").write_bytes(Path("ours.pkl").read_bytes()[:900])
    Path("evil.pkl").write_bytes(pickle.dumps(RunsCode()))
    Path("huge.gz").write_bytes(gzip.compress(b"a/D dog/N naps/V\n" * 100_000) * 3_000)
    failures = {
        "empty": "no words", "broken.pkl": "truncated", "evil.pkl": "not a model saved by",
        "huge.gz": "times as large", "missing": "cannot find",
    }  # fmt: skip

    names = [*failures, *expected]
    line = f"{dev} -m ours.pkl --align --table grades.csv --json --score {' '.join(names)}"
    status, out, err = command(line)
    assert (status, len(names)) == (1, 30) and not Path("ran").exists()
    with open("grades.csv", encoding="utf-8-sig", newline="") as file:
        table = dict(zip(names, csv.DictReader(file), strict=True))
    scores = dict(zip(names, json.loads(out)["scores"]))
    for name, own in expected.items():
        assert {key: float(table[name][key]) for key in own} == pytest.approx(own, abs=1e-4), name
        assert scores[name]["accuracy"]["all"] == pytest.approx(own["accuracy"])
        assert table[name]["error"] == ""
    for name, reason in failures.items():
        assert reason in table[name]["error"] and table[name]["accuracy"] == ""
        assert f"error: {scores[name]['error']}" in err and scores[name]["coverage"] is None
    assert {name: row["notes"] for name, row in table.items() if "same" in row["notes"]} == {
        "s00": "same tags as =copier",
        "=copier": "same tags as s00",
        "00123": "same tags as the gold",
    }
    assert "the output for another file" in table["nowhere"]["notes"]
    assert [table[name]["file"] for name in ("=copier", "00123")] == ["'=copier", "'00123"]


class RunsCode:
    def __reduce__(self):
        return os.mkdir, ("ran",)


def test_a_class_of_thirty(command):
    grade_a_class(command, "demodev", "demosup", "demoraw")


@pytest.mark.accuracy
def test_a_class_of_thirty_on_the_courses_files(public_data, command):
    grade_a_class(command, "endev", "ensup", "enraw")


@given(st.data())
def test_each_word_that_is_matched_is_the_golds_own(data):
    """However alike the sentences are, no word is matched to another, or used twice."""
    sentence = st.lists(st.sampled_from(["a", "b", "c", "A", "d"]), min_size=1, max_size=6)
    gold = data.draw(st.lists(sentence, min_size=1, max_size=8))
    kept = [one for one in gold if data.draw(st.booleans())]
    output = [*kept, *data.draw(st.lists(sentence, min_size=1, max_size=2))]
    numbers = iter(range(100))
    numbered = [[(word, f"{word}{next(numbers)}") for word in one] for one in output]
    gold_file = read(write("jsonl", [[(word, "T") for word in one] for one in gold]))
    tags, is_matched, _ = partly_aligned(read(write("jsonl", numbered)), gold_file)
    matched = [(word, tag) for word, tag in zip(sum(gold, []), tags) if tag]
    assert all(word.lower() == tag[0].lower() for word, tag in matched)
    assert len({tag for _, tag in matched}) == is_matched.sum() >= sum(map(len, kept))


def test_a_word_beside_a_lost_line_is_scored_against_its_own_sentence(report):
    Path("gold").write_text("That/D dog/N ran/V far/R off/R ./.\nThat/P is/V n't/R it/P ./.\n")
    Path("out").write_text("That/P isn't/V OOV/P ./.\n")
    (score,) = report("gold --score out --align")["scores"]
    assert score["coverage"] == score["accuracy"]["all"] == pytest.approx(100 * 3 / 11)


def test_without_the_flag_the_refusal_names_it(command):
    Path("gold").write_text("Ann/N naps/V\nOOV/N BOS/N\n")
    Path("out").write_text("ann/N naps/V\nOOV/N BOS/V\n")
    assert "or add --align" in command("gold --score out").err
    assert command("gold --score out --align").out.split()[-3:] == ["out", "75.00", "100.00"]


def test_odd_submissions_get_a_grade_or_a_reason(command):
    gold = find_data("demodev").read_text()
    Path("cut").write_text(gold[: gold.index("/", 2_000) + 1])
    Path("twice").write_text(gold * 2)
    Path("empty.pkl").write_text("")
    command("--train demosup demodev --model peeked.pkl")
    out = command("demodev --align --json --score cut twice empty.pkl peeked.pkl").out
    cut, twice, empty, peeked = json.loads(out)["scores"]
    whole_tokens = len(Path("cut").read_text().split()) - 1
    assert cut["accuracy"]["all"] == pytest.approx(100 * whole_tokens / len(gold.split()))
    assert "leaves 1 of the words untagged" in cut["warnings"][0]
    assert "is the text in it twice?" in twice["warnings"][0]
    assert "not a model" in empty["error"] and "trained on that text" in peeked["warnings"][0]


def test_entities_in_lost_lines_are_missed(report):
    text = "Ann/B-PER Lee/I-PER sings/O\nin/O Rome/B-LOC\n"
    Path("gold").write_text(text)
    Path("out").write_text(text.splitlines()[0].replace("Ann", "ann"))
    Path("spans").write_text('{"text": "Ann Lee sings", "label": [[0, 7, "PER"]]}\n')
    for score in report("gold --score out spans --align --table t.tsv")["scores"]:
        assert (score["entities"]["recall"], score["entity_errors"]["missed"]) == (50, 1)
    row = Path("t.tsv").read_text().splitlines()[1].split("\t")
    assert row[:7] == ["out", "60.0000", "", "", "", "66.6667", "60.0000"]


def test_an_entity_on_words_that_the_gold_lacks_is_wrong(report):
    Path("gold").write_text("we/O met/O Bo/B-PER and/O Al/B-PER 's/O dog/O but/O do/O n't/O go/O\n")
    Path("out").write_text("we/O met/O Bo/B-PER and/O Al's/B-PER dog/O but/O don't/B-PER go/O\n")
    (score,) = report("gold --score out --align")["scores"]
    errors = score["entity_errors"]
    assert score["entities"]["precision"] == pytest.approx(100 / 3) and not score["same_as_gold"]
    assert (errors["wrong_boundary"], errors["spurious"], errors["missed"]) == (1, 1, 0)


def test_another_text_earns_little_however_it_is_cut(report):
    Path("tokens").write_text(find_data("demosup").read_text().replace(" ", "\n"))
    scores = report("demodev --score demosup tokens --align --format course")["scores"]
    assert all(score["coverage"] < 10 and score["warnings"] for score in scores)


def test_a_model_of_another_column_is_refused_and_not_given_zero(command):
    gold = "demotreebank.conllu"
    for column in "upos", "feats":
        command(f"--train {gold} --column {column} --unigram --model {column}.pkl")
    first, second = json.loads(command(f"{gold} --json --score feats.pkl upos.pkl").out)["scores"]
    assert (
        first["accuracy"]["all"] > 90 and "tags UPOS, and this run scores FEATS" in second["error"]
    )


def test_a_treebank_that_lost_a_sentence(report):
    sentences = spanish(4)
    Path("gold").write_text(conllu(*sentences), encoding="utf-8")
    Path("out").write_text(conllu(*sentences[1:]), encoding="utf-8")
    (score,) = report("gold --score out --align")["scores"]
    assert 50 < score["coverage"] == score["accuracy"]["all"] < 100 and "conll18" not in score


@pytest.mark.parametrize(
    ("dev", "training"),
    [
        ("demodev", "demosup demoraw --iterations 1"),
        ("demotreebank.conllu", "demotreebank.conllu --column feats --unigram"),
        ("table", "table --awesome --features 2"),
    ],
)
def test_a_saved_model_scores_as_in_its_own_report(dev, training, report):
    Path("table").write_text("a\tx\tX\na\ty\tY\n\nb\ty\tY\na\tx\tX\nb\tx\tY\n\n" * 3)
    own = report(f"{dev} --train {training} --model m.pkl -o out")
    (score,) = report(f"{dev} --score m.pkl")["scores"]
    assert all(score[key] == own[key] for key in ("accuracy", "tokens", "model"))


def test_a_model_of_several_columns_is_scored_on_the_golds(report):
    own = report("demotreebank.conllu -t demotreebank.conllu --column upos,feats -u -m m -o out")
    for column in "upos", "feats":
        (score,) = report(f"demotreebank.conllu --score m --column {column}")["scores"]
        assert score["accuracy"]["all"] == pytest.approx(own["columns"][column])


FRAGILE = """
import os, signal
from hmm import HiddenMarkovModel

class Fragile(HiddenMarkovModel):
    def viterbi_tagging(self, sentence, corpus=None):
        if os.environ.get("FAULT") == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if os.environ.get("FAULT") == "raise":
            raise KeyError("oops")
        return super().viterbi_tagging(sentence, corpus)
"""


@needs_forks
def test_a_model_that_fails_stops_no_other(command, monkeypatch):
    Path("fragile.py").write_text(FRAGILE)
    trust = "--model-class fragile.py:Fragile"
    assert command(f"--train icsup --model own.pkl {trust}").status == 0
    assert command("--train icsup --model plain.pkl").status == 0
    for fault, flags, reason in [
        ("", "", "no code that a file names is run unasked"),
        ("crash", trust, "own.pkl: its process was killed"),
        ("raise", trust, "own.pkl: the model failed (KeyError: 'oops')"),
    ]:
        monkeypatch.setenv("FAULT", fault)
        first, second = json.loads(command(f"icdev --json {flags} --score own.pkl plain.pkl").out)[
            "scores"
        ]
        assert reason in first["error"] and second["accuracy"]["all"] > 80


@needs_forks
def test_a_process_of_its_own_has_limits(monkeypatch):
    with pytest.raises(TaggerError, match="stopped after"):
        workers.in_own_process(lambda: signal.pause(), seconds=0.05)
    monkeypatch.setattr("tagger.system.limits.machine_bytes", lambda: 1e8)
    with pytest.raises(MemoryError):
        workers.in_own_process(lambda: len(bytes(2_000_000_000)), seconds=30)
    assert workers.in_own_process(lambda: len(bytes(1_000_000)), seconds=30) == 1_000_000


def test_what_the_grading_flags_refuse_or_ignore(command, refusal):
    Path("out.csv").write_text("word,tag\n2,H\n")
    assert ".csv or .tsv" in refusal("icdev --score icdev --table grades.xlsx", 2)
    assert "is an input" in refusal("icdev --score out.csv --table out.csv")
    assert "no folder" in refusal("icdev --score icdev --table nowhere/t.csv")
    result = command("icdev --train icsup --align --table t.csv")
    assert "ignoring --align, --table" in result.err and not Path("t.csv").exists()
