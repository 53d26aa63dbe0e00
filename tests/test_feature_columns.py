"""--features, and words that are dicts."""

import json
from itertools import chain
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from knowing import LEARNERS, with_classes, write_rows
from writers import read

from corpus import TaggedCorpus
from crf import ConditionalRandomField
from eval import model_error_rate, write_tagging
from model import Model
from tagger.errors import TaggerError
from tagger.features.dicts import read_dicts, word_from_dict
from tagger.features.given import words_with_features
from tagger.formats.options import ReadOptions
from tagger.options import TrainOptions
from tagger.workflows.train import train

TRAIN, TEST = with_classes(40, seed=0), with_classes(8, seed=1)
ROW = "{}\t{}\t{}\tN\t_\t{}\t_\t_\t_\t{}\n"
CONLLU = ROW.format(1, "Ann", "ann", "Case=Nom|Number=Sing", "ne=B-X|k=a")
CONLLU += "2-3\tsings'\t_\t_\t_\t_\t_\t_\t_\t_\n" + ROW.format(2, "sings", "sing", "_", "ne=O")
WEBANNO = "#FORMAT=WebAnno TSV 3.3\n#T_SP=x.POS|PosValue\n#T_SP=x.NamedEntity|value\n\n\n"
WEBANNO += "#Text=Ann sings\n1-1\t0-3\tAnn\tN\tPER\t\n1-2\t4-9\tsings\tV\t_\t\n"
POS = [["pos=N"], ["pos=V"]]
SECOND = [["2=N"], ["2=V"]]
CRFSUITE = "B-NP\tAnn\tw[0]|w[1]=Ann|sings\tpos=N\t__BOS__\nB-VP\tsings\tpos=V\n\n"

# A file, the options to read it with, and the features of its first sentence.
FILES = {
    "tabs": ("Ann\tN\tB-X\nsings\tV\tO\n", {"features": "2"}, SECOND),
    "spaces": ("Ann N B-X\nsings V O\n\nBo N B-X\nran V O\n", {"features": [2]}, SECOND),
    "untagged": ("Ann\tN\nsings\tV\n", {"features": "2"}, SECOND),
    "header": ("word\tPOS\tner\nAnn\tN\tB-X\nsings\tV\tO\n", {"features": "2"}, POS),
    "csv": ("word,tag,pos\nAnn,B-X,N\nsings,O,V\n", {"features": "pos"}, POS),
    "range": (
        "Ann\ta\tb\tB-X\nsings\tc\t_\tO\n",
        {"features": "2-3"},
        [["2=a", "3=b"], ["2=c", "3=_"]],
    ),
    "open range": (
        "Ann\ta\tb\tB-X\nsings\tc\td\tO\n",
        {"features": "2-"},
        [["2=a", "3=b"], ["2=c", "3=d"]],
    ),
    "crfsuite": (
        CRFSUITE * 2,
        {"features": "3-", "column": 1, "word_column": 2},
        [["w[0]|w[1]=Ann|sings", "pos=N", "5=__BOS__"], ["pos=V"]],
    ),
    "conllu": (
        CONLLU,
        {"features": "lemma,feats,k", "column": "ne"},
        [["lemma=ann", "case=Nom", "number=Sing", "k=a"], ["lemma=sing", "feats=_", "k=_"]],
    ),
    "jsonl": (
        json.dumps({"tokens": ["Ann", "sings"], "pos": [0, 7], "tags": ["B-X", "O"]}),
        {"features": "pos"},
        [["pos=0"], ["pos=7"]],
    ),
    "jsonl of sets": (
        json.dumps(
            {"tokens": ["Ann", "sings"], "f": [["a=1", "b"], {"c": "d"}], "tags": ["N", "V"]}
        ),
        {"features": "f"},
        [["a=1", "f=b"], ["f.c=d"]],
    ),
    "parallel": ("tokens\tpos\ttags\nAnn sings\tN V\tB-X O\n", {"features": "pos"}, POS),
    "fields": ("Ann/N/B-X sings/V/O ./P/O\n" * 3, {"features": "2"}, [*SECOND, ["2=P"]]),
    "webanno": (WEBANNO, {"features": "pos", "column": "NamedEntity"}, POS),
}


