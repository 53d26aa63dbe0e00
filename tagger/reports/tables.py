"""The report, as tables for people or as strict JSON."""

import json
from collections.abc import Collection
from math import isfinite, isnan, nan
from typing import Any

from tagger.features.word_counts import WORD_CLASSES
from tagger.reports.error_tables import error_parts
from tagger.system.table import Parts, Table, as_html, for_notebook
from tagger.system.terminal import visible
from tagger.text.counting import plural

LEAST_SURE_SHOWN = 5


class ShownReport(dict[str, Any]):
    """A report, which a notebook shows as tables."""

    def _repr_html_(self) -> str:
        return for_notebook(parts_as_html(report_parts(self)))


def format_json(report: dict[str, Any]) -> str:
    return json.dumps(finite(report), allow_nan=False)


def finite(value: Any) -> Any:
    """Put None for each NaN and infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(finite, value))
    return None if isinstance(value, float) and not isfinite(value) else value


def format_parts(parts: Parts) -> str:
    return "\n".join(map(str, parts))


def parts_as_html(parts: Parts) -> str:
    pieces = []
    for part in parts:
        if isinstance(part, Table):
            pieces.append(part.html())
        elif part:
            pieces.append(f"<p>{as_html(part)}</p>")
    return "\n".join(pieces)


def report_parts(report: dict[str, Any]) -> Parts:
    perplexity = "conditional perplexity" if report["conditional"] else "perplexity"
    rows = [["words", "tokens", "accuracy", "baseline", perplexity]]
    for kind in ("all", *WORD_CLASSES):
        percents = [number(report[key][kind], ".2f") for key in ("accuracy", "baseline")]
        tokens = f"{report['tokens'][kind]:,}"
        rows.append([kind, tokens, *percents, number(report["perplexity"][kind], ",.3f")])
    if not isnan(report.get("lemmas", {}).get("all", nan)):
        rows[0].insert(4, "lemmas")
        for row in rows[1:]:
            row.insert(4, number(report["lemmas"][row[0]], ".2f"))
    if finite_ones := report.get("finite_perplexity"):
        left_out = finite_ones["sentences_left_out"]
        rows[0].append(f"without {left_out:,} {plural('sentence', left_out)}")
        for row in rows[1:]:
            row.append(number(finite_ones[row[0]], ",.3f"))
    title = report["model"]
    if "file" in report:  # which only the command's has
        title = "{file}: {model}, {decoder} decoder, {seconds:.2f} s".format_map(report)
    parts: Parts = [visible(title), Table(rows)]
    if "files" in report:
        failed = f"; {len(report['failed']):,} could not be" if report["failed"] else ""
        parts += [f"files tagged: {report['files']:,}{failed}"]
    if "columns" in report and report["tagged_tokens"]["all"]:
        columns = (f"{visible(name)} {value:.2f}" for name, value in report["columns"].items())
        parts += [f"accuracy of each column: {', '.join(columns)}"]
    if "conll18" in report and "splitting" not in report:
        parts += _format_official(report["conll18"], skipped=("tokens", "sentences", "words"))
    if "kept" in report:
        parts += [f"tags kept, and so not scored: {report['kept']:,}"]
    if "candidates" in report:
        parts += [_format_candidates(report["candidates"])]
    parts += [_format_log_probs(report["log_prob"])]
    if report["tagged_tokens"]["all"] and not report["conditional"]:
        parts += [f"perplexity of the bare words: {number(report['untagged_perplexity'], ',.3f')}"]
    if "calibration" in report:
        parts += ["", *_format_calibration(report["calibration"])]
    if "splitting" in report:
        parts += ["", _format_splitting(report["splitting"])]
        parts += _format_official(report.get("conll18", {}), skipped=report["splitting"])
    if "entities" in report:
        parts += ["", entities_table(report["entities"], report["scheme"])]
    if "classes" in report:
        parts += ["", *_format_classes(report)]
    if "errors" in report:
        parts += ["", *error_parts(report)]
    return parts


def _format_candidates(figures: dict[str, float]) -> str:
    line = f"candidates: {figures['per_token']:.1f} for each token"
    pruned = figures["gold_pruned"]
    return line if isnan(pruned) else f"{line}; the gold tag was pruned away for {pruned:.2f}%"


def _format_log_probs(log_prob: dict[str, float]) -> str:
    given = "words" if isnan(log_prob["gold"]) else "gold tags"
    figures = {given: log_prob["observed"], "predicted tags": log_prob["predicted"]}
    shown = [f"{name} {value:,.1f}" for name, value in figures.items() if not isnan(value)]
    return f"log-probability: {', '.join(shown)}"


def _format_calibration(figures: dict[str, Any]) -> Parts:
    source = "raw posteriors"
    if figures["temperature"] != {"known": 1, "unknown": 1}:
        source = "temperature {known:.2f}, and {unknown:.2f} for unknown words"
    mean = f"mean confidence {number(figures['mean'], '.2f')}"
    source = source.format_map(figures["temperature"])
    sentences = _format_least_sure(figures["sentences"]["least_sure"])
    if isnan(figures["error"]):
        return [*sentences, f"{mean} ({source})"]
    surest = (f"{share}%: {accuracy:.2f}" for share, accuracy in figures["surest"].items())
    error = f"{mean}, calibration error {figures['error']:.2f} ({source})"
    return [*sentences, error, f"accuracy on the surest {', '.join(surest)}"]


def _format_least_sure(sentences: list[dict[str, Any]]) -> Parts:
    places = []
    for one in sentences[:LEAST_SURE_SHOWN]:
        places.append(f"{one['file']}:{one['line']}" if "file" in one else f"line {one['line']}")
    return [visible(f"least sure sentences: {', '.join(places)}")] if places else []


def _format_splitting(scores: dict[str, float]) -> str:
    figures = ", ".join(f"{name} {number(value, '.2f')}" for name, value in scores.items())
    return f"F1 from running text: {figures}\n(the accuracy above is of the words split rightly)"


def _format_official(scores: dict[str, float], skipped: Collection[str]) -> Parts:
    shown = [f"{n} {f1:.2f}" for n, f1 in scores.items() if n not in skipped and not isnan(f1)]
    return [f"CoNLL 2018 F1: {', '.join(shown)}"] if shown else []


def entities_table(entities: dict[str, Any], scheme: str) -> Table:
    rows = [[f"entities ({scheme})", "gold", "precision", "recall", "F1"]]
    for kind, scores in [("all", entities), *entities["types"].items()]:
        percents = [f"{scores[key]:.2f}" for key in ("precision", "recall", "f1")]
        rows.append([kind, f"{scores['support']:,}", *percents])
    return Table(rows)


def _format_classes(report: dict[str, Any]) -> Parts:
    scored = not isnan(report["many_to_one"])
    classes = report["classes"]
    heading = ["class", "mostly", "tokens"] if scored else ["class", "tokens"]
    rows = [heading]
    for one in classes:
        row = [one["class"]]
        if scored:
            row.append(one["gold"] or "-")
        rows.append([*row, f"{one['tokens']:,}"])
    table = Table(rows, left=len(heading) - 1, words=[one["words"] for one in classes])
    scores = "many-to-one accuracy {many_to_one:.2f}, V-measure {v_measure:.2f}"
    return [table, scores.format_map(report)] if scored else [table]


def number(value: float, style: str) -> str:
    if isnan(value):
        return "-"
    return format(value, ".3e" if value >= 1e9 else style)
