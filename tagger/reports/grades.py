"""For a class's files: which have the same tags, and a table with a row for each."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from math import isnan, nan
from pathlib import Path

from tagger.batch import UNTAGGED
from tagger.features.word_counts import WORD_CLASSES
from tagger.formats.output import write_text
from tagger.reports.accuracy import Report
from tagger.reports.scores import Gold, Scored
from tagger.reports.spreadsheet import as_text, delimiter_for, encoding_for
from tagger.text.counting import listed

HEADING = ["file", "accuracy", *WORD_CLASSES, "entity_f1", "coverage", "notes", "error"]
MOST_NAMED = 5  # files with the same tags, in one row


def note_same_tags(scored: Sequence[Scored], gold: Gold) -> None:
    """Put `same_as` and `same_as_gold` in each report.

    A file that has lost some words is still the gold's copy, if it has no other error. One that has
    lost most of them has too little left to be compared.
    """
    given = gold.batch.tags != UNTAGGED
    groups = defaultdict(list)
    for one in scored:
        one.report.update(same_as=[], same_as_gold=False)
        answered = given & gold.is_answer(one.predicted)
        if one.has_score and 2 * answered.sum() > given.sum():
            is_copy = (one.predicted == gold.batch.tags)[answered].all()
            one.report["same_as_gold"] = bool(is_copy and not one.misaligned)
            groups[one.predicted.tobytes()].append(one.report)
    for group in groups.values():
        for report in group:
            report["same_as"] = [other["file"] for other in group if other is not report]


def write_grades(path: Path, reports: Sequence[Report]) -> None:
    with write_text(path, encoding_for(path)) as file:
        table = csv.writer(file, delimiter=delimiter_for(path), lineterminator="\n")
        table.writerow(HEADING)
        table.writerows(map(_row, reports))


def _row(report: Report) -> list[str]:
    figures = [report["accuracy"][name] for name in ("all", *WORD_CLASSES)]
    figures += [report.get("entities", {}).get("f1", nan), report["coverage"]]
    notes = []
    if report.get("same_as_gold"):
        notes.append("same tags as the gold")
    if others := report.get("same_as"):
        notes.append(f"same tags as {listed(others, MOST_NAMED, separator=', ')}")
    notes += report.get("warnings", [])
    return [
        _name_as_text(report["file"]),
        *("" if isnan(figure) else f"{figure:.4f}" for figure in figures),
        as_text(" | ".join(notes)),
        as_text(report.get("error", "")),
    ]


def _name_as_text(name: str) -> str:
    """A student's number is a name too."""
    return f"'{name}" if name.isdigit() else as_text(name)
