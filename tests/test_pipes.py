"""A pipe is answered as soon as can be, and alike however its bytes are cut up in time."""

import gzip
import io
import random
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from test_layout_properties import USUAL
from writers import WRITERS, pairs, write

from tagger.formats.reader import CorpusReader, ReadOptions

KNOWN = {"N", "V", "D", "I", ".", "VB", "SYM"}
SLASH_FIRST = "N/A\nPapa ate and/or drank .\nShe ate 1/2 .\nTCP/IP\n"
TITLED = "Tagged sample of the corpus\n\n" + write("columns", USUAL)


class Waiting(Exception):
    """The reader asked for more than was sent."""


class Pipe(io.RawIOBase):
    def __init__(self, pieces, stays_open):
        self.pieces = list(pieces)
        self.stays_open = stays_open

    def readable(self):
        return True

    def readinto(self, buffer):
        if not self.pieces:
            if self.stays_open:
                raise Waiting
            return 0
        piece = self.pieces.pop(0)
        if piece[len(buffer) :]:
            self.pieces.insert(0, piece[len(buffer) :])
            piece = piece[: len(buffer)]
        buffer[: len(piece)] = piece
        return len(piece)


@pytest.fixture
def send(monkeypatch):
    def put_on_standard_input(pieces, stays_open=False):
        stream = io.TextIOWrapper(io.BufferedReader(Pipe(pieces, stays_open)))
        monkeypatch.setattr(sys, "stdin", stream)

    return put_on_standard_input


def cuttings(data):
    """Yield the data at once, line by line, byte by byte, and cut at random."""
    yield [data]
    yield data.splitlines(keepends=True)
    yield [bytes([byte]) for byte in data]
    for seed in range(3):
        places = sorted(random.Random(seed).sample(range(1, len(data)), 4))
        yield [data[start:end] for start, end in pairwise([0, *places, len(data)])]


def sentences(chunks):
    return [list(zip(p.words, p.tags)) for chunk in chunks for p in chunk if p.words]


def piped(**options):
    return CorpusReader("-", ReadOptions(**options), KNOWN)


@pytest.mark.parametrize("layout", WRITERS)
def test_every_layout_is_read_as_its_file_is(layout, send):
    data = write(layout, USUAL * 2).encode()
    for pieces in cuttings(data):
        send(pieces)
        assert sentences(piped()) == USUAL * 2


CZECH = "Papa ate .\nŽluťoučký kůň spí .\n"
PROSE = "Papa ate.\nHe slept.\n\nThe caf\xe9 is closed. Why?\n"


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (SLASH_FIRST.encode(), {}),
        (SLASH_FIRST.encode(), {"format": "course"}),
        (SLASH_FIRST.replace("\n", "\r").encode(), {}),
        (gzip.compress(SLASH_FIRST.encode(), mtime=0), {}),
        (b"N/A TCP/IP rocks\nPapa ate the caviar .\n", {}),
        (b"Papa ate the caviar .\nN/A\nAC/DC\n", {}),
        (b"N/A\nPapa/N ate/V ./.\n", {}),
        (b"Papa\nate\n\nShe\nslept\n", {}),
        (b"Hello\nSo do I\nPapa ate .", {}),
        (b"# made by hand\nPapa N\nate V\n\nShe N\n", {}),
        (TITLED.encode(), {"format": "columns"}),
        (b"Papa_N\nate_V\n\nShe_N\n", {}),
        (b"( (S\n (N Papa)\n (V ate)))\n", {}),
        (CZECH.encode("utf-8-sig"), {}),
        (CZECH.encode("utf-16"), {}),
        (CZECH.encode("utf-32"), {}),
        (CZECH.encode("utf-16-be"), {}),
        (("中文\n" + CZECH).encode("utf-16-le"), {}),
        (CZECH.encode("iso-8859-2"), {"encoding": "iso-8859-2"}),
        (CZECH.encode(), {"encoding": "iso-8859-2"}),
        (PROSE.encode(), {"format": "text"}),
        (PROSE.encode()[:-1] + b" caf\xe9\n", {"format": "text"}),
        (write("conllu", USUAL).encode(), {"format": "text"}),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_no_guess_is_made_from_what_happens_to_come_first(data, options, send, caplog):
    expected = pairs(data, KNOWN, **options)
    for pieces in cuttings(data):
        send(pieces)
        assert sentences(piped(**options)) == expected
    assert "misread" not in caplog.text


