"""Write a table for a spreadsheet program, in which the user's text stays text."""

import re
from pathlib import Path

from tagger.system.terminal import visible

_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,9}")
# How the months start in English and the larger languages of western Europe.
_MONTH = (
    "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mär|mrz|mrt|mai|mei|okt|dez|ene|abr|ago|dic|"
    "gen|mag|giu|lug|set|ott|fév|fev|avr|jui|aoû|déc|out"
)
_TAKEN_AS_TYPED = re.compile(
    rf"""\s|[=+\-@'＝＋－＠]|[$€£¥(.,]*\d|(true|false|#[a-z/0]+[!?]|#n/a)$"""
    rf"|({_MONTH})[^\W\d_]{{0,7}}[-/., ']*\d[-/., \d]*$",
    re.IGNORECASE,
)


def as_text(word: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula, number or date."""
    word = visible(word)
    risky = _TAKEN_AS_TYPED.match(word) and not _PLAIN_NUMBER.fullmatch(word)
    return f"'{word}" if risky else word


def delimiter_for(path: Path) -> str:
    return "," if path.suffix.lower() == ".csv" else "\t"


def encoding_for(path: Path) -> str:
    """Excel reads a .csv file as UTF-8 only if it has a byte-order mark."""
    return "utf-8-sig" if path.suffix.lower() == ".csv" else "utf-8"
