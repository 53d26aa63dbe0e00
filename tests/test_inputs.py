"""A tiny file of each kind that users bring, in tests/inputs, through the command."""

import json
import re
import shutil
from pathlib import Path

import pytest
from kinds import ROOT

from corpus import TaggedCorpus
from model import Model


@pytest.fixture(autouse=True)
def _inputs(_own_folder):
    shutil.copytree(ROOT / "tests" / "inputs", ".", dirs_exist_ok=True)


@pytest.fixture
def run(command):
    """Train on a file and tag it, or tag it with a model of another. Return report and warnings."""

    def run(name, flags="", train=None):
        line = f"{name} --train {train or name} -m m.pkl -o out {flags} --json"
        Path("m.pkl").unlink(missing_ok=True)
        first = command(line)
        assert first.status == 0, first.err
        written = Path("out").read_text()
        # A saved model needs no flags to read the file in the same way.
        assert command(f"{name} -m m.pkl -o out").status == 0
        assert Path("out").read_text() == written
        warnings = [line for line in first.err.splitlines() if line.startswith("warning")]
        return json.loads(first.out), "\n".join(warnings)

    return run


# The flags; the sentences; the tags; the number of entities; a part of the warning.
SELF_TAGGED = [
    ("stray-s.tsv", "", "Ann Lee left|Rome", "B-PER I-PER O S-LOC", 2, "line 5: S-LOC"),
    ("ioe.tsv", "", "Ann Lee left", "I-PER E-PER O", 1, None),
    ("only-i.tsv", "", "Ann Lee|Bo|in May", "B-PER I-PER O I-DATE", 3, "line 7"),
    ("bmes.tsv", "", "Ann May Lee left", "B-PER M-PER E-PER O", 1, None),
    ("zero.tsv", "", "Ann left us", "B-PER O 0", 1, "line 3: the tag 0"),
    ("header.tsv", "", "Ann left", "B-PER O", 1, None),
    ("kaggle.tsv", "", "Ann sings in Oslo", "B-per O B-geo", 2, None),
    ("kaggle.tsv", "--column POS", "Ann sings in Oslo", "NNP VBZ IN", None, None),
    ("id-comment.conll", "", "ann sings|in oslo", "B-PER O B-LOC", 2, "line 1: a comment"),
    ("numbered.tsv", "", "Ann singt", "O", None, "--column 3"),
    ("numbered.tsv", "--column 3", "Ann singt", "B-PER O", 1, None),
    ("heads.tsv", "", "cats ran", "2 0", None, "--column 2"),
    ("heads.tsv", "--column 2", "cats ran", "NNS VBD", None, None),
    ("lemma.tsv", "", "cats ran", "cat run", None, "--column 2"),
    ("lemma.tsv", "--column 2", "cats ran", "NNS VBD", None, None),
    ("label-first.tsv", "", "B-PER O", "cap low", None, "--column 1 --word-column 2"),
    ("label-first.tsv", "--column 1 --word-column 2", "w=Ann w=sings", "B-PER O", 1, None),
    ("plus.conllup", "", "cats ran", "NOUN VERB", None, None),
    ("plus11.conllup", "", "cats", "NOUN", None, None),
    ("xpos-only.conllu", "--column xpos", "we nap", "PRP VBP", None, None),
    ("sgml.vrt", "", "we nap|dogs run", "PRP VBP NNS", None, None),
    ("ptb.pos", "", "the cat naps .", "DT NN VBZ .", None, None),
    ("word_tag.txt", "", "we nap .", "P V .", None, None),
    ("slash3.txt", "", "Ann sings", "B-PER O", 1, None),
    ("slash3.txt", "--column 2", "Ann sings", "NNP VBZ", None, None),
    ("hf.jsonl", "", "we nap", "0", None, None),
]


@pytest.mark.parametrize(("name", "flags", "text", "tags", "entities", "warning"), SELF_TAGGED)
def test_a_file_is_learned_and_written_back(name, flags, text, tags, entities, warning, run):
    report, warnings = run(name, flags)
    model, sentences = Model.load("m.pkl"), [part.split() for part in text.split("|")]
    assert model.vocab[:-3] == sum(sentences, []) and model.tagset[:-2] == tags.split()
    assert (report["sentences"], report["accuracy"]["all"]) == (len(sentences), 100)
    assert Path("out").read_text() == Path(name).read_text()
    scores = report.get("entities", {})
    assert (scores.get("support"), scores.get("f1")) == (entities, entities and 100)
    assert warning in warnings if warning else not warnings


# The flags, and the numbers of sentences, words and entities.
EXPORTS = [
    ("spans.jsonl", "", 12, 69, 18),
    ("parallel.tsv", "", 12, 69, 18),
    ("webanno.tsv", "", 12, 69, 18),
    ("misc-name.conllu", "--column name", 12, 69, 18),
    ("space-char.txt", "", 12, 84, 16),
    ("sentence-end-row.csv", "", 12, 52, 12),
    ("short-row.txt", "--word-column 1 --column 2", 13, 56, 13),
    ("cell-break.csv", "", 5, 30, None),
]


@pytest.mark.parametrize(("name", "flags", "sentences", "words", "entities"), EXPORTS)
def test_an_export_is_learned_and_written_back(name, flags, sentences, words, entities, run):
    report, warnings = run(name, flags)
    assert (report["sentences"], report["tagged_tokens"]["all"]) == (sentences, words)
    assert report.get("entities", {}).get("support") == entities and not warnings
    assert Path("out").read_text() == Path(name).read_text()