@pytest.mark.parametrize("name", FILES)
def test_every_layout_with_columns_gives_features(name):
    text, options, expected = FILES[name]
    sentence = read(text, **options).sentences[0]
    assert sentence.words[:2] == ["Ann", "sings"]
    assert [list(word.features) for word in sentence.words] == expected
    assert any(sentence.tags) == (name != "untagged")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CONLLU, {"features": "upos"}, "column 'UPOS' has the tags"),
        (CONLLU, {"features": "feats", "column": "upos,feats"}, "column 'FEATS' has the tags"),
        (CONLLU, {"features": "misc", "column": "ne"}, "column 'MISC' has the tags"),
        (CONLLU, {"features": "3-", "column": "ne"}, "takes no range"),
        (CONLLU, {"features": "form"}, "has the words"),
        (CONLLU, {"features": "lema"}, "has no column lema, but the columns ID, FORM, LEMMA"),
        ("Ann/N sings/V\n", {"features": "2"}, "has no columns for the features 2"),
        ('{"tokens": ["a", "b"], "f": ["x"]}', {"features": "f"}, "line 1: 'f' is not a list of 2"),
        (CONLLU, {"features": "3,,4"}, "takes names or numbers"),
    ],
)
def test_columns_that_cannot_be_features_are_refused(text, options, message):
    with pytest.raises(TaggerError, match=message):
        read(text, **options)


def test_a_dict_is_read_as_sklearn_crfsuite_reads_it():
    entries = {"word.lower()": "ann", "POS": "N", "BOS": True, "EOS": False, "length": 3}
    word = word_from_dict(entries | {"near": {"left": "a"}, "all": ["x", "y"], "f": "A=1|B=2"})
    names = ["pos=N", "bos", "near.left=a", "all=x", "all=y", "a=1", "b=2"]
    assert word == "ann" and word.features == dict.fromkeys(names, 1) | {"length": 3}
    url = word_from_dict({"Word": "a", "f": "http://a?b=c"})
    assert url == "a" and list(url.features) == ["f=http://a?b=c"]
    with pytest.raises(TypeError, match="as the feature f"):
        word_from_dict({"f": object()})


VALUES = st.sampled_from(["a", "x=1|y=2", "", None, True, False, 2.5, ("b", "c"), ["d"]])
DICTS = st.fixed_dictionaries(
    {"word": st.sampled_from(["a", ""]), "f": VALUES}, optional={"g": st.just("h")}
)


@given(st.lists(st.lists(DICTS, min_size=1, max_size=3), min_size=1, max_size=2))
def test_many_dicts_are_read_as_each_is_alone(sentences):
    words, features = read_dicts(sentences)
    together = words_with_features(list(chain(*words)), features)
    alone = map(word_from_dict, chain(*sentences))
    assert [(w, w.features) for w in together] == [(w, w.features) for w in alone]
    assert list(map(len, words)) == list(map(len, sentences))


def as_dicts(sentences):
    return [[{"word": word, "class": kind} for word, kind, _ in rows] for rows in sentences]


def tags_of(sentences):
    return [[tag for *_, tag in rows] for rows in sentences]


def corpus_of_dicts(sentences):
    return TaggedCorpus.from_sentences(map(list, map(zip, as_dicts(sentences), tags_of(sentences))))


@pytest.mark.parametrize("kind", LEARNERS)
def test_each_awesome_model_learns_from_features_and_keeps_them(kind, monkeypatch):
    monkeypatch.setattr("tagger.scorers.kinds.MANY_TAGS", 2 if "shortlist" in kind else 100)
    options = TrainOptions(awesome=True, **LEARNERS[kind])
    train(corpus_of_dicts(TRAIN), options, save_path="m.pkl")
    model = Model.load("m.pkl")
    assert model.architecture.shortlist == ("shortlist" in kind)
    assert model.tag(as_dicts(TEST)) == tags_of(TEST)
    for bare in (
        [["nap"]],
        [[{"word": "nap", "other": "a"}]],
        [[{"word": "nap", "class": 1}]],
        [*as_dicts(TEST), ["nap"]],
    ):
        with pytest.raises(TaggerError, match="needs each word's class"):
            model.tag(bare)

    train(corpus_of_dicts(with_classes(2, seed=2)), TrainOptions(iterations=1), model=model)
    assert model.tag(as_dicts(TEST)) == tags_of(TEST)


def test_numbers_are_features_whatever_their_scale():
    sizes = {"AA": 0, "BB": 5000, "CC": -5000}
    words = [[{"word": word, "size": sizes[tag]} for word, _, tag in s] for s in TRAIN + TEST]
    corpus = TaggedCorpus.from_sentences(map(list, map(zip, words, tags_of(TRAIN))))
    model = train(corpus, TrainOptions(awesome=True, **LEARNERS["crf"]))
    assert model.tag(words[len(TRAIN) :]) == tags_of(TEST)


def test_features_reach_the_courses_functions_and_a_subclass():
    class Passing(ConditionalRandomField):
        def viterbi_tagging(self, sentence, corpus=None):
            return super().viterbi_tagging(sentence, corpus)

    options = TrainOptions(awesome=True, model_class=Passing, **LEARNERS["crf"])
    model = train(corpus_of_dicts(TRAIN), options)
    write_rows("test", TEST, header="word\tclass\ttag\n")
    test = TaggedCorpus("test", vocab=model.vocab, options=ReadOptions(features="class"))
    assert model_error_rate(model, test) == 0
    write_tagging(lambda sentence: model.viterbi_tagging(sentence), test, "out")
    assert Path("out").read_text() == Path("test").read_text()


