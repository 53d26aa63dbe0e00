"""Between tabs, a quote is part of the word, unless a spreadsheet has saved the file."""

import csv
import re

from tagger.formats.guessing.sample import Sample
from tagger.text.counting import share

QUOTED = r'"(?:[^"]|"")*"'
_QUOTED = re.compile(QUOTED)
_BARE = re.compile(rf'(?:^|\t)(?!{QUOTED}(?:\t|$))[^\t]*"')  # a spreadsheet would have quoted it
_SECOND_QUOTED = re.compile(rf"\t{QUOTED}")


def _needed_quotes(cell: str) -> bool:
    return any(mark in cell[1:-1] for mark in '",;\n') and bool(_QUOTED.fullmatch(cell))


def bare_share(sample: Sample) -> float:
    """Of the rows with quotes, return the share that no spreadsheet would write."""
    return share(_BARE.search, [row for row in sample.rows if '"' in row])


def has_quoted_cells(sample: Sample) -> bool:
    if not (rows := [row for row in sample.rows if '"' in row]):
        return False
    needed = any(_needed_quotes(cell) for row in rows for cell in row.split("\t"))
    return (needed or share(_SECOND_QUOTED.search, sample.rows) > 0.5) and bare_share(sample) < 0.2


def unquoted(cell: str) -> str:
    """Take off quotes that a spreadsheet must have put there."""
    fits = len(cell) < csv.field_size_limit() and _needed_quotes(cell)
    return next(csv.reader([cell]))[0] if fits else cell
