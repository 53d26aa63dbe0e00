"""Tags under a key of CoNLL-U's MISC."""

import re
from pathlib import Path

import pytest
import torch
from writers import pairs, read, retagged

from model import Model
from tagger.formats.find import find_data


def conllu(*miscs, upos="X"):
    rows = (f"{i}\tw{i}\t_\t{upos}\t_\t_\t0\troot\t_\t{misc}\n" for i, misc in enumerate(miscs, 1))
    return "".join(rows) + "\n"


def tags(text, *arguments, **options):
    return [tag for _, tag in pairs(text, *arguments, **options)[0]]


def test_only_the_key_changes_and_it_keeps_its_place():
    text = conllu("name=A|SpaceAfter=No|surname=Q", "Gloss=x|name=B", "_")
    assert tags(text, column="name") == ["A", "B", None]
    changed = conllu("name=T|SpaceAfter=No|surname=Q", "Gloss=x|name=T", "name=T")
    assert retagged(text, column="name") == changed


@pytest.mark.parametrize("tag", ["A|B", "A\\pB", "A=B", "\\"])
def test_any_value_is_read_back(tag):
    changed = retagged(conllu("name=A|SpaceAfter=No"), tag, column="name")
    assert changed.count("|") == 1 and tags(changed, column="name") == [tag]


def test_a_key_that_only_entities_have_means_o_elsewhere():
    text = conllu("NE=B-PER", "SpaceAfter=No", "_")
    assert tags(text, column="ne") == ["B-PER", "O", "O"]
    assert retagged(text, "O", column="ne") == conllu("_", "SpaceAfter=No", "_")


def test_the_whole_of_misc_leaves_the_spacing_alone(caplog):
    text = conllu("SpaceAfter=No|name=A", "name=B", "B-PER|SpaceAfter=No")
    assert tags(text, column="misc") == ["name=A", "name=B", "B-PER"]
    assert "--column name takes just that key" in caplog.text
    changed = conllu("SpaceAfter=No|name=T", "name=T", "name=T|SpaceAfter=No")
    assert retagged(text, "SpaceAfter=No|name=T", column="misc") == changed


def test_a_key_can_be_tagged_together_with_a_column():
    text = conllu("name=A|SpaceAfter=No")
    assert tags(text, column="upos,name") == ["X¦A"]
    assert retagged(text, "Y¦B", column="upos,name") == conllu("name=B|SpaceAfter=No", upos="Y")


def test_a_model_writes_its_key_wherever_it_writes_conllu(command, refusal):
    Path("train").write_text(conllu("Name=B-PER", "Name=O"))
    Path("bare").write_text(conllu("SpaceAfter=No", "_"))
    Path("words").write_text("w1 w2\n")
    assert "and in MISC Name" in refusal("--train train --column nmae -m m")
    command("--train train --column name -m m")
    assert command("bare -m m -o -").out == conllu("SpaceAfter=No|Name=B-PER", "Name=O")
    assert (
        "\tw1" + "\t_" * 7 + "\tName=B-PER\n"
        in command("words -m m --output-format conllu -o -").out
    )


def test_a_key_with_a_models_tags_is_found():
    assert tags(conllu("ner=B-PER", "ner=O"), ["B-PER", "O"]) == ["B-PER", "O"]


def test_norne_gives_the_same_model_by_its_key_as_in_two_columns(public_data, command):
    source = find_data("no_bokmaal-ud-dev.conllu")
    text = source.read_text(encoding="utf-8")
    rows = []
    for line in text.splitlines():
        if not line.startswith("#"):
            rows.append(line and line.split("\t")[1] + "\t" + line.rpartition("name=")[2])
    Path("two.tsv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    assert len(read(Path("two.tsv").read_text(encoding="utf-8")).sentences) == 2410
    command(f"{source} --train {source} --column name --iterations 0 -m key.pkl -o out")
    command("--train two.tsv --iterations 0 -m two.pkl")
    by_key, by_columns = Model.load("key.pkl"), Model.load("two.pkl")
    assert (by_key.vocab, by_key.tagset) == (by_columns.vocab, by_columns.tagset)
    assert torch.equal(by_key.A, by_columns.A) and torch.equal(by_key.B, by_columns.B)
    output = Path("out").read_text(encoding="utf-8")
    assert output != text and re.sub("name=.*", "", output) == re.sub("name=.*", "", text)
