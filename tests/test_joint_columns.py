"""--column feats, and several columns of CoNLL-U at once."""

from pathlib import Path

import pytest

from corpus import TaggedCorpus
from model import Model
from tagger.formats.reader import ReadOptions

WORDS = {
    "the": ("DET", "D|def", "Definite=Def"),
    "dogs": ("NOUN", "N|pl", "Case=Nom|Number=Plur"),
    "bark": ("VERB", "_", "Number=Plur"),
    ".": ("PUNCT", "Z", "_"),
}
PLACES = {"upos": 0, "xpos": 1, "feats": 2}


def conllu(*kept, **changes):
    """One sentence, with a comment, a multiword range and an empty node, and only these tags."""
    lines = ["# text = the dogs bark.", "1-2\tthedogs" + "\t_" * 8]
    for number, (word, tags) in enumerate((WORDS | changes).items(), 1):
        cells = [tags[place] if name in kept else "_" for name, place in PLACES.items()]
        lines.append("\t".join([str(number), word, "lemma", *cells, "0", "root", "_", "A=b"]))
    return "\n".join([*lines, "4.1\tis\t_\tAUX" + "\t_" * 6, "", ""])


def tags_of(text, column):
    Path("text").write_text(text, encoding="utf-8")
    return [p.tags for p in TaggedCorpus("text", options=ReadOptions(column=column)).passages]


@pytest.fixture
def joint(report):
    Path("train").write_text(conllu(*PLACES) * 3)
    return report("train --train train --column upos,feats -m m.pkl")


@pytest.mark.parametrize(
    "flag", ["feats", "upos,feats", "upos,xpos,feats", "xpos,feats", "'FEATS, upos'", "4,6,4"]
)
def test_the_model_remembers_its_columns_and_writes_only_those(flag, report):
    names = [n for n, place in PLACES.items() if n in flag.lower() or str(4 + place) in flag]
    Path("train").write_text(conllu(*PLACES) * 3)
    Path("blank").write_text(conllu(*{*PLACES} - {*names}))
    figures = report(f"train --train train --column {flag} -m m.pkl")
    assert figures["accuracy"]["all"] == 100 and figures["tagged_tokens"]["all"] == 12
    assert figures.get("columns") == (dict.fromkeys(names, 100) if names[1:] else None)
    report("blank -m m.pkl")
    assert Path("blank.output").read_text() == conllu(*PLACES)


def test_the_report_has_the_joint_accuracy_and_each_columns(joint, report, command):
    wrong = {"the": ("X", "_", "_"), "dogs": ("NOUN", "_", "Case=Acc|Number=Plur")}
    Path("dev").write_text(conllu(*PLACES, **wrong))
    figures = report("dev -m m.pkl")
    assert (figures["accuracy"]["all"], figures["columns"]) == (50, {"upos": 75, "feats": 50})
    assert "accuracy of each column: upos 75.00, feats 50.00" in command("dev -m m.pkl").out
    Path("blank").write_text(conllu())
    assert report("blank -m m.pkl")["columns"] == {"upos": None, "feats": None}


def test_an_underscore_in_feats_is_a_tag_only_on_a_tagged_word():
    feats = [tags[2] for tags in WORDS.values()]
    assert tags_of(conllu(*PLACES) + conllu(), "feats") == [feats, [None] * 4]
    assert tags_of(conllu("upos"), "feats") == [["_"] * 4]
    assert tags_of(conllu("feats"), "feats") == [feats]
    assert tags_of(conllu("upos") * 30, "feats") == [[None] * 4] * 30  # never filled in
    first, second = tags_of(conllu(*PLACES) + conllu(), "upos,feats")
    assert first[-1] == "PUNCT¦_" and second == [None] * 4


def test_a_column_that_was_never_filled_in_is_not_gold(joint, command, report):
    Path("half").write_text(conllu("upos") * 30)
    assert "'FEATS' is empty" in command("half -m m.pkl").err
    assert report("half -m m.pkl")["tagged_tokens"]["all"] == 0
    assert Path("half.output").read_text() == conllu("upos", "feats") * 30
    Path("plain").write_text(conllu("upos", "feats") * 30)
    result = command("plain --train plain --column upos,xpos,feats")
    assert "'XPOS' is empty, so its tag is always _" in result.err and "xpos 100.00" in result.out


def test_other_layouts_get_the_joint_tags_and_read_them_back(joint, report):
    Path("text").write_text("the dogs bark .\n")
    report("text -m m.pkl --output-format conllu --column upos,feats")
    rows = [line.split("\t")[3:6] for line in Path("text.output").read_text().splitlines()[2:-1]]
    assert rows == [[upos, "_", feats] for upos, _, feats in WORDS.values()]
    assert Model.load("m.pkl").tag([["dogs"]]) == [["NOUN¦Case=Nom|Number=Plur"]]
    for layout in "course", "columns", "jsonl":
        report(f"text -m m.pkl --output-format {layout} -o {layout}")
        assert report(f"{layout} -m m.pkl")["columns"] == joint["columns"]


def test_further_training_keeps_the_columns_and_takes_untagged_text(joint, report):
    Path("more").write_text(conllu(*PLACES, bark=("NOUN", "_", "Number=Sing")))
    Path("raw").write_text("the cats bark .\n")
    assert report("more --train more raw -m m.pkl --method em")["columns"].keys() == {
        "upos",
        "feats",
    }
    assert "NOUN¦Number=Sing" in Model.load("m.pkl").tagset


def test_conllu_plus_may_have_the_columns_in_any_order(joint, report):
    header = "# global.columns = FORM FEATS UPOS\n"
    Path("plus").write_text(f"{header}dogs\t_\t_\n")
    report("plus -m m.pkl")
    assert Path("plus.output").read_text() == f"{header}dogs\tCase=Nom|Number=Plur\tNOUN\n"


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("train -m m.pkl --column xpos", 2, "tags upos,feats together"),
        ("train -m m.pkl --train train --column upos,xpos", 2, "tags upos,feats together"),
        ("train -m upos.pkl --column upos,feats", 2, "another number of columns"),
        ("train --train train --column upos,feat", 1, "no column 'feat', but the columns ID,"),
        ("train --train train --column upos,", 1, "no column ''"),
        ("train --train train --column upos,form", 2, "'FORM' cannot hold tags"),
        ("table --train table --column upos,feats", 1, "table is not CoNLL-U"),
        ("barred --train barred --column upos,feats", 1, "barred, line 5: a tag has ¦"),
        ("short -m m.pkl", 1, "short has no column 'feats'"),
    ],
)
def test_refusals(line, status, message, joint, report, refusal):
    report("train --train train -m upos.pkl")
    Path("table").write_text("word\tupos\tfeats\nthe\tDET\tA=b\ndog\tNOUN\tC=d\n")
    Path("barred").write_text(conllu(*PLACES, bark=("A¦B", "_", "_")), encoding="utf-8")
    Path("short").write_text("# global.columns = FORM UPOS\ndogs\tNOUN\n")
    assert message in refusal(line, status)


def test_long_tags_leave_room_for_the_plot(report, recwarn):
    pytest.importorskip("matplotlib")
    Path("train").write_text(conllu(*PLACES, bark=("VERB", "_", "|".join(["Mood=Ind"] * 30))))
    report("train --train train --column upos,feats --plot p.svg")
    assert not [warning for warning in recwarn if "layout" in str(warning.message)]
