"""Training on, tagging and scoring texts whose entities are character offsets."""

import json
from pathlib import Path

import pytest
from exports import RECORDS, export, line

from corpus import TaggedCorpus
from eval import write_tagging
from model import Model
from tagger.formats.reader import ReadOptions


@pytest.fixture
def trained(command):
    Path("train.jsonl").write_text(export("doccano", records=RECORDS * 3))
    assert command("--train train.jsonl -m m.pkl --iterations 0").status == 0


def test_the_command_tags_and_scores_spans(trained, command, report):
    Path("gold.json").write_text(export("label studio", "array"))
    assert report("gold.json -m m.pkl")["entities"]["f1"] == 100
    assert Path("gold.json.output").read_text() == Path("gold.json").read_text()
    command("gold.json -m m.pkl --output-format spans --confidence -o ours")
    first = json.loads(Path("ours").read_text().splitlines()[0])["entities"][0]
    assert list(first) == ["start", "end", "label", "text", "confidence"]
    assert report("gold.json --score ours")["scores"][0]["entities"]["f1"] == 100
    Path("wrong").write_text(
        export("doccano", records=[(t, [(0, len(t), "X")]) for t, _ in RECORDS] * 3)
    )
    model = Model.load("m.pkl")
    corpus = TaggedCorpus("wrong", options=ReadOptions(splitter=model.splitter))
    write_tagging(model, corpus, "from-python")
    assert Path("from-python").read_text() == Path("train.jsonl").read_text()


def test_an_output_is_scored_by_its_offsets_whatever_its_words(report, command):
    Path("gold").write_text(export("doccano"))
    found = [(0, 7, "PER"), (13, 15, "LOC"), (15, 17, "LOC"), (17, 21, "PER")]  # only one is right
    Path("out").write_text(export("spacy", records=[(RECORDS[0][0], found), *RECORDS[1:]]))
    scores = report("gold --score out")["scores"][0]["entities"]
    assert (scores["precision"], scores["recall"]) == (50, 60)
    assert scores["types"]["LOC"]["precision"] == pytest.approx(100 / 3)
    Path("out").write_text(export("doccano", records=[(text, []) for text, _ in RECORDS]))
    assert report("gold --score out")["scores"][0]["entities"]["recall"] == 0
    Path("out").write_text(export("spacy", records=RECORDS[::-1]))
    assert "out, line 1, has 'We', where gold, line 1, has 'Ann'" in command("gold --score out").err


def test_a_model_of_plain_tags_does_not_overwrite_entities(command):
    Path("in").write_text(line("Papa ate.", (0, 4, "PER")))
    assert command("in --train demosup --iterations 0 -o out").status == 0
    record = json.loads(Path("out").read_text())
    assert record["label"] == [[0, 4, "PER"]]
    assert [(one["text"], one["label"]) for one in record["entities"]] == [
        ("Papa", "N"), ("ate", "V"), (".", "."),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("Ann Lee left Oslo .\n", "", "Ann Lee left Oslo ."),
        ("It rained.\n\nAnn Lee left\nOslo.\n", "--format text", "Ann Lee left\nOslo."),
        ("1\tAnn\t_\t_\t_\t_\t_\t_\t_\t_\n2\tLee\t_\t_\t_\t_\t_\t_\t_\t_\n3\tleft\t_\t_\t_\t_\t_\t_\t_\t_\n"
         "4\tOslo\t_\t_\t_\t_\t_\t_\t_\tSpaceAfter=No\n5\t.\t_\t_\t_\t_\t_\t_\t_\t_\n", "", "Ann Lee left Oslo."),
    ],
)  # fmt: skip
def test_any_input_can_be_written_as_spans(text, flags, expected, trained, command):
    Path("in").write_text(text)
    out = command(f"in -m m.pkl {flags} --output-format spans -o -").out
    assert json.loads(out.splitlines()[-1]) == {
        "text": expected,
        "entities": [
            {"start": 0, "end": 7, "label": "PER", "text": "Ann Lee"},
            {"start": 13, "end": 17, "label": "LOC", "text": "Oslo"},
        ],
    }


def test_each_line_can_be_a_record(trained, command):
    text = "Ann\nLee\n\nWe met Bo. It rained.\n"
    Path("in").write_text(text)
    out = command("in -m m.pkl --format lines -o -").out
    assert [len(one.split()) for one in out.splitlines()] == [1, 1, 0, 7]
    model = Model.load("m.pkl")
    assert [e.text for e in model.tag_text(text)[0].entities] == ["Ann\nLee"]
    assert [one.text for one in model.tag_text(text, lines=True)] == [
        "Ann", "Lee", "We met Bo. It rained.",
    ]  # fmt: skip