@pytest.fixture
def saved(command):
    """A model of a table with no header, whose tags come between the words and the features."""
    write_rows("train", TRAIN, "{0}\t{2}\t{1}")
    assert command("-t train -m m.pkl -a --column 2 --features 3").status == 0


def test_a_model_remembers_its_columns(saved, report, command):
    write_rows("test", TEST, "{0}\t{2}\t{1}")
    assert report("test -m m.pkl")["accuracy"]["all"] == 100
    write_rows("bare", TEST, "{0}\t{1}")
    command("bare -m m.pkl")
    assert [row.split()[2] for row in Path("bare.output").read_text().splitlines() if row] == [
        tag for tags in tags_of(TEST) for tag in tags
    ]
    write_rows("spaced", [TEST[0][:2]], "{0} {1}")
    assert command("spaced -m m.pkl -o -").out.split()[2::3] == tags_of(TEST)[0][:2]
    write_rows("other", TEST, "{1},{0},{2}", header="kind,word,tag\n")
    assert report("other -m m.pkl --features kind")["accuracy"]["all"] == 100
    assert "features from 3" in command("--info -m m.pkl").out
    write_rows("guessed", [[(word, "AA") for word, *_ in rows] for rows in TEST], "{}\t{}")
    scores = report("test --score guessed -m m.pkl")["scores"]  # which needs no features
    assert scores[0]["accuracy"]["all"] == 100 * list(chain(*tags_of(TEST))).count("AA") / 32


def test_a_file_that_lacks_a_column_is_refused(saved, refusal, command):
    write_rows("test", TEST, "{0}\t{2}")
    assert "has 2 columns and no header, but the model's features" in refusal("test -m m.pkl")
    Path("text").write_text("Papa ate.\n")
    assert "no columns for the features 3" in refusal("text -m m.pkl --format text")
    write_rows("wrong", TEST, "{0}\t{2}\tother")
    assert "saw none of the values that this text has for column 3" in command("wrong -m m.pkl").err
    assert "does not suit a model" in refusal("wrong -m m.pkl --features 1,2")


def test_crfsuites_own_files_with_tags_or_gaps(command):
    def rows(sentences, kept=None):
        return [
            [
                (tag if kept in (None, i) else "", word, kind, "\t__BOS__" * (i == 0))
                for i, (word, kind, tag) in enumerate(some)
            ]
            for some in sentences
        ]

    template = "{}\tw[0]={}\tclass={}{}"
    write_rows("train", rows(TRAIN), template)
    write_rows("gold", rows(TEST), template)
    command("-t train -m m.pkl -a --column 1 --word-column 2 --features 3-")
    assert TRAIN[0][0][0] in Model.load("m.pkl").vocab
    for kept, flags in (-1, ""), (1, "--keep-tags"), (0, "--keep-tags --column 1 --word-column 2"):
        write_rows("test", rows(TEST, kept), template)
        assert command(f"test -m m.pkl {flags} -o -").out == Path("gold").read_text()


def test_an_empty_column_of_conllu_is_a_missing_one(command, refusal):
    row = "1\t{0}\t{1}\t{2}" + "\t_" * 6
    write_rows("train", [[one] for rows in TRAIN for one in rows], row)
    write_rows("test", TEST[:1], row.replace("{1}", "_"))
    assert "column 'LEMMA' is empty" in refusal("test -t train -a --features lemma")


def test_other_models_warn_and_do_not_ask_for_the_columns(command):
    write_rows("train", TRAIN)
    Path("text").write_text("a b\n")
    result = command("text -t train -m m.pkl --features 2")
    assert result.status == 0 and "ignoring --features: the HMM of order 1" in result.err
    command("-t train -m a.pkl -a")
    assert "trained without that" in command("text -m a.pkl --features 2").err


def test_a_trained_model_can_be_given_features(command, report):
    write_rows("train", TRAIN)
    write_rows("test", TEST)
    assert report("test -t train -m m.pkl -a")["accuracy"]["all"] < 60
    assert report("test -t train -m m.pkl --features 2")["accuracy"]["all"] == 100


def test_untagged_text_with_features_serves_self_training(report):
    write_rows("train", TRAIN)
    write_rows("raw", TEST, "{0}\t{1}")
    write_rows("test", TEST)
    figures = report("test -t train raw -a --features 2")
    assert figures["accuracy"]["seen"] == 100 and figures["tokens"]["seen"] == 32
