"""--strict-ud against the official validator, and SpacesAfter against the text."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from official import complaints, rebuilt, scores
from treebanks import conllu, spanish, with_tokenizer

from tagger.formats.convert import Converter
from tagger.formats.layouts.in_memory import InMemory
from tagger.formats.layouts.running import as_passage
from tagger.formats.notes import Notes
from tagger.text.choosing import make_splitter
from tagger.text.gaps import split_with_gaps

PIECES = [*"a.,é|\\_#", "We", "del", "10", "000", " ", " ", "  ", "\n", "\n\n", "\r\n", "\t"]
PIECES += ["\u00a0", "\u200b", "\u2028", "\u2029", "\u3000", "\x85"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=25).map(lambda pieces: "x".join(["", *pieces]))
TEXTS |= st.lists(st.sampled_from(PIECES), max_size=25).map(lambda pieces: "".join(pieces) + "z")
CELLS = st.text("aA=|,_ \t\n\u00a0\u0301\u2028#", min_size=1, max_size=5)


@pytest.fixture(scope="module")
def splitters(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("treebank"))
        return [make_splitter({}), with_tokenizer(spanish(20)).splitter()]


def strictly(passages, taggings, tag_column="UPOS", scheme="none"):
    converter = Converter(InMemory(), Notes("text"), scheme)
    converter.tag_columns = [tag_column]
    render = converter.strict_renderer([tag for tags in taggings for tag in tags])
    text = "".join(render(passage, tags, None) for passage, tags in zip(passages, taggings))
    Path("out").write_text(text, encoding="utf-8")
    return text


def rows_of(name):
    lines = Path(name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if line[:1].isdigit()]


@given(TEXTS, st.integers(1, 9), st.booleans(), st.booleans(), st.integers(0, 1))
def test_any_text_is_valid_and_can_be_rebuilt(splitters, text, size, lines, may_wait, which):
    if not text.replace("\u200b", "").strip():
        return
    text += "\n" if may_wait else ""
    portions = [text[i : i + size] for i in range(0, len(text), size)]
    chunks = split_with_gaps(splitters[which], portions, lines, may_wait)
    passages = [as_passage(one, splitters[which]) for chunk in chunks for one in chunk]
    written = strictly(passages, [["N"] * len(one.words) for one in passages])
    assert complaints("out") == ""
    # Only a pipe's reader, which cannot wait, may miss the spaces at the very end.
    assert rebuilt(written) == text if may_wait else text.startswith(rebuilt(written))
    assert rebuilt(written).rstrip() == text.rstrip() or "\u200b" in text
    assert not may_wait or written.count("SpacesBefore") <= 1


@given(
    st.lists(st.tuples(CELLS, CELLS, CELLS), min_size=1, max_size=4),
    st.sampled_from(["UPOS", "XPOS", "FEATS"]),
)
def test_any_words_tags_and_lemmas_are_valid(tokens, column):
    words, tags, lemmas = map(list, zip(*tokens))
    strictly([InMemory().passage(words, 1)._replace(lemmas=lemmas)], [tags], column)
    assert complaints("out") == ""


def test_the_courses_tags_stay_in_upos_unless_asked(command, report):
    result = command("demodev --train demosup -m m.pkl --output-format conllu -o plain")
    assert "UPOS has tags that are not UD's and HEAD is empty; --strict-ud" in result.err
    assert "--strict-ud" not in command("demodev -m m.pkl --strict-ud -o strict").err
    assert complaints("plain") and complaints("strict") == ""
    assert [row[3] for row in rows_of("plain")] == [row[4] for row in rows_of("strict")]
    assert Path("strict").read_text().count("no parse") == 1
    assert scores("strict", "strict")["xpos"] == 100
    assert report("strict -m m.pkl")["accuracy"]["all"] == 100  # the model finds its own tags


@pytest.mark.parametrize(
    "text", ["Ann Lee sang.", conllu("Ann Lee sang|."), conllu("Ann Lee sang|.").replace("X", "_")]
)
def test_entities_go_into_misc(text, command, report):
    Path("train").write_text("Ann/B-PER Lee/I-PER sang/O ./O\n")
    Path("in").write_text(text)
    flags = "" if "\t" in text else "--format text"
    assert command(f"in --train train -m m.pkl --strict-ud --confidence {flags}").status == 0
    assert complaints("in.output") == ""
    for row, tag in zip(rows_of("in.output"), ["B-PER", "I-PER", "O", "O"], strict=True):
        assert f"NE={tag}" in row[9].split("|") and row[4] == "_"
    assert report("in.output -m m.pkl")["entities"]["f1"] == 100


def test_a_valid_treebank_changes_only_in_its_tags(command):
    rows = [
        "# newdoc id = a\n# sent_id = a-1\n# text = del  mar",
        "1-2\tdel" + "\t_" * 7 + "\tSpacesAfter=\\s\\s",
        "1\tde\tde\tADP\t_\t_\t3\tcase\t3:case\t_",
        "2\tel\tel\tDET\t_\tDefinite=Def\t3\tdet\t3:det\t_",
        "3\tmar\tmar\tNOUN\t_\t_\t0\troot\t0:root\t_",
        "3.1\tes\t_\t_\t_\t_\t_\t_\t3:cop\t_\n\n",
    ]
    Path("in").write_text(text := "\n".join(rows))
    assert complaints("in") == ""
    assert "--strict-ud" not in command("in --train in -m m.pkl").err
    assert command("in -m m.pkl --strict-ud -o -").out == text


def test_a_careless_treebank_is_mended_and_loses_nothing(command):
    first = "# sent_id = a b/c\n# text = a, b\n1 a _ N _ b=c _ _ _ _\n2 , _ P q _ 3 _ _ _\n"
    first += "3 b _ N _ Number=Sing|Case=Nom,Acc 0 root _ _\n\n\n"
    Path("in").write_text(first + first.replace("a, b", "other") + "1 b _ N _ _ _ _ _ _\n# end")
    assert command("in --train in --strict-ud").status == 0 and complaints("in.output") == ""
    assert [" ".join(row[3:]) for row in rows_of("in.output")[:3]] == [
        "X N _ 3 dep _ Feats=b=c|SpaceAfter=No",
        "X q _ 3 dep _ Tag=P",
        "X N Case=Acc,Nom|Number=Sing 0 root _ _",
    ]


def test_a_tag_is_not_lost_to_one_that_must_leave_upos(command):
    Path("in").write_text("1\tand\t_\tCONJ\tCC" + "\t_" * 5 + "\n")
    Path("train").write_text("and/C\n")
    assert command("in --train train --strict-ud").status == 0
    assert " ".join(rows_of("in.output")[0][3:]) == "X CC _ 0 root _ Tag=C|OtherUPOS=CONJ"


@pytest.mark.parametrize("flags", ["--output-format jsonl", "--nbest 2"])
def test_another_layout_says_that_the_flag_is_unused(flags, command):
    assert "ignoring --strict-ud" in command(f"icdev --train icsup --strict-ud {flags}").err


def test_the_command_writes_the_spaces(command):
    text = "\n  Papa  ate.\r\nWe\u00a0did\tnot.\r\n\r\n\r\nThe end"
    Path("in").write_bytes(text.encode())
    result = command("in --train demosup --format text --output-format conllu -o -")
    assert rebuilt(result.out) == text and "\tSpacesAfter=\\r\\n\\r\\n\\r\\n\n" in result.out
