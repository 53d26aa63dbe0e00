"""A model of several columns, used as a tagger of some of them."""

import json
from pathlib import Path

import pytest

from corpus import TaggedCorpus
from tagger import Tagger
from tagger.errors import UsageError
from tagger.formats.options import ReadOptions

TREEBANK = "demotreebank.conllu"


@pytest.fixture(scope="module")
def joint(tmp_path_factory):
    path = tmp_path_factory.mktemp("joint") / "joint.pkl"
    corpus = TaggedCorpus(TREEBANK, options=ReadOptions(column="upos,feats"))
    Tagger(awesome=True).fit(corpus).save(path)
    return path


@pytest.fixture
def words():
    Path("text").write_text("The dogs blorked .\nShe zapped a wug\n")
    return [line.split() for line in Path("text").read_text().splitlines()]


@pytest.mark.parametrize(("column", "place"), [("upos", 0), ("FEATS", 1)])
def test_a_column_is_that_part_of_the_whole_tag(joint, words, column, place, command):
    whole = Tagger.load(joint).predict(words)
    parts = [[tag.split("¦")[place] for tag in tags] for tags in whole]
    assert Tagger.load(joint, column=column).predict(words) == parts
    out = command(f"text -m {joint} --column {column} --output-format jsonl -o -").out
    assert [json.loads(line)["tags"] for line in out.splitlines()] == parts


def test_its_accuracy_is_the_columns_own(joint, report):
    by_column = report(f"{TREEBANK} -m {joint} -o out")["columns"]
    for column, accuracy in by_column.items():
        found = report(f"{TREEBANK} -m {joint} --column {column} -o out")["accuracy"]["all"]
        assert found == pytest.approx(accuracy)


def test_a_part_is_as_likely_as_its_whole_tags_together(joint, words, command):
    line = f"text -m {joint} --confidence --output-format jsonl -o -"
    whole, part = (
        json.loads(command(f"{line} {flags}").out.splitlines()[1])["confidence"]
        for flags in ("", "--column upos")
    )
    assert all(a <= b <= 1 for a, b in zip(whole, part, strict=True)) and whole != part


def test_a_column_that_it_lacks_is_refused(joint, refusal):
    assert "upos" in refusal(f"{TREEBANK} -m {joint} --column xpos -o out", status=2).lower()
    with pytest.raises(UsageError, match="choose from upos, feats"):
        Tagger.load(joint, column="xpos")


def test_nbest_says_that_it_lists_whole_tags(joint, words, command):
    result = command(f"text -m {joint} --column upos --nbest 2 -o -")
    assert "¦" in result.out and "warning: --nbest lists whole tags" in result.err


def test_further_training_on_one_column_leaves_the_output_whole(joint, words):
    tagger = Tagger.load(joint).fit([["The", "wug"]], [["DET", "NOUN"]])
    assert all("¦" in tag for tag in tagger.classes_)
