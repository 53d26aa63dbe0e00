"""--teacher: a saved model tags the untagged training text."""

import os
from pathlib import Path

import pytest
from kinds import ENTITIES, TEXT, corpus_of, trained

from hmm import HiddenMarkovModel
from model import Model
from tagger.layers.config import FeatureSet
from tagger.workflows.teach import for_teacher, teach


@pytest.fixture(autouse=True)
def _files(command):
    files = {
        "much": TEXT + "the/D wug/N zibs/V\nwug/N\nzibs/V\n" * 3,
        "little": "the/D dog/N barks/V\n",
    }
    files |= {"raw": "wug\nzibs\nthe wug zibs\n" * 2, "dev": "wug/N\nzibs/V\n"}
    for name, text in files.items():
        Path(name).write_text(text)
    assert command("dev -t much --method em -m teacher.pkl").status == 0


@pytest.mark.parametrize("tagged", ["little", ""])
@pytest.mark.parametrize("student", ["", "-a", "--crf -r 0", "--crf -a -r 2"])
def test_any_student_learns_and_then_needs_no_teacher(student, tagged, command, report):
    log = command(f"dev -t {tagged} raw {student} --teacher teacher.pkl --max_steps 300").err
    assert "the teacher, the HMM of order 1, tags 10 untagged words" in log
    os.remove("teacher.pkl")
    figures = report("dev -m dev.pkl")
    assert figures["tokens"]["seen"] == 2 and figures["accuracy"]["all"] == 100


@pytest.mark.parametrize("kind", ["birnn", "hmm-awesome-shortlist", "encoder"])
def test_any_model_can_teach_and_the_given_tags_stand(kind):
    teacher = trained(kind, iterations=1)
    text = "the/V dog barks/D\nnap/N\nthe cat naps\n"
    ready = for_teacher(corpus_of(text), teacher)
    first, second, third = (passage.tags for passage in teach(ready, teacher).passages)
    assert (first[0], first[2], second) == ("V", "D", ["N"]) and first[1]
    assert [third] == teacher.tag([["the", "cat", "naps"]])
    student = HiddenMarkovModel(ready.tagset, ready.vocab)
    student.train(teach(ready, teacher), method="em")
    student.save("student.pkl")
    assert b"encoder.json" not in Path("student.pkl").read_bytes()
    student = Model.load("student.pkl")
    assert student.config.features == FeatureSet() and student.parts.packed().keys() == {
        "runs",
        "sentences",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("the/DET dog/NOUN\n", "only training has DET NOUN, and only the teacher has"),
        ("the/D dog/N\n", "differ: only the teacher has V;"),
        ("the/D old/J dog/N barks/V\n", "differ: only training has J;"),
    ],
)
def test_tag_sets_that_differ_are_refused_before_any_work(text, message, refusal, monkeypatch):
    monkeypatch.delattr("tagger.workflows.train.teach")
    Path("other").write_text(text)
    assert message in refusal("dev -t other raw --teacher teacher.pkl")
    assert not Path("dev.pkl").exists()


def test_a_saved_students_tags_are_compared_too(command, refusal):
    command("icdev -t icsup -m ice.pkl")
    assert "tag sets differ" in refusal("dev -t raw -c ice.pkl --teacher teacher.pkl")


def test_a_rare_tag_is_only_warned_of(command):
    Path("other").write_text("the/D dog/N barks/V\n" * 50 + "oh/U\n")
    result = command("dev -t other raw --teacher teacher.pkl")
    assert result.status == 0 and "differ in rare tags: only training has U" in result.err


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--teacher none.pkl", 1, "check the path of --teacher"),
        ("--teacher little", 1, "not a model"),
        ("--teacher teacher.pkl -m teacher.pkl", 1, "is the --teacher, and would be overwritten"),
        ("--teacher teacher.pkl --states 2", 2, "only one of them"),
        ("--teacher teacher.pkl --crf --method em", 2, "no --method em"),
        ("--teacher teacher.pkl --loss viterbi_error --dev raw", 1, "no tags to count"),
    ],
)
def test_mistakes_come_before_the_teachers_work(flags, status, message, refusal, monkeypatch):
    monkeypatch.delattr("tagger.workflows.train.teach")
    assert message in refusal(f"dev -t little raw {flags}", status)


def test_a_student_with_no_tags_takes_its_teachers_column_and_scheme(report):
    Path("entities").write_text(ENTITIES)
    report("entities -t entities --column xpos -m ner.pkl")
    Path("raw").write_text("the cat barks nap\n")
    figures = report("entities -t raw --teacher ner.pkl --save_path student.pkl")
    assert (figures["scheme"], figures["entities"]["f1"]) == ("BILOU", 100)
