"""Files as people bring them."""

import gzip
import unicodedata
from pathlib import Path

import pytest
from writers import pairs, read, retagged, write

from corpus import TaggedCorpus

SENTENCES = [
    [("The", "D"), ("café", "N"), ("sells", "V"), ("3/4", "NUM"), ("#tea", "N")],
    [("#", "SYM"), ("/", "SYM"), ("9\u00a0000", "NUM"), ("naïve", "J"), (".", ".")],
    [("It", "P"), ("closes", "V"), (".", ".")],
]


def conllu_row(i, word, tag):
    return f"{i}\t{word}\tlemma\t{tag}\tXP\t_\t0\troot\t_\t_\n"


LAYOUTS = ["course", "vertical", "columns", "spaced columns", "conllu"]
SAVINGS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "boms within": lambda text: b"".join(x.encode("utf-8-sig") for x in text.splitlines(True)),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "more spaces": lambda text: text.replace(" ", "   ").replace("\n", " \n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").replace("\t\t", "\t").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows-1252": lambda text: text.encode("cp1252"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("saving", SAVINGS)
def test_every_variant_reads_as_the_clean_file(layout, saving, caplog):
    assert pairs(SAVINGS[saving](write(layout, SENTENCES))) == SENTENCES
    assert ("--encoding" in caplog.text) == (saving == "windows-1252")


def test_slashes_in_untagged_text_are_parts_of_words():
    Path("sup").write_text("a/D cat/N 3/4/NUM //SYM\n")
    Path("raw").write_text("a cat and/or 1/2 of http://x.org/A/ is TCP/IP\nand/or\n")
    for files in ("sup", "raw"), ("raw", "sup"):
        corpus = TaggedCorpus(*files)
        assert corpus.tagset[:-2] == ["D", "N", "NUM", "SYM"]
        assert {"3/4", "/", "and/or", "1/2", "http://x.org/A/", "TCP/IP"} <= set(corpus.vocab)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a/D odd cat/N\n", [[("a", "D"), ("odd", None), ("cat", "N")]]),
        ("9 000\tNUM\nkm\tN\n", [[("9 000", "NUM"), ("km", "N")]]),
        ("a\tD\n\t\nb\tN\n", [[("a", "D")], [("b", "N")]]),
        ("-DOCSTART- -X- O\n\na X O\nb Y B-P\n", [[("a", "O"), ("b", "B-P")]]),
        ("a/EOS b/BOS c/_ OOL/N\n", [[("a", "EOS"), ("b", "BOS"), ("c", "_"), ("OOL", "N")]]),
        ("###\na\nb\n###\nc\n", [[("a", None), ("b", None)], [("c", None)]]),
    ],
)
def test_awkward_files(text, expected):
    assert pairs(text) == expected


def test_one_word_sentences_are_not_one_long_sentence(caplog):
    assert pairs("Yes/U\nNo/U\nGo/V\n") == [[("Yes", "U")], [("No", "U")], [("Go", "V")]]
    assert "--format vertical" in caplog.text
    assert len(pairs("Yes/U\nNo/U\nGo/V\n", format="vertical")) == 1


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("N\tcat\nV\tsees\nN\tdog\n", "swapped"),
        ("7\ta\tN\n2\tb\tV\n9\tc\tN\n4\td\tV\n", "only numbers"),
    ],
)
def test_doubtful_columns_draw_a_warning(text, warning, caplog):
    read(text)
    assert warning in caplog.text


def test_empty_lines_are_no_sentences_and_are_kept():
    assert retagged("\na/D b/N\n\n\nc/V d/N\n") == "\na/T b/T\n\n\nc/T d/T\n"


def test_conllu_changes_only_the_chosen_column():
    others = "# id = 1\n1-2\tcannot\t_\t_\t_\t_\t_\t_\t_\t_\n" + conllu_row("0.1", "x", "X")
    text = others + conllu_row(1, "can", "AUX") + conllu_row(2, "not", "_") + "\n"
    assert pairs(text) == [[("can", "AUX"), ("not", None)]]
    assert retagged(text) == others + conllu_row(1, "can", "T") + conllu_row(2, "not", "T") + "\n"
    assert retagged(text, column="xpos") == others + text[len(others) :].replace("XP", "T")


def test_layouts_mix_and_a_model_remembers_its_column(report):
    for name in LAYOUTS:
        Path(name.split()[0]).write_text(write(name, SENTENCES), encoding="utf-8")
    mixed = report("columns --train course vertical conllu --lambda 1")
    assert mixed == report("course --train course course course --lambda 1")
    report("conllu --train conllu --column xpos -m m.pkl")
    assert report("conllu -m m.pkl")["accuracy"]["all"] == 100


def test_a_named_encoding():
    data = "příliš/D žluťoučký/A\n".encode("iso-8859-2")
    assert pairs(data, encoding="iso-8859-2") == [[("příliš", "D"), ("žluťoučký", "A")]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a/D b/N\nthe/D /N\n", "file, line 2: '/N' has no word"),
        (b"a/D b/N\n\nthe/D cat/\n", "file, line 3: 'cat/' has no tag"),
        (b"a/D b/N\nthe/D _OOV_/N\n", "file, line 2: _OOV_ is one of the tagger's own"),
        (b"a/D b/_EOS_TAG_\n", "file, line 1: _EOS_TAG_ is one of the tagger's own"),
        (b"a\tD\nb\tN\nc\tx\tV\nd\tN\n", "file, line 3: 3 columns"),
        (b"\x7fELF\x02\x01\x01\x00\x00\x00\x03>", "binary file"),
        (gzip.compress(b"a/D b/N\n" * 99)[:-9], "damaged gzip"),
        ("".join(f"N\tword{i}\n" for i in range(2500)).encode(), "columns swapped"),
        (b"a " * 1_000_001, "longer than the limit of 1,000,000 words"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(data, message, refusal):
    Path("file").write_bytes(data)
    assert message in refusal("icdev --train file")