LINES = ["N/A", "TCP/IP", "Papa/N ate/V", "Papa/N ate", "a/X b/Y c/Z", "She ate 1/2 .", "Hello", ""]
LINES += [
    "A Title",
    "x/X",
    "# note",
    "<s>",
    "a_N b_V",
    "and/or",
    "Papa ate the caviar with a spoon .",
]


@pytest.mark.parametrize("seed", range(20))
def test_any_mix_of_lines_is_read_alike_at_any_speed(seed, send):
    data = "\n".join(random.Random(seed).choices(LINES, k=12)).encode()
    readings = []
    for pieces in cuttings(data):
        send(pieces)
        readings.append(sentences(piped()))
    assert readings == readings[:1] * len(readings)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Papa ate and/or drank .\n", {}),
        ("time flies\n", {}),
        ("I love NLP\n", {}),
        ("N/A is no answer\n", {}),
        ("2 3 3 2\n", {}),
        ("Well, it costs 1,000 pounds\n", {}),
        ("Papa ate .\r\nShe is still typ", {}),
        ("Papa/N ate/V\n", {}),
        ("Papa/NNP ate/VBD it/PRP\n", {}),
        ("Papa/N ate it\n", {}),
        ("s1\tPapa ate .\n", {}),
        ("N/A\nPapa ate .\n", {}),
        ("Hello\n", {"format": "course"}),
        ("So do I\n", {"format": "course"}),
        ("Papa ate .\n", {"encoding": "iso-8859-2"}),
        ("Papa\nate\n\n", {}),
        ("Papa\tN\n\n", {}),
        ('{"tokens": ["Hello"]}\n', {}),
        ("(S (N Papa))\n", {}),
        (write("conllu", [[("Hello", "_")]]), {}),
        ("Papa ate.\n\n", {"format": "text"}),
    ],
)
def test_an_ordinary_sentence_is_answered_at_once(text, options, send):
    send([text.encode()], stays_open=True)
    assert sentences([next(iter(piped(**options)))])


def test_so_is_any_line_after_the_first(send):
    send([b"Papa ate .\n", b"N/A\n", b"So do I\n"], stays_open=True)
    chunks = iter(piped())
    assert [next(chunks)[0].words[-1] for _ in range(3)] == [".", "N/A", "I"]


@pytest.mark.parametrize("text", ["N/A\n", "Hello\n", "Papa N\n", "word tag\n", "EU NNP B-ORG\n"])
def test_an_ambiguous_line_waits_and_says_so(text, send, caplog):
    caplog.set_level("INFO")
    send([text.encode()], stays_open=True)
    with pytest.raises(Waiting):
        piped()
    assert "waiting for more lines" in caplog.text


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (TITLED, {}),
        (TITLED * 1000, {}),
        ("Papa ate .\n" + write("underscores", USUAL), {}),
        ("My corpus\n\n" + write("conllu", USUAL), {"format": "text"}),
    ],
    ids=range(4),
)
def test_an_answer_that_later_lines_belie_draws_a_warning(text, options, send, caplog):
    send([text.encode()])
    assert sentences(piped(**options)) != pairs(text, KNOWN, **options)
    assert caplog.text.count("may have been misread") == 1


def test_the_command(command, send):
    def output(flags, pieces):
        send(pieces)
        result = command(f"- -m m.pkl {flags}")
        assert result.status == 0, result.err
        return result.out

    command("demodev --train demosup -m m.pkl")
    lines = SLASH_FIRST.encode().splitlines(keepends=True)
    assert output("", lines).startswith("N/A/")
    for flags in "", "--decoder sample":
        assert output(flags, lines * 4) == output(flags, [b"".join(lines * 4)])
    output("-o tags", TITLED.encode().splitlines(keepends=True))  # nobody waits for a file
    assert Path("tags").read_text().startswith("Tagged sample of the corpus\n\nThe\tD\n")
