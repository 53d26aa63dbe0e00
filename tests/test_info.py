"""--info, and training with no file to tag."""

import hashlib
import json
import os
from pathlib import Path

import pytest
from kinds import FIXTURES, ROOT, TEXT

from corpus import TaggedCorpus
from model import Model
from tagger import __version__
from tagger.workflows.describing import describe
from tagger.workflows.train import train


def test_each_run_is_recorded_with_its_files_and_its_score(command, report):
    os.mkdir("private")
    Path("private/more").write_text(TEXT)
    accuracy = report("demodev -t demosup --awesome --order 1 --seed 7 -m m.pkl")["accuracy"]["all"]
    assert command("--train private/more --lambda 0.5 -m m.pkl").status == 0
    info = json.loads(command("--info -m m.pkl --json").out)
    assert (info["model"], info["format"]) == ("awesome HMM of order 1", 5)
    assert {"D", "N", "V"} < set(info["tags"]) and "spelling" in info["parts"]["awesome"]
    first, second = info["runs"]
    data = (ROOT / "data" / "demosup").read_bytes()
    sizes = {"sentences": 308, "words": len(data.split()), "bytes": len(data)}
    checksum = hashlib.sha256(data).hexdigest()
    assert first["files"] == [{"name": "demosup", **sizes, "sha256": checksum}]
    assert (first["flags"], first["seed"]) == (["--awesome", "--order", "1"], 7)
    assert first["version"] == __version__ and first["score"]["value"] == pytest.approx(accuracy)
    assert (second["flags"], second["files"][0]["name"]) == (["--lambda", "0.5"], "more")
    assert second["score"]["measure"] == "training loss"
    assert b"private" not in Path("m.pkl").read_bytes()
    assert f"accuracy {accuracy:.2f}% on demodev\n" in command("--info -m m.pkl").out


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.pkl")), ids=lambda path: path.stem)
def test_every_released_model_can_be_described(path, command):
    if "encoder" in path.stem:
        pytest.importorskip("transformers")
    result = command(f"--info -m {path}")
    assert result.status == 0 and f"in model format {path.stem[1]}\n" in result.out
    assert ("no record of how" in result.out) == (not Model.load(path).parts.runs)
    assert not os.listdir()


def test_lists_have_no_checksum():
    (run,) = describe(train(TaggedCorpus.from_sentences([[("Papa", "N")]])))["runs"]
    assert run["files"] == [
        {"name": "<sentences>", "sentences": 1, "words": 1, "bytes": None, "sha256": None}
    ]


def test_a_tag_stays_text(command):
    Path("text").write_text("a/\x1b[2J\n")
    assert "tags: \\x1b[2J\n" in command("--train text -m m.pkl --info").out


def test_nothing_is_tagged_without_eval_or_with_info(command):
    result = command("--train icsup -m m.pkl -o out --html page.html --trace t.tsv --nbest 2")
    assert (result.status, result.out) == (0, "") and "there is no file to tag" in result.err
    assert command("icdev -m m.pkl --info").out.startswith("m.pkl: HMM")
    assert os.listdir() == ["m.pkl"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--train icsup", "or name a --model to save"),
        ("--train icsup --info -c m.pkl", "or name a --model to save"),
        ("-m m.pkl", "name the file to tag"),
        ("--score icdev", "name the file to tag"),
        ("--info", "name it with --model"),
        ("icdev --info --score icdev", "only one of"),
    ],
)
def test_a_run_with_nothing_to_show_is_refused(line, message, refusal):
    assert message in refusal(line, status=2)
