"""What is written is read back with the same words and tags, or else there was a warning."""

import json
import logging
from pathlib import Path

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from test_layout_properties import AWKWARD, USUAL
from writers import WRITERS, pairs, read, write

from corpus import TaggedCorpus
from eval import write_tagging
from tagger.errors import TaggerError
from tagger.formats.convert import Converter
from tagger.formats.notes import Notes
from tagger.formats.options import OUTPUT_FORMATS
from tagger.formats.proofreading import BATCH_CHARACTERS

UNWRITABLE = [
    "a\0b",
    "\x01",
    "\ufeffPapa",
    "\ufeff",
    "a/b\ufeffc\ufeffd",
    "a\nb",
    "a\r",
    " a",
    "\t",
]
REMARKS = ["-DOCSTART-", "-DOCSTART-x", "#newdoc", "# a = b", "# a", "<s>", "</s>", "<!--", "-->"]
REMARKS += ["###", "```", "-----", "% a", "// a", ";; a", "*x* a", "#a=b", "<a b='c'>", "%PDF-1"]
OTHERS = ['"a,b"', '""""', '"a', "\u00a0", "\u3000", "\x0c", "\x1a", "\x85", '{"a":', "(S", "sep=;"]
WORDS = [*UNWRITABLE, *REMARKS, *OTHERS, "token", "www.a.org", *AWKWARD]
TAGS = [
    "_",
    "A/B",
    "A_B",
    "A|B",
    "A B",
    " A",
    "A ",
    "A\0",
    "A\ufeffB",
    "\u00a0",
    "-NONE-",
    "(",
    '"',
]
TAGS += ['"A,B"', "A,B", "tag", "n", "7", "###", "#", "]", "B_X"]


def as_json(sentences):
    return write("jsonl", sentences)


def converted(sentences, format, caplog):
    """Return the text that is written, and the warnings."""
    source = read(as_json(sentences), format="jsonl", column="ner_tags", word_column="tokens")
    caplog.clear()
    converter = Converter(source.layout, Notes("file"))
    render = converter.renderer(format)
    text = "".join(render(passage, passage.tags, None) for passage in source.passages)
    converter.warn()
    return text, caplog.text


def read_back(text):
    try:
        return pairs(text)
    except TaggerError:
        return None


TOKENS = st.tuples(st.sampled_from(WORDS), st.sampled_from(["N", "VB"]) | st.sampled_from(TAGS))


@pytest.mark.parametrize("format", [name for name in OUTPUT_FORMATS if name != "spans"])
@given(
    odd=st.lists(st.lists(TOKENS, min_size=1, max_size=2), min_size=1, max_size=2),
    before=st.integers(0, 3),
    after=st.integers(0, 3),
)
def test_any_words_and_tags_are_read_back_or_draw_a_warning(format, odd, before, after, caplog):
    assume(before or after or format in ("course", "columns"))  # or most words may have spaces
    sentences = [*USUAL[:before], *odd, *USUAL[:after]]
    text, warnings = converted(sentences, format, caplog)
    assert (read_back(text) == sentences) != bool(warnings)
    assert not (warnings and format == "jsonl")


@pytest.mark.parametrize("format", ["course", "columns"])
def test_so_is_each_one_far_from_the_start(format, caplog, monkeypatch):
    odd = [[(word, "N")] for word in WORDS] + [[("Ann", "N"), (word, "N")] for word in WORDS]
    odd += [[(word, tag)] for tag in TAGS for word in ("Ann", "Ann", "word", "###")]
    sentences = [USUAL[0] * 10] * (BATCH_CHARACTERS // 300) + USUAL + odd
    named = set()  # of lines, of which a warning would list only the first few
    monkeypatch.setattr(Notes, "odd_line", lambda _, line, complaint: named.add(line))
    text, _ = converted(sentences, format, caplog)
    found = {passage.line_of(0): passage for passage in read(text).sentences}
    line = 1
    for number, sentence in enumerate(sentences, 1):
        same = line in found and list(zip(found[line].words, found[line].tags)) == sentence
        assert same or number in named, sentence
        line += len(sentence) + 1 if format == "columns" else 1


@pytest.mark.parametrize("format", ["course", "columns", "conllu"])
@pytest.mark.parametrize("word", UNWRITABLE)
def test_one_odd_character_costs_no_more_than_its_word(format, word, caplog):
    text, _ = converted([*USUAL, [(word, "N"), ("sings", "VB")]], format, caplog)
    *usual, ((_, tag), last) = pairs(text)
    assert (usual, tag, last) == (USUAL, "N", ("sings", "VB"))


@pytest.mark.parametrize("layout", WRITERS)
def test_a_files_own_layout_holds_any_tag_or_says_that_it_cannot(layout, caplog):
    text = write(layout, USUAL * 2)
    for tag in TAGS:
        source = read(text)
        caplog.clear()
        odd = source.sentences[-1]
        written = [
            source.layout.render(p, [tag, *p.tags[1:]] if p is odd else p.tags)
            for p in source.passages
        ]
        source.layout.notes.warn()
        warned = bool(caplog.text)
        last = [(odd.words[0], tag), *USUAL[-1][1:]]
        assert warned or read_back("".join(written)) == [*USUAL, *USUAL[:-1], last], tag


@pytest.mark.parametrize("word", ["a\0b", "\ufeffPapa", "New York", "#newdoc", "\ud800"])
def test_writing_from_python(word, caplog):
    corpus = TaggedCorpus.from_sentences([*USUAL, [(word, "N"), ("sings", "VB")]])
    for _ in range(2):
        caplog.clear()
        write_tagging(lambda sentence: [(w, t or "N") for w, t in sentence], corpus, "out")
        (record,) = [r for r in caplog.records if r.levelno == logging.WARNING]
        assert "<sentences>, line 4: " in record.getMessage()
    assert [word for word, _ in pairs(Path("out").read_bytes())[0]] == [w for w, _ in USUAL[0]]


@pytest.mark.parametrize("sentences", [USUAL, [[("Hello", "N")]]])
def test_confidences_are_not_read_back_as_tags(sentences):
    source = read(as_json(sentences))
    render = Converter(source.layout, Notes("file")).renderer("columns")
    text = "".join(render(p, p.tags, [0.5] * len(p.tags)) for p in source.passages)
    assert pairs(text) == sentences


def test_the_command(command):
    def run(data, flags):
        Path("in").write_text(data, encoding="utf-8")
        result = command(f"in -m m.pkl -o out -q {flags}")
        assert result.status == 0
        return Path("out").read_text(encoding="utf-8"), result.err

    command("demodev --train demosup -m m.pkl")
    line = json.dumps({"tokens": ["\ufeffPapa", "-DOCSTART-", "New York", "a\0b"]})
    _, warnings = run(line, "--output-format columns")
    assert "line 1: '-DOCSTART-' with the tag" in warnings and "U+FFFD" in warnings
    text, warnings = run(line, "--nbest 1")
    words = [token.rpartition("/")[0] for token in text.split("\t")[3].split(" ")]
    assert words == ["\u2060Papa", "-DOCSTART-", "New\u00a0York", "a\ufffdb"]
    assert "no-break space" in warnings and "U+2060" in warnings
    text, warnings = run("Papa ate.\n\n\ufeffShe slept.\n", "--format text")
    assert "\n\u2060" in text and "line 3: " in warnings
    for flags in "--output-format course", "--output-format columns --confidence", "--nbest 3":
        assert run("Papa ate the caviar .\nShe slept .\n", flags)[1] == ""
