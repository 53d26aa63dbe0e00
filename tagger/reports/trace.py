"""Write the trellis, and the parameters beside it, as tables for a spreadsheet program."""

import csv
import re
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import pairwise
from math import exp, floor, inf, isnan, log
from pathlib import Path
from typing import IO, Any

from tagger.formats.output import write_text
from tagger.system.terminal import visible

Rows = list[list[float]]

DIGITS = 12
_FLOAT_RANGE = 700  # exp of anything larger in size is at the edge of what a float holds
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


def parameters_path(trace: Path) -> Path:
    return trace.with_suffix(f".params{trace.suffix}")


def as_text(word: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula, number or date."""
    word = visible(word)
    risky = _TAKEN_AS_TYPED.match(word) and not _PLAIN_NUMBER.fullmatch(word)
    return f"'{word}" if risky else word


def from_log(value: float, digits: int = DIGITS) -> str:
    """Print exp(value), even where that is too small or too large for a float."""
    if isnan(value) or value == -inf:
        return "0"
    if abs(value) < _FLOAT_RANGE or value == inf:
        return f"{exp(value):.{digits}g}"
    exponent = floor(value / log(10))
    mantissa, carry = f"{exp(value - exponent * log(10)):.{min(8, digits - 1)}e}".split("e")
    return f"{mantissa}e{exponent + int(carry):+d}"


class TraceWriter:
    def __init__(self, path: Path, tags: Sequence[str], stack: ExitStack) -> None:
        def open_table(path: Path) -> Any:
            # Excel reads a .csv file as UTF-8 only if it has a byte-order mark.
            commas = path.suffix.lower() == ".csv"
            file = stack.enter_context(write_text(path, "utf-8-sig" if commas else "utf-8"))
            self.files.append(file)
            return csv.writer(file, delimiter="," if commas else "\t", lineterminator="\n")

        self.tags = list(map(as_text, tags))
        self.iteration = 0
        self.files: list[IO[str]] = []
        self.sizes: list[int] = []  # of the files, after the latest whole iteration
        self.trellis = open_table(path)
        self.parameters = open_table(parameters_path(path))
        columns = [
            f"{name}({visible(tag)})" for name in ("alpha", "beta", "p", "mu") for tag in tags
        ]
        self.trellis.writerow(["iteration", "sentence", "position", "word", *columns])
        self.parameters.writerow(["iteration", "quantity", "given", "outcome", "value"])

    def end_iteration(self) -> None:
        self.sizes = [file.tell() if file.seekable() else 0 for file in self.files]

    def drop_unfinished(self) -> None:
        for file, size in zip(self.files, self.sizes):
            if size:
                file.truncate(size)

    def write_trellis(self, earlier: int, offsets: Any, words: Sequence[str], logs: Rows) -> None:
        """Take a row of logs for each token, of sentences that follow `earlier` others."""
        for sentence, (start, end) in enumerate(pairwise(offsets), earlier + 1):
            for token in range(start, end):
                place = self.iteration, sentence, token - start + 1, as_text(words[token])
                self.trellis.writerow([*place, *map(from_log, logs[token])])

    def write_parameters(self, logs: dict[str, float], a: Rows, b: Rows, words: list[str]) -> None:
        """Take the logs of some totals, and A and B with EOS and BOS last."""
        self.parameters.writerows((self.iteration, n, "", "", from_log(logs[n])) for n in logs)
        *from_tags, _from_eos, from_bos = a
        self._write_table(
            "transition", [*self.tags, "BOS"], [*self.tags, "EOS"], [*from_tags, from_bos]
        )
        self._write_table("emission", self.tags, list(map(as_text, words)), b)

    def _write_table(self, name: str, givens: list[str], outcomes: list[str], rows: Rows) -> None:
        for given, row in zip(givens, rows):
            self.parameters.writerows(
                (self.iteration, name, given, outcome, f"{p:.{DIGITS}g}")
                for outcome, p in zip(outcomes, row)
            )
