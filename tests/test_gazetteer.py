"""--gazetteer: reading lists of names, matching them, and learning from them."""

from itertools import chain
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from knowing import LEARNERS, with_names, write_rows

from corpus import TaggedCorpus
from model import Model
from tagger.batch import offsets_of
from tagger.errors import TaggerError
from tagger.features.gazetteer import AS_LISTED, NAME, OTHER_CASE, Gazetteer, Names
from tagger.features.given import words_with_features
from tagger.formats.word_lists import read_gazetteer
from tagger.options import TrainOptions
from tagger.workflows.knowledge import use_gazetteer
from tagger.workflows.train import train

(TRAIN, TRAIN_NAMES), (TEST, TEST_NAMES) = with_names(60, seed=0), with_names(6, seed=1)
PHRASES = st.lists(st.sampled_from(["a", "A", "b", "ab", "é"]), min_size=1, max_size=4)


def listing(text, name="list.tsv"):
    Path(name).write_text(text, encoding="utf-8")
    return read_gazetteer([name])


def typed_features(gazetteer, text):
    words = text.split()
    found = gazetteer.features(gazetteer.match(words, offsets_of([len(words)])), len(words))
    each = (word.features for word in words_with_features(words, found))
    return [sorted(name[len("Listed ") :] for name in names if ":" in name) for names in each]


@given(st.lists(PHRASES, min_size=1, max_size=6), st.lists(PHRASES, min_size=1, max_size=4))
def test_the_matches_are_those_that_trying_every_span_finds(names, sentences):
    gazetteer = Gazetteer.of(Names([" ".join(name)], ["X"]) for name in names)
    offsets, expected = offsets_of(list(map(len, sentences))), set()
    for words, offset in zip(sentences, offsets):
        for name in names:
            for start in range(len(words)):
                span = words[start : start + len(name)]
                if " ".join(span).lower() == " ".join(name).lower():
                    expected.add(
                        (offset + start, len(name), AS_LISTED if span == name else OTHER_CASE)
                    )
    found = gazetteer.match([word for words in sentences for word in words], offsets)
    found = found.select(gazetteer.roles[found.entries] == NAME)
    assert set(zip(found.starts, found.lengths, found.fits)) == expected


def test_a_token_gets_its_place_the_type_and_the_fit():
    gazetteer = listing("New York City\tLOC\nYork\tPER\nOslo\tLOC\nOslo\tORG\n")
    assert typed_features(gazetteer, "New York City or york or Oslos City") == [
        ["name, as listed, first token: LOC"],
        ["name, as listed, inner token: LOC"],
        ["name, as listed, last token: LOC"],
        [],
        ["name, in another case, only token: PER"],
        [],
        ["name, with an ending, only token: LOC", "name, with an ending, only token: ORG"],
        ["later word, as listed, only token: LOC"],
    ]


@pytest.mark.parametrize(
    ("name", "text", "matches"),
    [
        ("Macy's", "Macy ’s", True),
        ("Coca - Cola", "Coca-Cola", True),
        ("北京市", "北京 市", True),
        ("Cafe\u0301", "Café", True),
        ("Into", "In to", False),
    ],
)
def test_a_name_matches_however_it_is_cut_into_tokens(name, text, matches):
    found = typed_features(listing(name), text)
    assert all(any("name, as listed" in one for one in names) for names in found) == matches


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tsv", "\ufeffname\ttype\r\n\r\n# cities\r\nSt. Paul, MN \t LOC\t\r\nAnn\tPER"),
        ("a.tsv", '"St. Paul, MN"\t"LOC"\n"Ann"\t"PER"\n'),
        ("a.csv", 'name,type\n"St. Paul, MN",LOC\nAnn,PER\n'),
        ("a.tsv", "id\ttype\tname\tnote\n1\tLOC\tSt. Paul, MN\n2\tPER\tAnn\tcheck\n"),
        ("a.txt", "St. Paul, MN;LOC\nAnn;PER\n"),
        ("PER.txt", "St. Paul, MN\tLOC\nAnn\n"),
    ],
)
def test_lists_as_people_save_them(name, text):
    assert listing(text, name).packed() == listing("St. Paul, MN\tLOC\nAnn\tPER\n").packed()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ann\tPER\nOslo\tLOC\t59.9\n", "list.tsv, line 2: 3 cells"),
        ("Ann\tPER\n\tLOC\n", "list.tsv, line 2: a type with no name"),
        ("\n# nothing\n", "list.tsv has no names"),
        ("PER\tAnn\nLOC\tOslo\nPER\tBo\n", "the first column looks like types"),
        ("".join(f"Ann{n}\tQ{n}\n" for n in range(1001)), "line 1001: more than 1,000 types"),
    ],
    ids=range(5),
)
def test_a_bad_list_is_named_with_its_line(text, message):
    with pytest.raises(TaggerError, match=message):
        listing(text)


