"""Words and tags never act on a terminal, a picture or a spreadsheet."""

import os
import pty
import select
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tagger.reports.spreadsheet import as_text

RED, TITLE = "\x1b[31m", "\x1b]0;x\x07"


@pytest.fixture(autouse=True)
def _texts(_own_folder):
    Path("train").write_text(f"a{RED}/B-{TITLE} b/O c\x9b/O\n", encoding="utf-8")
    Path("dev").write_text(f"a{RED}/O b/B-{RED} c\x9b/O\n", encoding="utf-8")


def test_no_escape_code_reaches_the_report_the_log_or_the_trace(command):
    _, out, err = command("dev --train train --errors 3 --show-params --trace t.tsv")
    for text in out, err, Path("t.tsv").read_text(), Path("t.params.tsv").read_text():
        assert "\\x1b[31m" in text and {*text}.isdisjoint("\x1b\x07\x9b")
    assert Path("dev.output").read_text().startswith(f"a{RED}/B-{TITLE} ")


def test_nor_an_error(refusal):
    Path("bad").write_text(f"a/N b/V {RED}/\n")
    assert "'\\x1b[31m/' has no tag" in refusal("dev --train bad")


def test_nor_tags_that_are_written_to_a_terminal(command):
    screen, terminal = pty.openpty()
    assert command(f"dev --train train -o {os.ttyname(terminal)}").status == 0
    assert select.select([screen], [], [], 5)[0]
    assert os.read(screen, 999).startswith(b"a\\x1b[31m/B-\\x1b]0;x\\x07 b/O")
    os.close(screen)
    os.close(terminal)


def test_nor_a_picture(command):
    pytest.importorskip("matplotlib")
    assert command("dev --train train --plot p.svg").status == 0
    assert ElementTree.parse("p.svg") and "B-\\x1b[31m" in Path("p.svg").read_text()


@pytest.mark.parametrize(
    "word",
    ["Jan-5", "MARCH1", "sept2", "Dec.5", "May 5, 2020", "5-Jan", "Okt/3", "€5", "#N/A", "１２"],
)
def test_what_a_spreadsheet_would_convert_gets_an_apostrophe(word):
    assert as_text(word) == f"'{word}"


@pytest.mark.parametrize("word", ["Jan", "March", "B2B", "mp3", "#tea", "3", "COVID-19"])
def test_other_words_do_not(word):
    assert as_text(word) == word
