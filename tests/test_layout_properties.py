"""What holds of every layout, on random corpora and on damaged files."""

import io
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from writers import WRITERS, pairs, read, retagged, write

from tagger.errors import TaggerError
from tagger.formats.convert import Converter
from tagger.formats.notes import Notes
from tagger.formats.options import FORMATS, OUTPUT_FORMATS
from tagger.formats.reader import CorpusReader

AWKWARD = """NA null , " ; '' # #tea <3 <unk> > / // 3/4 and/or a_b _ | [ ] ( ) { } = - -- % 1 2 007
1,000 é 中 😀 "hi" it's word tag O \\ \\n http://x.org/A/ Jan-5 . ... *"""
AWKWARD = AWKWARD.split()
AWKWARD += ["9 000", "9\u00a0000", "a\u2028b", "\x1b[31m"]
USUAL = [
    [("The", "D"), ("café", "N"), ("sells", "VB"), ("tea", "N"), ("!", "SYM")],
    [("Ann", "N"), ("sees", "VB"), ("a", "D"), ("cat", "N")],
    [("It", "N"), ("closes", "VB"), ("today", "N")],
]
ODD = ["# exported on 1/2/2024\n", "# source: a, b; c\n", "```\n", "```text\n", '<doc id="a b">\n']
ODD += ["</doc>\n", "<!-- checked -->\n", "\n", "  \n"]
TITLES = ["Tagged sample of the corpus\n\n", "My corpus\n\n", "Part 2, as corrected\n\n"]


@st.composite
def corpora(draw, layout):
    words = [word for word in AWKWARD if not {*word} & {*WRITERS[layout].forbidden}]
    token = st.tuples(st.sampled_from(words), st.sampled_from(["N", "VB", "B-X", "$", ","]))
    drawn = draw(st.lists(st.lists(token, min_size=1, max_size=3), max_size=4))
    return draw(st.permutations([*drawn, *USUAL]))


@pytest.mark.parametrize("layout", WRITERS)
@given(data=st.data())
def test_sentences_are_read_back_and_tagging_changes_only_tags(layout, data):
    sentences = data.draw(corpora(layout))
    odd = data.draw(st.sampled_from(["", *ODD, *TITLES]))
    at = 0 if odd in TITLES else data.draw(st.integers(0, len(sentences)))
    text = write(layout, sentences, odd, at)
    assert pairs(text) == sentences
    relabelled = [[(word, "T") for word, _ in sentence] for sentence in sentences]
    assert retagged(text) == write(layout, relabelled, odd, at)


@pytest.mark.parametrize("layout", WRITERS)
@settings(max_examples=5)
@given(data=st.data())
def test_every_layout_converts_to_every_output_format(layout, data):
    sentences = data.draw(corpora(layout))
    for format in OUTPUT_FORMATS:
        source = read(write(layout, sentences))
        render = Converter(source.layout, Notes("file"), "none").renderer(format)
        text = "".join(render(passage, passage.tags, None) for passage in source.passages)
        options = {"format": "lines", "scheme": "none"} if format == "spans" else {}
        space = "\u00a0" if format == "course" else " "
        expected = [[(w.replace(" ", space), t) for w, t in s] for s in sentences]
        assert pairs(text, **options) == expected


PIECES = [bytes([byte]) for byte in b'a/N\t \n\r#1_\xff\xfe\0\x0c",;|()[]{}<>:\\']
PIECES += [b"\x1f\x8b", b"###", b"\xef\xbb\xbf", b"\xc2\xa0", b"-DOCSTART-", b"\t_" * 9, b"null"]
PIECES += [
    b"\\ud800",
    b"\xcd\xbe",
    b"\xcc\xb8",
    b"\xc2\xb2",
    b"sep=;\n",
    b"word",
    b"</s>",
    b"[[",
    b"1e999",
]
BYTES = st.lists(st.sampled_from(PIECES), max_size=3).map(b"".join)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "format": st.sampled_from(FORMATS),
        "column": st.sampled_from(["1", "2", "9", "tag", "xpos"]),
        "word_column": st.sampled_from(["1", "2", "word"]),
        "separator": st.sampled_from(["_", ",", "^", "]", "::"]),
        "known_tags": st.sampled_from([{"N", "VB", "D"}, {"Q"}]),
    },
)


def read_and_write(data, options):
    with suppress(TaggerError):
        words = sum(map(len, pairs(data, **options)))
        assert retagged(data, "TAG", **options).encode().count(b"TAG") >= words


@pytest.mark.parametrize("layout", WRITERS)
@given(data=st.data())
def test_a_damaged_file_is_read_and_written_or_gets_our_own_error(layout, data):
    text = write(layout, USUAL).encode()
    for _ in range(data.draw(st.integers(0, 3))):
        start = data.draw(st.integers(0, len(text)))
        end = start + data.draw(st.sampled_from([0, 1, 2, 9, len(text)]))
        text = text[:start] + data.draw(BYTES) + text[end:]
    read_and_write(text, data.draw(OPTIONS))


@settings(max_examples=400)
@given(st.binary() | st.lists(st.sampled_from(PIECES)).map(b"".join), OPTIONS)
def test_so_is_any_run_of_bytes(data, options):
    read_and_write(data, options)


@pytest.mark.parametrize("layout", WRITERS)
def test_every_layout_streams(layout, monkeypatch):
    data = write(layout, USUAL * 100).encode()
    monkeypatch.setattr("tagger.formats.text.BLOCK_BYTES", 600)
    monkeypatch.setattr(
        "sys.stdin", stream := io.TextIOWrapper(io.BufferedReader(io.BytesIO(data)))
    )
    found = []
    for chunk in CorpusReader("-"):
        found += [list(zip(passage.words, passage.tags)) for passage in chunk if passage.words]
        assert stream.buffer.tell() < len(data) * len(found) / 300 + 2000
    assert found == USUAL * 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(" * 1_000_000, "a tree nested deeper than the limit of 1,000"),
        ("(S " * 5000 + "(N a)" + ")" * 5000, "a tree nested deeper than the limit of 1,000"),
        ("(S\n" * 5000, "line 1001: a tree nested deeper"),
        ("[" * 1_000_000, "JSON nested deeper than the limit of 100"),
        ('{"tokens": ["a"], "x": ' + "[" * 101 + "]" * 101 + "}", "JSON nested deeper"),
        ('{"tokens": ["a"]}\n' + '{"a":' * 100_000, "line 2: JSON nested deeper"),
    ],
    ids=range(6),
)
def test_deep_nesting_is_refused(text, message, refusal):
    Path("file").write_text(text)
    assert message in refusal("icdev --train file")


def test_brackets_in_strings_are_no_nesting():
    assert pairs('{"tokens": ["' + "[" * 500 + '"]}') == [[("[" * 500, None)]]
