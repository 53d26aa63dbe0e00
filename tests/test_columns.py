"""Which column is tagged, what a model remembers of it, and where the output goes."""

import json
from pathlib import Path

import pytest

NER = "Ann\tNNP\tB-PER\nsings\tVBZ\tO\n"
ROW = "1\tAnn\tAnn\t{}\t{}\t_\t0\troot\t_\t{}\n"


@pytest.fixture
def tagged(command):
    """Train on one text, and return what the saved model makes of another."""

    def run(train, text, train_flags="", flags=""):
        Path("train").write_text(train)
        Path("text").write_text(text)
        assert command(f"train --train train --save_path m.pkl {train_flags}").status == 0
        result = command(f"text -m m.pkl --json {flags}")
        assert result.status == 0, result.err
        run.scored, run.log = json.loads(result.out)["tagged_tokens"]["all"], result.err
        return Path("text.output").read_text()

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Ann\nsings\n\nAnn\n", "Ann/B-PER\nsings/O\n\nAnn/B-PER\n"),
        ("Ann NNP\nsings VBZ\n", "Ann NNP B-PER\nsings VBZ O\n"),
        ("1\tAnn\n2\tsings\n", "1\tAnn\tB-PER\n2\tsings\tO\n"),
        ("Ann\tann\tNNP\nsings\tsing\tVBZ\n", "Ann\tann\tNNP\tB-PER\nsings\tsing\tVBZ\tO\n"),
        ("Ann\tNNP\t_\nsings\tVBZ\t_\n", NER),
        ("sent,word\n1,Ann\n1,sings\n", "sent,word,tag\n1,Ann,B-PER\n1,sings,O\n"),
        ("word;tag\nAnn;NNP\nsings;VBZ\n", "word;tag;predicted\nAnn;NNP;B-PER\nsings;VBZ;O\n"),
        ("word,tag,note\nAnn,,x\nsings\n", "word,tag,note\nAnn,B-PER,x\nsings,O\n"),
        ('{"tokens": ["Ann"], "spans": []}\n', '{"tokens": ["Ann"], "spans": [], "tags": ["B-PER"]}\n'),
        ('{"words":["Ann"],"tags":["NNP"]}\n', '{"words":["Ann"],"tags":["NNP"],"predicted":["B-PER"]}\n'),
        (ROW.format("PROPN", "_", "_"), ROW.format("PROPN", "B-PER", "_")),
        (ROW.format("PROPN", "NNP", "A=b"), ROW.format("PROPN", "NNP", "A=b|Tag=B-PER")),
        ("# global.columns = ID FORM UPOS\n1-2\tx\t_\n1\tAnn\tX\n",
         "# global.columns = ID FORM UPOS TAG\n1-2\tx\t_\t_\n1\tAnn\tX\tB-PER\n"),
    ],
)  # fmt: skip
def test_no_column_is_destroyed_or_scored_that_the_model_does_not_predict(text, expected, tagged):
    assert tagged(NER, text) == expected and tagged.scored == 0


@pytest.mark.parametrize(
    "text",
    [
        "Ann\tO\nsings\tB-PER\n",
        "Ann\tO\tNNP\nsings\tB-PER\tVBZ\n",
        "1\tAnn\tx\tO\n2\tsings\ty\tB-PER\n",
        "ner,token\nO,Ann\nB-PER,sings\n",
    ],
)
def test_the_models_tags_are_found_in_whatever_column(text, tagged):
    swapped = text.replace("O", "?").replace("B-PER", "O").replace("?", "B-PER")
    assert tagged(NER, text) == swapped and tagged.scored == 2


def test_raw_keeps_every_column(tagged):
    assert tagged(NER, NER, flags="--format raw") == "Ann\tNNP\tB-PER\tB-PER\nsings\tVBZ\tO\tO\n"
    assert tagged.scored == 0


