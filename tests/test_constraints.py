"""--dictionary and --keep-tags, for every kind of model and every decoder."""

import itertools
import math
import re
from pathlib import Path

import pytest
from kinds import ENTITIES, FIXTURES, TEXT, corpus_of

from corpus import Sentence
from model import Model
from tagger.errors import TaggerError
from tagger.features.dictionary import Dictionary
from tagger.formats.dictionaries import read_dictionary
from tagger.options import TrainOptions
from tagger.settings import DECODERS
from tagger.workflows.knowledge import fill_tags, set_dictionary
from tagger.workflows.train import train

KINDS = ["hmm", "hmm-order2", "hmm-awesome", "hmm-awesome-shortlist", "crf", "birnn"]
KINDS += ["crf-awesome", "crf-awesome-shortlist"]
WORDS = ["the", "cat", "Zebra-9", "barks"]
UNLIKELY = {"the": ["V"], "cat": ["D", "V"], "Zebra-9": ["D", "unknown"]}


def fixture(kind):
    return Model.load(FIXTURES / f"v3-{kind}.pkl")


def decoders_of(model):
    return [name for name in DECODERS if name != "greedy-rtl" or model.architecture.order < 2]


def best_among(model, choices):
    """Score each tagging by the model as it is."""
    taggings = [list(tags) for tags in itertools.product(*choices)]
    return max(taggings, key=lambda tags: model.log_prob(Sentence.padded(zip(WORDS, tags))).item())


@pytest.mark.parametrize("kind", KINDS)
def test_every_decoder_obeys_a_dictionary_and_viterbi_finds_the_best_that_does(kind):
    model = fixture(kind)
    choices = [["V"], ["D", "V"], ["D"], model.tags]
    expected = best_among(model, choices)
    set_dictionary(model, Dictionary.of(UNLIKELY.items()))
    assert model.tag([WORDS]) == [expected]
    for decoder in decoders_of(model):
        for tags in model.tag([WORDS] * 5, decoder):
            assert all(map(list.__contains__, choices, tags)), decoder
    the, cat, *_ = model.marginals([WORDS])[0]
    assert the["V"] == pytest.approx(1) and cat.get("N", 0) == 0


@pytest.mark.parametrize("kind", KINDS)
def test_kept_tags_stand_and_the_rest_are_the_best_beside_them(kind):
    model, given = fixture(kind), ["V", None, "D", None]
    expected = best_among(model, [[tag] if tag else model.tags for tag in given])
    set_dictionary(model, Dictionary.of([("the", ["D"])]))  # which a kept tag overrules
    assert fill_tags(model, [[], list(zip(WORDS, given))]) == [[], expected]
    for decoder in decoders_of(model):
        (tags,) = fill_tags(model, [list(zip(WORDS, ["V", None, "D", "new"]))], decoder)
        assert (tags[0], tags[2], tags[3]) == ("V", "D", "new"), decoder


@pytest.mark.parametrize("kind", ["hmm-awesome-shortlist", "crf-awesome-shortlist"])
def test_with_hundreds_of_tags_the_dictionary_sets_the_candidates(kind):
    model = fixture(kind)
    set_dictionary(model, Dictionary.of([("the", ["N", "V"])]))
    lattice = model.working_lattice(model.integerize([["the"]]))
    assert {model.tags[tag] for tag in lattice.candidates[0] if tag >= 0} == {"N", "V"}
    assert lattice.emissions[0, :2].isfinite().all()


def test_a_dictionary_holds_where_no_tagging_is_possible():
    model = train(corpus_of("the/D cat/N\n"), TrainOptions(method="em", lambda_=0))
    set_dictionary(model, Dictionary.of([("the", ["N"]), ("cat", ["D"])]))
    for decoder in DECODERS:
        assert model.tag([["the", "cat"]], decoder) == [["N", "D"]], decoder


def test_the_rules_of_entities_give_way_only_if_they_must():
    model = train(corpus_of("in/O New/B-L York/I-L\nAnn/B-P ran/O\n"))
    set_dictionary(model, Dictionary.of([("ran", ["I-L"])]))
    for decoder in DECODERS:
        forced, alone = model.tag([["Ann", "ran"], ["ran"]], decoder)
        assert forced == ["B-L", "I-L"] and alone == ["I-L"], decoder
        assert fill_tags(model, [[("in", "O"), ("York", "I-L")]], decoder) == [["O", "I-L"]]


