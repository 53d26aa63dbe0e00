"""Put the markup, the style, the scripts and the data together in one file."""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from importlib.resources import files
from math import isnan
from string import Template
from typing import Any

from tagger.errors import log
from tagger.formats.output import write_text
from tagger.reports.confusions import Confusions
from tagger.reports.page.sentences import Sentences, as_json
from tagger.reports.scores import Report, Scored, score_parts
from tagger.reports.tables import Parts, finite, parts_as_html, report_parts
from tagger.system.table import Table, as_html
from tagger.system.terminal import visible
from tagger.training.stopping import Evaluation

STYLES = ("page", "confusions", "sentences", "trellis")
SCRIPTS = ("data", "dom", "charts", "trellis", "words", "sentences", "confusions", "tables", "main")
# The browser runs the page's own style and script and nothing else, and fetches nothing.
POLICY = "default-src 'none'; style-src {}; script-src {}; img-src data:"
MOST_HEADLINES = 6


def model_page(
    report: Report,
    sentences: Sentences,
    confusions: Confusions,
    history: Sequence[Evaluation],
) -> str:
    accuracy = report["accuracy"]
    calibration = report["calibration"]
    headlines = {"F1 of entities": report["entities"]["f1"]} if "entities" in report else {}
    headlines |= {"accuracy": accuracy["all"], "baseline": report["baseline"]["all"]}
    headlines |= {f"{kind} words": accuracy[kind] for kind in ("known", "seen", "novel")}
    headlines |= {"mean confidence": calibration["mean"]}
    curve = finite([list(point) for point in history])
    data = {"history": curve, "bins": calibration["bins"], "decoder": report["decoder"]}
    data["taggings"] = [_tagging(report["model"], confusions, sentences)]
    subtitle = "{model}, {decoder} decoder".format_map(report)
    _title, *parts = report_parts(_without_errors(report))
    return _page(report, subtitle, headlines, parts, data, sentences)


def write_score_page(
    path: str, report: Report, sentences: Sentences, scored: Sequence[Scored]
) -> None:
    reports = [one.report for one in scored]
    measure = "F1" if report["scheme"] else "accuracy"
    figures = [
        one["entities"]["f1"] if report["scheme"] else one["accuracy"]["all"] for one in reports
    ]
    headlines = {f"{measure} of {one['file']}": figure for one, figure in zip(reports, figures)}
    data = {"taggings": [_tagging(one.report["file"], one.confusions, sentences) for one in scored]}
    failures = [f"Not scored: {one['error']}" for one in report["scores"] if "error" in one]
    subtitle = f"{len(scored)} files scored" if len(scored) > 1 else f"{len(scored)} file scored"
    parts = score_parts(report | {"scores": list(map(_without_errors, report["scores"]))})
    markup = _page(report, subtitle, headlines, parts + failures, data, sentences)
    write_page(path, markup, sentences)


def _without_errors(report: Report) -> Report:
    """The page has all the confusions, so it need not list the commonest too."""
    return {key: value for key, value in report.items() if key != "errors"}


def _tagging(name: str, confusions: Confusions, sentences: Sentences) -> dict[str, Any]:
    number = sentences.number
    return {
        "name": visible(name),
        "cells": [[*map(number, pair), count] for pair, count in confusions.counts.items()],
        "scores": [{"tag": number(tag)} | scores for tag, scores in confusions.by_tag().items()],
    }


def _page(
    report: Report,
    subtitle: str,
    headlines: dict[str, float],
    parts: Parts,
    data: dict[str, Any],
    sentences: Sentences,
) -> str:
    data = data | {"tags": [*map(visible, sentences.tags)], "leftOut": sentences.left_out()}
    style = "\n".join(_read(f"style/{name}.css") for name in STYLES)
    script = "\n".join(['"use strict";', *(_read(f"script/{name}.js") for name in SCRIPTS)])
    shown = [(name, value) for name, value in headlines.items() if not isnan(value)]
    figures = (
        f"<div><dt>{as_html(n)}</dt><dd>{v:.2f}<small>%</small></dd></div>" for n, v in shown
    )
    # A second table, of entities or classes, gets a card of its own.
    tables = [i for i, part in enumerate(parts) if isinstance(part, Table)]
    cut = tables[1] if len(tables) > 1 else len(parts)
    first = parts_as_html(parts[:cut])
    more = parts_as_html(parts[cut:])
    return Template(_read("page.html")).substitute(
        title=as_html(report["file"]),
        subtitle=as_html(f"{subtitle}, {report['tokens']['all']:,} words"),
        headlines="".join(list(figures)[:MOST_HEADLINES]),
        report=first,
        more=f'<section id="more-report">{more}</section>' if more else "",
        data=as_json(data),
        sentences=sentences,
        style=style,
        script=script,
        policy=POLICY.format(_hash(style), _hash(script)),
    )


def write_page(path: str, markup: str, sentences: Sentences) -> None:
    with write_text(path) as file:
        file.write(markup)
    left_out = sentences.left_out()["all"]
    note = f", less {left_out:,} of the {sentences.total:,} sentences" if left_out else ""
    log.info("wrote the page to %s%s", path, note)


def _read(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"
