"""Write the trellis, and the parameters beside it, as tables for a spreadsheet program."""

import csv
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import pairwise
from math import exp, floor, inf, isnan, log
from pathlib import Path
from typing import IO, Any

from tagger.formats.output import write_text
from tagger.reports.spreadsheet import as_text, delimiter_for, encoding_for
from tagger.system.terminal import visible

Rows = list[list[float]]

DIGITS = 12
_FLOAT_RANGE = 700  # exp of anything larger in size is at the edge of what a float holds


def parameters_path(trace: Path) -> Path:
    return trace.with_suffix(f".params{trace.suffix}")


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
            file = stack.enter_context(write_text(path, encoding_for(path)))
            self.files.append(file)
            return csv.writer(file, delimiter=delimiter_for(path), lineterminator="\n")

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
