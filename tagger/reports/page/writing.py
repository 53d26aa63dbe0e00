"""Put the markup, the style, the scripts and the data together in one file."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from math import isnan
from string import Template
from typing import NamedTuple

from tagger.errors import log
from tagger.formats.output import write_text
from tagger.reports.accuracy import Report
from tagger.reports.confusions import Confusions
from tagger.reports.page.sentences import Sentences, as_json
from tagger.reports.tables import parts_as_html
from tagger.system.table import Parts, Table, as_html
from tagger.system.terminal import visible

STYLES = ("colours", "page", "confusions", "sentences", "entities", "trellis")
SCRIPTS = (
    "data", "tags", "filters", "dom", "charts", "partings", "trellis", "entities", "words",
    "search", "sentences", "confusions", "tables", "differences", "features", "suspects",
    "address", "main",
)  # fmt: skip
# The browser runs the page's own style and script and nothing else, and fetches nothing.
POLICY = "default-src 'none'; style-src {}; script-src {}; img-src data:"
MOST_HEADLINES = 6


class Heading(NamedTuple):
    title: str
    subtitle: str
    headlines: dict[str, float]  # in percent


def without(report: Report, *keys: str) -> Report:
    """Leave out of the report's tables what the page shows in a way of its own."""
    return {key: value for key, value in report.items() if key not in keys}


def tagging_data(name: str, report: Report, confusions: Confusions, sentences: Sentences) -> Report:
    number = sentences.number
    return {
        "name": name,
        "cells": [[*map(number, pair), count] for pair, count in confusions.counts.items()],
        "scores": [{"tag": number(tag)} | scores for tag, scores in confusions.by_tag().items()],
        "features": report.get("feature_errors"),
        "entities": report.get("entity_errors"),
    }


def page_markup(
    report: Report, heading: Heading, parts: Parts, data: Report, sentences: Sentences
) -> str:
    data = data | {"tags": list(sentences.tags), "leftOut": sentences.left_out()}
    style = "\n".join(_read(f"style/{name}.css") for name in STYLES)
    script = "\n".join(['"use strict";', *(_read(f"script/{name}.js") for name in SCRIPTS)])
    shown = [(name, value) for name, value in heading.headlines.items() if not isnan(value)]
    figures = (
        f"<div><dt>{as_html(n)}</dt><dd>{v:.2f}<small>%</small></dd></div>" for n, v in shown
    )
    # A second table, of entities or classes, gets a card of its own.
    tables = [i for i, part in enumerate(parts) if isinstance(part, Table)]
    cut = tables[1] if len(tables) > 1 else len(parts)
    first = parts_as_html(parts[:cut])
    more = parts_as_html(parts[cut:])
    return Template(_read("page.html")).substitute(
        title=as_html(heading.title),
        subtitle=as_html(f"{heading.subtitle}, {report['tokens']['all']:,} words"),
        headlines="".join(list(figures)[:MOST_HEADLINES]),
        report=first,
        more=f'<section id="more-report">{more}</section>' if more else "",
        data=as_json(_all_visible(data)),
        sentences=sentences,
        style=style,
        script=script,
        policy=POLICY.format(_hash(style), _hash(script)),
    )


def _all_visible(value: object) -> object:
    """Spell out the control characters of every word, tag and name in the data."""
    if isinstance(value, dict):
        return {visible(key): _all_visible(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_all_visible, value))
    return visible(value) if isinstance(value, str) else value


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