def test_doubtful_lines_draw_a_warning(caplog):
    assert listing("Ann PER\nNew York LOC\n").size == 2
    assert "'PER' is read as part of a name" in caplog.text
    assert listing("My list\nAnn\tPER\nBo\tPER\nOslo\tLOC\n").size == 4
    assert "line 1: no type, unlike the rest" in caplog.text
    assert listing("Ann\n" + "word " * 40).size == 1
    assert "line 2: over 32 words" in caplog.text


def words_of(sentences):
    return [[word for word, _ in tokens] for tokens in sentences]


@pytest.mark.parametrize("kind", LEARNERS)
def test_each_awesome_model_learns_from_a_list_that_can_be_replaced(kind, monkeypatch):
    monkeypatch.setattr("tagger.scorers.kinds.MANY_TAGS", 2 if "shortlist" in kind else 100)
    Path("old").write_text(TRAIN_NAMES)
    Path("new").write_text(TEST_NAMES)
    options = TrainOptions(awesome=True, gazetteer="old", **LEARNERS[kind])
    train(TaggedCorpus.from_sentences(TRAIN), options, save_path="m.pkl")
    model, gold = Model.load("m.pkl"), [[tag for _, tag in tokens] for tokens in TEST]

    def names_found():
        pairs = zip(chain(*model.tag(words_of(TEST))), chain(*gold))
        return sum(found == tag != "O" for found, tag in pairs) / 2

    assert names_found() <= 3
    use_gazetteer(model, "new")
    assert names_found() == len(TEST)


def test_only_a_list_with_no_types_takes_the_models_one_type(caplog):
    Path("old.csv").write_text(
        "id,name\n" + "".join(f"1,{line[:15]}\n" for line in TRAIN_NAMES.splitlines())
    )
    model = train(
        TaggedCorpus.from_sentences(TRAIN), TrainOptions(awesome=True, gazetteer="old.csv")
    )
    assert model.config.features.tokens.gazetteer.size == len(TRAIN)
    for text, types, warning in (
        ("Bo\n", ["old"], "count as old"),
        ("Bo\tPER\n", ["PER"], "type PER"),
    ):
        Path("PERSONS").write_text(text)
        use_gazetteer(model, "PERSONS")
        assert model.config.features.tokens.gazetteer.types == types and warning in caplog.text


def test_a_list_of_the_training_names_is_hidden_more_often():
    def hiding(lines):
        Path("list").write_text("".join(TRAIN_NAMES.splitlines(keepends=True)[:lines]))
        options = TrainOptions(awesome=True, gazetteer="list")
        return train(TaggedCorpus.from_sentences(TRAIN), options).config.features.tokens.list_hiding

    assert (hiding(20), hiding(60)) == (0.1, 0.5)


def test_the_command_saves_the_lists_and_replaces_them(command, report, refusal):
    write_rows("train", TRAIN, "{}\t{}")
    write_rows("test", TEST, "{}\t{}")
    Path("old").write_text(TRAIN_NAMES)
    Path("new").write_text(TEST_NAMES)
    Path("odd").write_text(TEST_NAMES.replace("LOC", "GPE"))
    both = report("test -t train -m m.pkl -a --gazetteer old new")["entities"]["f1"]
    assert "would be overwritten" in refusal("test -m m.pkl --gazetteer new -o new")
    assert report("test -m m.pkl")["entities"]["f1"] == both > 80
    assert report("test -m m.pkl --gazetteer old")["entities"]["f1"] < 50
    assert "no names of the type GPE" in command("test -m m.pkl --gazetteer odd").err
    assert "a gazetteer of 66 names" in command("--info -m m.pkl").out

    assert "ignoring --gazetteer" in command("test -t train -m plain.pkl --gazetteer old").err
    assert "too few of the listed names" in command("test -t train -a --gazetteer new").err
