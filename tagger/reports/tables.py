"""The report, as tables for people or as strict JSON."""

import json
from collections.abc import Sequence
from math import isfinite, isnan
from typing import Any

from tagger.system.terminal import visible
from tagger.words.census import WORD_CLASSES


def format_json(report: dict[str, Any]) -> str:
    return json.dumps(_finite(report), allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not isfinite(value) else value


def format_report(report: dict[str, Any]) -> str:
    perplexity = "conditional perplexity" if report["conditional"] else "perplexity"
    rows = [["words", "tokens", "accuracy", "baseline", perplexity]]
    for kind in ("all", *WORD_CLASSES):
        percents = [_number(report[key][kind], ".2f") for key in ("accuracy", "baseline")]
        tokens = f"{report['tokens'][kind]:,}"
        rows.append([kind, tokens, *percents, _number(report["perplexity"][kind], ",.3f")])
    title = "{file}: {model}, {decoder} decoder, {seconds:.2f} s".format_map(report)
    parts = [visible(title), align(rows)]
    if "columns" in report and report["tagged_tokens"]["all"]:
        columns = (f"{visible(name)} {value:.2f}" for name, value in report["columns"].items())
        parts += [f"accuracy of each column: {', '.join(columns)}"]
    if "candidates" in report:
        parts += [_format_candidates(report["candidates"])]
    parts += [_format_log_probs(report["log_prob"])]
    if report["tagged_tokens"]["all"] and not report["conditional"]:
        parts += [f"perplexity of the bare words: {_number(report['untagged_perplexity'], ',.3f')}"]
    if "splitting" in report:
        parts += ["", _format_splitting(report["splitting"])]
    if "entities" in report:
        parts += ["", _format_entities(report["entities"], report["scheme"])]
    if "classes" in report:
        parts += ["", _format_classes(report)]
    if "errors" in report:
        parts += ["", _format_errors(report["errors"])]
    return "\n".join(parts)


def _format_candidates(figures: dict[str, float]) -> str:
    line, pruned = f"candidates: {figures['per_token']:.1f} for each token", figures["gold_pruned"]
    return line if isnan(pruned) else f"{line}; the gold tag was pruned away for {pruned:.2f}%"


def _format_log_probs(log_prob: dict[str, float]) -> str:
    given = "words" if isnan(log_prob["gold"]) else "gold tags"
    figures = {given: log_prob["observed"], "predicted tags": log_prob["predicted"]}
    shown = [f"{name} {value:,.1f}" for name, value in figures.items() if not isnan(value)]
    return f"log-probability: {', '.join(shown)}"


def _format_splitting(scores: dict[str, float]) -> str:
    figures = ", ".join(f"{name} {_number(value, '.2f')}" for name, value in scores.items())
    return f"F1 from running text: {figures}\n(the accuracy above is of the words split rightly)"


def _format_entities(entities: dict[str, Any], scheme: str) -> str:
    rows = [[f"entities ({scheme})", "gold", "precision", "recall", "F1"]]
    for kind, scores in [("all", entities), *entities["types"].items()]:
        percents = [f"{scores[key]:.2f}" for key in ("precision", "recall", "f1")]
        rows.append([kind, f"{scores['support']:,}", *percents])
    return align(rows)


def _format_classes(report: dict[str, Any]) -> str:
    scored, classes = not isnan(report["many_to_one"]), report["classes"]
    rows = [["class", *["mostly"] * scored, "tokens"]]
    rows += [[c["class"], *[c["gold"] or "-"] * scored, f"{c['tokens']:,}"] for c in classes]
    table = _with_words(align(rows, left=1 + scored), [c["words"] for c in classes])
    scores = "many-to-one accuracy {many_to_one:.2f}, V-measure {v_measure:.2f}"
    return f"{table}\n{scores.format_map(report)}" if scored else table


def _format_errors(errors: list[dict[str, Any]]) -> str:
    rows = [["gold", "predicted", "errors"]]
    rows += [[error["gold"], error["predicted"], f"{error['count']:,}"] for error in errors]
    return _with_words(align(rows, left=2), [error["words"] for error in errors])


def _with_words(table: str, words: list[list[str]]) -> str:
    examples = ["commonest words", *(visible(" ".join(some)) for some in words)]
    return "\n".join(f"{row}  {some}".rstrip(" ") for row, some in zip(table.split("\n"), examples))


def _number(value: float, style: str) -> str:
    return "-" if isnan(value) else format(value, ".3e" if value >= 1e9 else style)


def align(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Line up columns: the first `left` of them to the left, and the rest to the right."""
    rows = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    specs = [f"{'<' if i < left else '>'}{width}" for i, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, specs)) for row in rows)
