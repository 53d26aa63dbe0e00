"""WebAnno TSV 3: its layers, the numbers that join a span's tokens, and what is written back."""

import pytest
from exports import tagged, written
from writers import read

from tagger.errors import TaggerError

HEAD = "#FORMAT=WebAnno TSV 3.3\n"
POS = "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue|coarseValue\n"
NAMES = "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|identifier|value\n"
LINKS = "#T_RL=webanno.custom.Link|kind|BT_de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity\n"


def file(layers, *rows):
    """A row is its cells with spaces between them."""
    return (
        HEAD + layers + "\n\n#Text=x\n" + "".join(row.replace(" ", "\t") + "\t\n" for row in rows)
    )


BOTH = file(
    POS + NAMES + LINKS,
    "1-1 0-4 Bank NN NOUN Q1[1] ORG\\_X[1] _ _",
    "1-2 5-7 of IN ADP Q1[1] ORG\\_X[1] _ _",
    "1-3 8-12 Oslo NNP PROPN Q1[1]|*[2] ORG\\_X[1]|LOC[2] _ _",
    "1-4 12-13 \\; _ _ _ _ _ _",
    "1-5 14-16 Bo NNP PROPN * PER in 1-1[1_0]",
    "1-6 17-19 Al NNP PROPN * PER _ _",
)


def test_entities_are_the_default_and_the_longest_is_kept(caplog):
    found = read(BOTH)
    assert tagged(found) == ["Bank/B-ORG_X of/I-ORG_X Oslo/I-ORG_X ;/O Bo/B-PER Al/B-PER"]
    assert "; the first is LOC at 8-12" in caplog.text and "comment" not in caplog.text
    again = written(found)
    assert tagged(read(again)) == tagged(found) and "LOC" not in again
    assert again.splitlines()[-3:] == BOTH.splitlines()[-3:]
    assert '"text": "Bank of Oslo; Bo Al"' in written(found, format="spans")


@pytest.mark.parametrize("column", ["POS", "PosValue", "4"])
def test_a_layer_of_single_tokens_has_plain_tags(column):
    found = read(BOTH, column=column)
    assert tagged(found) == ["Bank/NN of/IN Oslo/NNP ;/None Bo/NNP Al/NNP"]
    changed = written(found, lambda _: ["NNP", "IN", "NNP", ":", "NNP", "NNP"], scheme="none")
    assert changed == BOTH.replace("NN\tNOUN", "NNP\tNOUN").replace(";\t_\t_", ";\t:\t*")


def test_new_spans_get_numbers_of_their_own_in_every_feature():
    tags = ["O", "O", "B-LOC", "O", "B-A|B", "I-A|B"]
    changed = written(read(BOTH), lambda _: tags)
    assert read(changed).sentences[0].tags == tags
    assert [line.split("\t")[5:7] for line in changed.splitlines()[-4:]] == [
        ["*", "LOC"], ["_", "_"], ["*[6000014]", "A\\|B[6000014]"], ["*[6000014]", "A\\|B[6000014]"],
    ]  # fmt: skip


def test_a_span_that_only_changes_its_type_keeps_its_other_features():
    text = file(NAMES, "1-1 0-2 St Q1[4] ORG[4]", "1-2 3-7 Ives Q1[4] ORG[4]", "1-3 8-10 Bo Q2 ORG")
    assert written(read(text), lambda _: ["B-X", "I-X", "B-X"]) == text.replace("ORG", "X")


def test_a_span_of_part_of_a_token_takes_all_of_it(caplog):
    text = file(NAMES, "1-1 0-4 Bo's _ _", "1-1.1 0-2 Bo * PER", "1-2 5-8 dog _ _")
    assert tagged(read(text)) == ["Bo's/B-PER dog/O"]
    assert "line 7: 1 span widened" in caplog.text
    assert "PER" not in written(read(text), lambda _: ["O", "O"])


def test_a_file_with_no_layer_for_the_tags_gets_one():
    text = file(POS, "1-1 0-2 Bo NNP PROPN", "1-2 3-6 ran VBD VERB")
    changed = written(read(text, ["B-PER", "O"], scheme="BIO"), lambda _: ["B-PER", "O"])
    assert tagged(read(changed)) == ["Bo/B-PER ran/O"]
    assert tagged(read(changed, column="POS")) == ["Bo/NNP ran/VBD"]


def test_a_token_may_end_in_white_space():
    assert tagged(read(file(NAMES, "1-1 0-3 Bo\\t * PER"))) == ["Bo\t/B-PER"]


def test_a_layer_that_is_empty_throughout_is_untagged():
    assert not read(file(NAMES, "1-1 0-2 Bo _ _")).has_tags


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (file(NAMES, "1-1 0-2 Bo _ _ _"), {}, "line 6: 6 columns where the #T_ lines declare 5"),
        (file(NAMES, "Bo _ _"), {}, "line 6: a row must start"),
        (BOTH, {"column": "kind"}, "no feature of a layer of spans"),
        (BOTH + "\n" + file(NAMES, "1-1 0-2 Bo _ _"), {}, "the layers change here"),
    ],
)
def test_what_is_refused(text, options, message):
    with pytest.raises(TaggerError, match=message):
        read(text, **options)
