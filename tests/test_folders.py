"""EVAL as a folder: a mirrored output, one report, and a bad file that stops no other."""

import json
from pathlib import Path

import pytest

from tagger import Tagger

FILES = {"a.txt": "the/D dog/N\n", "sub/b.txt": "a/D cat/N ran/V\nthe/D cat/V\n", "sub/c": "dog\n"}


def write(files):
    for name, text in files.items():
        path = Path("texts", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())


def contents(folder):
    files = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture(autouse=True)
def _model_and_folder(_own_folder):
    X = [["the", "dog", "ran"], ["a", "cat", "ran"]] * 2
    Tagger(method="em").fit(X, [["D", "N", "V"]] * 4).save("m.pkl")
    write(FILES)


def test_each_file_is_written_as_it_would_be_alone(report):
    write({".hidden": "x\n", ".git/config": "x\n"})
    figures = report("texts -m m.pkl -o out")
    assert (figures["files"], figures["failed"]) == (3, [])
    assert figures["accuracy"]["all"] == pytest.approx(100 * 6 / 7)
    assert contents("out").keys() == FILES.keys()
    for name, text in contents("out").items():
        report(f"texts/{name} -m m.pkl -o alone")
        assert Path("alone").read_text() == text


@pytest.mark.parametrize("name", ["texts", "texts/", "./texts/sub/.."])
def test_the_default_output_is_beside_the_folder(report, name):
    report(f"{name} -m m.pkl")
    assert contents("texts.output").keys() == FILES.keys() and contents("texts") == FILES


def test_an_output_inside_the_folder_is_not_tagged_again(report):
    assert report("texts -m m.pkl -o texts/out") == report("texts -m m.pkl -o texts/out")


def test_the_model_is_opened_once(command):
    assert command("texts -m m.pkl").err.count("loaded the HMM") == 1


def test_conllu_marks_each_file_as_a_document(command):
    result = command("texts -m m.pkl --output-format conllu -o -")
    comments = [line for line in result.out.splitlines() if line.startswith("#")]
    assert [c for c in comments if "newdoc" in c] == [f"# newdoc id = {name}" for name in FILES]
    ids = [comment for comment in comments if "sent_id" in comment]
    assert len(set(ids)) == len(ids) == 4


@pytest.mark.parametrize(("good_lines", "ahead"), [(0, 1), (30_000, 1), (30_000, 8)])
def test_a_bad_file_is_named_and_counts_for_nothing(
    command, report, monkeypatch, good_lines, ahead
):
    monkeypatch.setattr("tagger.cli.folders.CHUNKS_READ_AHEAD", ahead)
    clean = report("texts -m m.pkl -o clean")
    write({"bad.txt": b"the/D dog/V\n" * good_lines + b"caf\xe9/N \xff\n"})
    result = command("texts -m m.pkl -o out --encoding utf-8 --json")
    figures = json.loads(result.out)
    assert result.status == 1 and "error: texts/bad.txt" in result.err
    assert [one["file"] for one in figures["failed"]] == ["texts/bad.txt"]
    assert figures["accuracy"] == clean["accuracy"] and contents("out") == contents("clean")


def test_the_earlier_output_of_a_bad_file_is_kept_and_named(command):
    assert "before this run" not in command("texts -m m.pkl -o out").err
    earlier = contents("out")
    write({"sub/b.txt": b"\0\1\2"})
    assert "out/sub/b.txt is from before this run" in command("texts -m m.pkl -o out -q").err
    assert contents("out") == earlier


def test_nothing_is_overwritten(refusal):
    assert "would be overwritten" in refusal("texts -m m.pkl -o texts")
    assert "is a file" in refusal("texts -m m.pkl -o m.pkl")
    Path("empty").mkdir()
    assert "has no files" in refusal("empty -m m.pkl")
    assert contents("texts") == FILES


def test_a_folder_of_inputs_is_not_taken_for_an_earlier_output(refusal):
    assert "texts/sub/b.txt" in refusal("texts -m m.pkl -o texts/sub")
    assert contents("texts") == FILES