@pytest.mark.parametrize(
    ("train", "flags", "text", "expected"),
    [
        ("Ann\tB-X\tO\nran\tO\tO\n", "--column 2", "Ann\tO\tO\n\nran\tO\tO\n", "Ann\tB-X\tO\n\nran\tO\tO\n"),
        ("word,a,b\nAnn,X,Y\n", "--column a", "b,word,a\nX,Ann,\n", "b,word,a\nX,Ann,X\n"),
        ("word,a,b\nAnn,X,Y\n", "--column a", "word,b\nAnn,Y\n", "word,b,a\nAnn,Y,X\n"),
        ("X\tc\tAnn\nY\td\tran\n", "--column 1 --word-column 3", "c\tAnn\nd\tran\n", "c\tAnn\tX\nd\tran\tY\n"),
        ("Ann/NNP/X ran/VBD/Y\n", "", "Ann/NNP ran/VBD\n", "Ann/NNP/X ran/VBD/Y\n"),
        ('{"tokens": ["a"], "ner_tags": [3]}', "", '{"tokens": ["a"]}\n', '{"tokens": ["a"], "ner_tags": [3]}\n'),
        ("Ann\tNNP\n", "--column xpos", ROW.format(*"___"), ROW.format("_", "NNP", "_")),
    ],
)  # fmt: skip
def test_a_model_remembers_its_columns(train, flags, text, expected, tagged):
    assert tagged(train, text, flags) == expected
    if "--word-column" not in flags:  # and repeating the flag does no harm
        assert tagged(train, text, flags, flags) == expected


def test_a_column_of_other_tags_is_scored_only_when_asked(tagged):
    assert tagged("a\tX\n", "a\tY\n") == "a\tY\tX\n" and "--column 2 scores" in tagged.log
    assert tagged("a\tX\n", "a\tY\n", flags="--column 2") == "a\tX\n" and tagged.scored == 1


def test_training_files_that_lack_the_column(command):
    Path("full").write_text(NER)
    Path("short").write_text("Bo\tNNP\nran\tVBD\n")
    assert "short: column 2 has none of the other tags" in command("full -t full short").err
    assert "short: 1 sentence, 2 words, 0 tagged" in command("full -t full short --column 3").err


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--train text --column tga", 1, "no column tga, but the columns word, pos, tag"),
        ("--train text --column 7", 1, "no column 7"),
        ("-m m.pkl --column tga", 1, "text has no column tga"),
        ("-m m.pkl --word-column 9", 1, "text has no column 9"),
        ("--train text --column word", 1, "both the words and the tags"),
        ("--train text --column 0", 2, "a number from 1"),
        ("--train text --separator ' '", 2, "no white space"),
    ],
)
def test_a_wrong_column_is_refused(flags, status, message, command, refusal):
    Path("text").write_text("word,pos,tag\nAnn,NNP,B-PER\n")
    command("text --train text -m m.pkl")
    assert message in refusal(f"text {flags}", status)


def test_reading_flags_with_no_effect_are_named(command):
    Path("table").write_text(NER)
    assert "ignoring --separator" in command("table -t table --separator _").err
    assert "ignoring --column" in command("icdev -t icsup --column 2").err
    assert (
        "ignoring --output-format" in command("icdev -t icsup --nbest 2 --output-format jsonl").err
    )


CONLLU = (
    "# sent_id = 1\n# text = Ann sings\n1\tAnn\t_\tB-PER"
    + "\t_" * 6
    + "\n2\tsings\t_\tO"
    + "\t_" * 6
)


@pytest.mark.parametrize(
    ("format", "expected"),
    [
        ("course", "Ann/B-PER sings/O\n"),
        ("columns", "Ann\tB-PER\nsings\tO\n\n"),
        ("jsonl", '{"tokens": ["Ann", "sings"], "tags": ["B-PER", "O"]}\n'),
        ("conllu", CONLLU + "\n\n"),
    ],
)
def test_output_formats(format, expected, tagged):
    text = "# a note\nword,x\nAnn,1\nsings,2\n".replace("x", "id")
    assert tagged(NER, text, flags=f"--output-format {format}") == expected


def test_a_word_that_an_output_format_cannot_hold_is_named(tagged):
    assert tagged("9 000\tX\n", "9 000\tX\n", flags="--output-format course") == "9\u00a0000/X\n"
    assert "text, line 1: white space in a word" in tagged.log
