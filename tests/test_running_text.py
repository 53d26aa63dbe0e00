"""--format text and tag_text, as a user meets them."""

import gzip
import io
import json
from pathlib import Path

import pytest
from kinds import FIXTURES, trained
from writers import WRITERS, read, write

from model import Model
from tagger.formats.layouts.running import Running
from tagger.formats.reader import CorpusReader, ReadOptions

TEXT = 'Papa didn\'t eat\nthe caviar.  "Why?"\n\nThe café is closed'
WORDS = [["Papa", "did", "n't", "eat", "the", "caviar", "."], ['"', "Why", "?", '"']]
WORDS.append(["The", "café", "is", "closed"])


@pytest.fixture
def tagged(command):
    """Tag some text with the demo model, and return the output."""
    command("demodev --train demosup -m demo.pkl")

    def run(data, flags=""):
        Path("book").write_bytes(data if isinstance(data, bytes) else data.encode())
        result = command(f"book -m demo.pkl --format text -o - {flags}")
        assert result.status == 0, result.err
        return result.out

    return run


def test_the_default_output_is_the_courses_with_the_words_as_written(tagged):
    lines = tagged(TEXT).splitlines()
    assert [[token.rpartition("/")[0] for token in line.split()] for line in lines] == WORDS
    assert lines[1].startswith('"/` ') and lines[1].endswith(" \"/'")
    assert [line.split("\t")[3] for line in tagged(TEXT, "--nbest 1").splitlines()] == lines


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")],
)
def test_offsets_count_the_files_own_characters(encoding, newline, tagged, monkeypatch):
    monkeypatch.setattr("tagger.formats.text.BLOCK_BYTES", 7)
    text = TEXT.replace("\n", newline)
    output = tagged(gzip.compress(text.encode(encoding)), "--output-format jsonl")
    records = list(map(json.loads, output.splitlines()))
    assert [[text[a:b] for a, b in record["offsets"]] for record in records] == WORDS
    assert [record["tokens"] for record in records] == WORDS


def test_conllu_has_the_text_and_its_spacing(tagged):
    blocks = [block.split("\n") for block in tagged(TEXT, "--output-format conllu").split("\n\n")]
    assert blocks.pop() == [""] and [b[0] == "# newpar" for b in blocks] == [True, False, True]
    texts = ["Papa didn't eat the caviar.", '"Why?"', "The café is closed"]
    for lines, text in zip(blocks, texts, strict=True):
        rows = [line.split("\t") for line in lines if line[0] != "#"]
        assert f"# text = {text}" in lines and {*map(len, rows)} == {10}
        spelled = "".join(row[1] + " " * (row[9] != "SpaceAfter=No") for row in rows)
        assert spelled == (text if text == texts[-1] else f"{text} ")  # the file ends with no space


def test_tag_text_agrees_with_the_command(tagged):
    records = map(json.loads, tagged(TEXT, "--output-format jsonl").splitlines())
    for sentence, record in zip(Model.load("demo.pkl").tag_text(TEXT), records, strict=True):
        assert [[t.word, t.tag, [t.start, t.end]] for t in sentence] == [
            list(row) for row in zip(*record.values())
        ]
        assert sentence.text == TEXT[sentence.start : sentence.end] and not sentence.entities


def test_entities_have_their_spans():
    model = trained("hmm", text="we/O met/O Ann/B-PER Lee/I-PER in/O Rome/B-LOC ./O\n" * 5)
    (sentence,) = model.tag_text("  we met Ann\nLee in Rome.")
    assert sentence.entities == [("Ann\nLee", "PER", 9, 16), ("Rome", "LOC", 20, 24)]
    assert model.tag_text(" \n") == []
    with pytest.raises(TypeError, match="one string"):
        model.tag_text(["we", "met"])


@pytest.mark.parametrize("kind", ["hmm", "crf-awesome", "birnn"])
def test_a_released_model_splits_by_rules(kind):
    found = Model.load(FIXTURES / f"v1-{kind}.pkl").tag_text("The cat naps. A \udc80, too!")
    assert [len(sentence) for sentence in found] == [4, 5]


def test_running_text_trains_beside_files_that_are_split(report, command):
    Path("book").write_text("The zebra didn't\nswim. Papa did.")
    Path("split").write_text("The zebra did n't swim .\nPapa did .\n")
    line = "demodev --train {} demosup demoraw --iterations 1 --save_path m.pkl"
    assert report(f"{line.format('book')} --format text") == report(line.format("split"))
    assert "pass --format text" in command(line.format("book")).err
    assert "ignoring --format" in command(f"{line.format('')} --format text").err


def test_running_text_alone_needs_states_or_tags(refusal, report):
    Path("book").write_text(TEXT)
    assert "there is only running text" in refusal("book --train book --format text")
    assert report("book --train book --format text --states 2")["tokens"]["seen"] == 14


@pytest.mark.parametrize("layout", WRITERS)
def test_a_tagged_file_is_never_split_again(layout):
    sentences = [[("The", "DT"), ("dog's", "NN"), ("in.", "IN")], [("We", "PR"), ("nap", "VB")]] * 4
    file = read(write(layout, sentences), format="text")
    assert [list(zip(s.words, s.tags)) for s in file.sentences] == sentences


@pytest.mark.parametrize(
    "text",
    [
        "and/or", "AC/DC", "Hello world", "We nap\nWe sing\nThey nap", "(Exit Hamlet)",
        "Yes, sir\nNo, sir\nOh, well\n" * 5, "http://a.org/b\n" * 12, "PART ONE\nTHE END",
        "# Title\nHi.", "<p>Hi</p>",
        "1\tOne day, we left.\n2\tThen, we slept.\n", "the dog\nbarks .\n\nit naps .", "", "[1] a",
    ],
)  # fmt: skip
def test_prose_is_taken_for_no_other_layout(text):
    file = read(text, known_tags={"N", "V"}, format="text")
    assert isinstance(file.layout, Running)
    assert "".join(word for s in file.sentences for word in s.words) == "".join(text.split())


def test_one_long_line_streams(monkeypatch, caplog):
    data = b"so it goes " * 20_000
    monkeypatch.setattr("tagger.formats.text.BLOCK_BYTES", 10_000)
    monkeypatch.setattr("sys.stdin", stdin := io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
    words = 0
    for chunk in CorpusReader("-", ReadOptions("text")):
        assert stdin.buffer.tell() < chunk[-1].split.end + 40_000
        words += sum(len(passage.words) for passage in chunk)
    assert words == 60_000 and "line 1: no sentence ends within 1,000 words" in caplog.text


def test_a_binary_file_is_refused(tagged, refusal):
    Path("book").write_bytes(b"Some text.\nMore \x01 of it")
    assert "book, line 2: control bytes" in refusal("book -m demo.pkl --format text")


def test_lines_that_are_alike_are_no_table():
    file = read("Springfield, IL\nSalem, OR\nDover, DE\n" * 5, ["B-LOC", "O"], format="lines")
    assert file.sentences[0].words == ["Springfield", ",", "IL"] and len(file.sentences) == 15
    assert read("AC/DC\nTCP/IP\n", ["B-ORG", "O"], format="lines").sentences[0].words == ["AC/DC"]


def test_a_spreadsheet_is_not_taken_for_prose_in_silence(caplog):
    read("id,text\n1,Ann Lee left Oslo.\n", name="texts.csv", format="lines")
    assert "save the table as JSON records" in caplog.text