def test_one_column_of_a_joint_tag_may_be_listed_or_kept(command):
    row = "1\t{}\t_\t{}\t_\t{}\t_\t_\t_\t_\n\n".format
    Path("train").write_text(
        row("can", "AUX", "Tense=Pres") * 3 + row("can", "NOUN", "Number=Sing")
    )
    Path("text").write_text(row("can", "NOUN", "_") + row("can", "_", "_"))
    filled = command("text -t train --column upos,feats -m m.pkl --keep-tags -o -").out
    assert filled == row("can", "NOUN", "Number=Sing") + row("can", "AUX", "Tense=Pres")
    Path("list").write_text("can\tNOUN\n")
    listed = command("text -m m.pkl --dictionary list -o -").out
    assert listed == 2 * row("can", "NOUN", "Number=Sing")


# Training


@pytest.mark.parametrize(
    "flags", ["--method em", "--iterations 9", "-a", "-a --crf -r 0 --iterations 9", "-a many"]
)
def test_untagged_text_is_learned_as_the_dictionary_has_it(flags, command, monkeypatch):
    if "many" in flags:
        monkeypatch.setattr("tagger.scorers.kinds.MANY_TAGS", 2)
        flags = "-a --ablate self-training --raw-weight 1"
    Path("sup").write_text(TEXT)
    Path("raw").write_text("the zib barks\n" * 30)
    monkeypatch.setattr("tagger.training.schedule.MIN_UPDATES_PER_ROUND", 1)
    Path("list").write_text("zib\tV\n")
    Path("text").write_text("the zib barks\n")
    for constraint in "--dictionary list", "":
        command(f"-t sup raw {flags} {constraint} --save_path m.pkl")
        assert ("zib/V" in command("text -m m.pkl --dictionary none -o -").out) == bool(constraint)


@pytest.mark.parametrize("flags", [{"method": "sgd"}, {"crf": True, "awesome": True, "rnn_dim": 0}])
def test_given_tags_overrule_the_dictionary_in_training(flags, caplog):
    Path("list").write_text("the\tV\ncat\tD\n")
    corpus = corpus_of(TEXT.replace("the bird sings\n", ""))
    models = [
        train(corpus, TrainOptions(**flags, iterations=2, dictionary=d)) for d in (None, "list")
    ]
    assert models[0].history == models[1].history and "probability 0" not in caplog.text
    assert models[1].log_prob([("the", "D")]) == -math.inf


def test_a_teacher_obeys_its_students_dictionary():
    Path("list").write_text("the\tV\n")
    options = TrainOptions(dictionary="list")
    student = train(corpus_of("the cat barks\n"), options, teacher=fixture("hmm"))
    the = student.word_counts.pairs.rows(student.integerize([["the"]]).words)
    assert the.tolist() == [[0, 0, 1]]


def test_a_dictionary_and_untagged_text_alone_train_an_hmm(report, refusal):
    Path("raw").write_text("the dog naps\na cat barks\nthe barks bark\ndog naps\n" * 3)
    Path("list").write_text("the\tD\na\tD\ndog\tN\ncat\tN\nnaps\tV\nbark\tN V\nbarks\tV N\n")
    Path("gold").write_text("a/D bark/N barks/V\nthe/D yak/N bark/V\n")
    for flags in "", "-a":
        figures = report(f"gold -t raw --dev raw --dictionary list {flags}")
        assert figures["accuracy"]["all"] == 100 and figures["tokens"]["known"] == 0
    assert "cannot learn from a dictionary alone" in refusal("gold -t raw --dictionary list --crf")


# The command, and the files