@pytest.mark.parametrize(
    ("name", "train", "expected"),
    [
        ("ordinal.txt", "de.train", "Wir feiern am 17. Mai im 8. Stock . | Der Zug kam am 3. Juni ."),
        ("ja.txt", "ja.train", "猫 は 「 雪 だ 。 帰ろう 」 と 言っ た 。 | 犬 は 寝 た 。"),
        ("quote.txt", "demosup", 'She shouted " Mind the step ! " just before he fell . | " Are you hurt ? " Papa asked .'),
        ("zwsp.txt", "demosup", "Papa ate the caviar ."),
    ],
)  # fmt: skip
def test_running_text_is_split_as_the_training_file_is(name, train, expected, command):
    command(f"--train {train} -m m.pkl --iterations 0")
    out = command(f"{name} -m m.pkl --format text --output-format jsonl -o -").out
    assert " | ".join(" ".join(json.loads(line)["tokens"]) for line in out.splitlines()) == expected


def test_correct_space_after_is_not_space_after(command):
    name = "correct-space.conllu"
    assert "# text = any one came.\n" in command(f"{name} --train {name} --format text -o -").out


def test_entity_types_with_no_prefix(report, refusal, command):
    (scores,) = report("io.gold --score io.pred --scheme IO")["scores"]
    assert scores["entities"]["f1"] == pytest.approx(83.33, abs=0.005)
    message = refusal("io.gold --score io.pred --scheme BIO", status=2)
    assert "no tag of io.gold fits the BIO scheme" in message and "--scheme IO" in message
    assert "--scheme IO reports F1" in command("io.gold --train io.gold").err
    assert report("io.gold --train io.gold --scheme IO -m m.pkl")["entities"]["f1"] == 100
    assert report("io.pred -m m.pkl --confidence")["entities"]["f1"] == pytest.approx(
        83.33, abs=0.005
    )
    (sentence,) = Model.load("m.pkl").tag_text("Mira Tolbeck visited Quarnby.")
    assert [entity[:2] for entity in sentence.entities] == [
        ("Mira Tolbeck", "PERSON"),
        ("Quarnby", "LOCATION"),
    ]


def test_tags_of_another_scheme_get_a_message_and_no_f1(command):
    Path("bio").write_text(
        Path("io.gold").read_text().replace("\tPER", "\tB-PER").replace("\tLOC", "\tB-LOC")
    )
    status, out, err = command("io.gold --train bio --json")
    assert status == 0 and "entities" not in json.loads(out)
    assert "no tag of io.gold fits the model's scheme" in err
    status, _, err = command("bio --score io.pred")
    assert status == 1 and "no tag of io.pred fits the BIO scheme" in err


@pytest.mark.parametrize("spelling", [r"\2-\1", r"\2_\1"])
def test_the_letter_may_come_last(spelling, run):
    Path("last.tsv").write_text(re.sub(r"([BI])-(\w+)", spelling, Path("parallel.tsv").read_text()))
    report, warnings = run("last.tsv")
    assert (report["scheme"], report["entities"]["support"], warnings) == ("BIO", 18, "")
    model = Model.load("m.pkl")
    assert not model.allowed[model.tags.index("O"), model.tags.index(f"PER{spelling[2]}I")]


def test_a_last_letter_that_is_a_gender_marks_no_entity(report):
    Path("es").write_text("el/DET-M gato/N-M come/V-S\n" * 4 + "o/O\n")
    assert report("es --train es")["scheme"] is None


def test_a_sentence_that_f1_leaves_out_is_named(command):
    Path("gold").write_text("Ann/B-PER left/O\nAnn/B-PER left\n")
    for line in "gold --train gold", "gold --score gold.output":
        assert "gold, line 2: a word has no tag, so its sentence is left out" in command(line).err


def test_a_type_that_has_no_b_tag_may_open_anywhere(run):
    run("only-i.tsv")
    model = Model.load("m.pkl")
    assert model.allowed[:, model.tagset.index("I-DATE")].all()
    assert not model.allowed[model.tagset.index("O"), model.tagset.index("I-PER")]


def test_a_file_with_no_label_column_gets_one(run):
    report, warnings = run("unlabelled.tsv", train="ner3.tsv")
    assert Path("out").read_text() == Path("ner3.tsv").read_text()
    assert report["tagged_tokens"]["all"] == 0 and not warnings


def test_an_empty_default_column_is_named_with_one_that_has_values(refusal):
    message = refusal("xpos-only.conllu --train xpos-only.conllu")
    assert "'UPOS' is empty" in message and "--column xpos" in message


@pytest.mark.parametrize("flags", ["", "--format raw"])
def test_sentences_after_identifiers(flags, run):
    report, _ = run("id-sentence.tsv", flags, train="pos.txt")
    assert (report["sentences"], report["tokens"]["all"]) == (2, 6)
    assert Path("out").read_text() == "1\twe/P nap/V ./.\n2\twe/P nap/V ./.\n"


def test_prose_draws_a_warning(run):
    assert "prose.txt, line 1: the text looks unsplit" in run("prose.txt", train="pos.txt")[1]


def test_the_library_reads_as_the_command_does():
    assert str(TaggedCorpus("kaggle.tsv", "ptb.pos")).splitlines() == [
        "Ann/B-per sings/O in/O Oslo/B-geo",
        "the/DT cat/NN naps/VBZ ./.",
    ]
