from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import corpus_of
from test_formats import SAVINGS

from lexicon import build_lexicon
from model import Model
from tagger.errors import TaggerError
from tagger.formats.embeddings import read_embeddings

LEXICON = "4 2\ncafé\t1\t2\nthe\t3\t4\nOOL\t5\t6\nOOV\t7\t8\n"
ROWS = [[3, 4], [1, 2], [5, 6], [5, 6], [7, 8], [5, 6], [5, 6]]


def rows_from(data):
    Path("lexicon").write_bytes(data)
    return build_lexicon(
        corpus_of("The/D café/N shut/V OOV/N\n"), embeddings_file="lexicon"
    ).tolist()


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", [LEXICON, LEXICON.replace("\t", " "), LEXICON[4:]])
def test_every_variant_gives_the_same_vectors(text, saving):
    assert rows_from(SAVINGS[saving](text)) == ROWS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t4\n", "\n", "line 3: 1 numbers where 2"),
        ("\t4\n", "\tnan\n", "line 3: a value is nan"),
        ("\t4\n", "\t4,5\n", "line 3: '4,5' is not a number"),
        ("4 2", "4 3", "line 2: 2 numbers where 3"),
        ("café\t1\t2\nthe", "x\t1\t2\ny", "no word in common"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(TaggerError, match=message):
        rows_from(LEXICON.replace(old, new).encode())


def test_a_wrong_row_count_draws_a_warning(caplog):
    assert rows_from(LEXICON.replace("4 2", "9 2").encode()) == ROWS
    assert "line 1: the header gives 9 rows, but the file has 4" in caplog.text


PIECES = [b"the", b"OOL", b" ", b"\t", b"\n", b"1", b"2", b"0", b"e99", b"-", b".", b"\xff"]


@settings(max_examples=200)
@given(st.binary() | st.lists(st.sampled_from(PIECES)).map(b"".join))
def test_any_bytes_give_vectors_or_our_own_error(data):
    with suppress(TaggerError):
        assert len(rows_from(data)) == len(ROWS)


def test_a_model_keeps_its_lexicon_and_new_words_get_their_vectors(report):
    Path("lexicon").write_text("cat 1 0\ndog 1 0\nruns 0 1\neats 0 1\n")
    Path("sup").write_text("cat/N runs/V\nruns/V cat/N\n")
    Path("raw").write_text("dog eats\n")
    report("sup --train sup --lexicon lexicon --fine-tune -m m.pkl")
    report("sup --train sup raw --lexicon lexicon -m m.pkl")
    Path("lexicon").unlink()
    assert Model.load("m.pkl").tag([["eats", "dog"], ["dog", "eats"]]) == [["V", "N"], ["N", "V"]]


ODD_WORDS = ["\u00a0", "\u3000", "a\u2028b", "\x85", "\x01", "\x1c", "\ufeffthe", "a/b\ufeffc", "7"]
ODD_WORDS += ["nan", "#", "```", "</s>", "cafe\u0301", "\x1a", "\x00"]


def test_a_fasttext_word_may_be_anything_but_ascii_white_space(caplog):
    words = [*ODD_WORDS, "the", "café"]
    rows = "".join(f"{word} {i} 0.5 \n" for i, word in enumerate(words)).encode()
    Path("x.vec").write_bytes(f"{len(words) + 1} 2\n".encode() + b"caf\xc3 9 9 \n" + rows)
    vectors, _ = read_embeddings("x.vec", set(words))
    assert [vectors[word][0] for word in words] == list(range(len(words))) and not caplog.text


@pytest.mark.parametrize("values", [[1, 0, 2], [0.31, -0.27, 0.11], [0.013] * 300])
def test_a_binary_word2vec_file_is_named_as_such(values):
    row = np.array(values, "<f4").tobytes()
    with pytest.raises(TaggerError, match="binary word2vec file; save it as text"):
        rows_from(b"2 %d\nthe " % len(values) + row + b"\ncat " + row + b"\n")


def test_only_the_rows_that_are_needed_are_parsed_and_progress_is_shown(caplog, monkeypatch):
    caplog.set_level("INFO")
    monkeypatch.setattr("tagger.system.progress.SECONDS_BETWEEN_LINES", 0)
    assert (
        rows_from(LEXICON.replace("4 2", "5 2").replace("the", "yak\tnot numbers\nthe").encode())
        == ROWS
    )
    assert "reading lexicon: 6 of 6 lines" in caplog.text
    with pytest.raises(TaggerError, match="line 6: 1 numbers where 2"):
        rows_from(LEXICON.encode() + b"cut 0.")