def test_the_command_saves_a_dictionary_and_counts_what_it_cannot_use(command):
    Path("text").write_text("the/D cat/N barks/V\n")
    Path("list").write_text("the\tV X\ncat\tY\n")
    result = command("text -t text -m m.pkl --dictionary list -o -")
    assert result.err.count("the model lacks 2 of the dictionary's 3 tags (X Y)") == 1
    assert "the dictionary rules out 1 of the given tags" in result.err
    assert result.out == command("text -m m.pkl -o -").out and "the/V cat/N" in result.out
    assert "the/D" in command("text -m m.pkl --dictionary none -o -").out
    assert set(re.findall(r"the/\w", command("text -m m.pkl --nbest 20 -o -").out)) == {"the/V"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a", "can\tN\tV\n#\t#\n"),
        ("a", "word\ttags\r\n# modals\r\ncan\tN\r\n#\t#\r\n\r\ncan \tV N\t\r\n"),
        ("a", "word\tlemma\tPOS\ncan\tcan\tN\ncan\tcan\tV\n#\t#\t#\n"),
        ("a", "can N V\n# #\n"),
        ("a.csv", 'can,"N V"\n#,#\n'),
    ],
)
def test_dictionaries_as_people_save_them(name, text):
    Path(name).write_bytes(text.encode())
    dictionary = read_dictionary(name)
    assert {w: dictionary.tags_of(w) for w in dictionary.words} == {"can": ("N", "V"), "#": ("#",)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\tD\ncat\n", "list, line 2: 'cat' has no tags"),
        ("a\tD\n\tN\n", "list, line 2: tags with no word"),
        ("", "list has no words"),
    ],
)
def test_a_bad_dictionary_is_named_with_its_line(text, message):
    Path("list").write_text(text)
    with pytest.raises(TaggerError, match=message):
        read_dictionary("list")


CORRECTED = {
    "course": "the cat/V barks and/or 1/2\n" + "a dog 3/4\n" * 30,
    "columns": "the\ncat\tV\nbarks\n\n" + "a\ndog\n\n" * 30,
    "spaced columns": "the\ncat V\nbarks\n\n" + "a\ndog\n\n" * 30,
    "mostly tagged": "the\t_\ncat\tV\nbarks\t_\n\n" + "a\tD\ndog\tN\n\n" * 30,
    "csv": "word,tag\nthe,\ncat,V\nbarks,\n",
    "jsonl": '{"tokens": ["the", "cat", "barks"], "tags": [null, "V", null]}\n',
    "conllu": re.sub(r"_\t_\t[BLUO][-AB]*", "_\t_\t_", ENTITIES).replace("cat\t_\t_", "cat\t_\tV"),
}


@pytest.mark.parametrize("layout", CORRECTED)
def test_a_hand_correction_is_kept_and_not_scored(layout, command, report):
    Path("text").write_text(CORRECTED[layout])
    line = f"text -m {FIXTURES}/v3-hmm.pkl --keep-tags"
    figures = report(line)
    assert figures["kept"] == (61 if layout == "mostly tagged" else 1)
    assert figures["accuracy"]["all"] is None
    result = command(f"{line} --output-format course -o -")
    assert re.match(r"the/\w cat/V barks/\w", result.out) and "warning" not in result.err


def test_with_kept_tags_a_word_that_lacks_the_key_of_misc_is_filled_in(command):
    row = ("{}\t{}" + "\t_" * 7 + "\t{}\n").format
    Path("train").write_text(
        row(1, "Ann", "ne=B-P") + row(2, "met", "ne=O") + row(3, "Bo", "ne=B-P")
    )
    Path("text").write_text(row(1, "Ann", "ne=B-P") + row(2, "met", "_") + row(3, "Bo", "_"))
    assert command("text -t train --column ne --keep-tags -o -").out == Path("train").read_text()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("the cat", "no tags to keep"),
        ("the/D", "nothing to fill in"),
        ("the/D cat/NN a", "lacks them: NN"),
    ],
)
def test_keeping_none_or_all_or_unknown_tags_draws_a_warning(text, warning, command):
    Path("text").write_text(text)
    assert warning in command(f"text -m {FIXTURES}/v3-hmm.pkl --keep-tags").err


def test_early_stopping_does_not_watch_kept_tags(command):
    Path("sup").write_text(TEXT)
    Path("text").write_text("the cat/V barks" + " a dog" * 30)
    log = command("text -t sup --method em --keep-tags").err
    assert "early stopping watches the training loss" in log and "warning" not in log


def test_kept_tags_are_certain_and_are_in_every_listed_tagging(command):
    Path("text").write_text("the/NEW cat/V barks\n")
    line = f"text -m {FIXTURES}/v3-hmm.pkl --keep-tags -o -"
    assert "cat\tV\t1.000000" in command(f"{line} --confidence --output-format columns").out
    listed = command(f"{line} --nbest 20").out.splitlines()
    assert len(listed) == len({one.split("\t")[3] for one in listed}) == 3
    assert all("the/NEW cat/V" in one for one in listed)
