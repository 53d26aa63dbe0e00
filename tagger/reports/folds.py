"""The report of a cross-validation, as tables."""

from typing import Any

from tagger.features.word_counts import WORD_CLASSES
from tagger.reports.accuracy import Report
from tagger.reports.error_tables import error_parts
from tagger.reports.tables import entities_table, number
from tagger.system.table import Parts, Table
from tagger.system.terminal import visible

MEASURES = {"accuracy": "accuracy", "f1": "entity F1", "many_to_one": "many-to-one accuracy"}


def fold_parts(report: Report) -> Parts:
    folds = report["folds"]
    measure, has_own_column = MEASURES[folds["measure"]], folds["measure"] != "accuracy"
    rows = [["fold", "tokens", "accuracy", *WORD_CLASSES]]
    for name, one in [*enumerate(folds["reports"], 1), ("all", report)]:
        figures = [number(one["accuracy"][kind], ".2f") for kind in ("all", *WORD_CLASSES)]
        rows.append([str(name), f"{one['tokens']['all']:,}", *figures])
    if has_own_column:
        overall = f"{report['entities']['f1']:.2f}" if "entities" in report else "-"
        for row, cell in zip(rows, [measure, *(f"{one:.2f}" for one in folds["scores"]), overall]):
            row.append(cell)
    title = "{file}: {model}, {decoder} decoder, {seconds:.2f} s".format_map(report)
    summary = "mean {mean:.2f}, standard deviation {deviation:.2f}".format_map(folds)
    parts: Parts = [visible(title), Table(rows), f"{measure} of the folds: {summary}"]
    if "entities" in report:
        parts += ["", entities_table(report["entities"], report["scheme"])]
    if "errors" in report:
        parts += ["", *error_parts(report)]
    if "suspects" in report:
        parts += ["", _suspects_table(report["suspects"]) or "the models dispute no given tag"]
    return parts


def _suspects_table(suspects: list[dict[str, Any]]) -> Table | None:
    if not suspects:
        return None
    rows = [["file:line", "given", "predicted", "p(wrong)"]]
    for one in suspects:
        probability = min(one["probability"], 0.999999)  # rounding must not make it certain
        place = f"{one['file']}:{one['line']}"
        rows.append([place, one["given"], one["predicted"], f"{probability:.6f}"])
    return Table(rows, left=3, words=[[one["context"]] for one in suspects], about_words="context")
