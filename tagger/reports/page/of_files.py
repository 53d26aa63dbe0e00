"""The page of --score, which compares the tags of several files."""

import os
from collections.abc import Sequence
from itertools import combinations
from pathlib import PurePath

from tagger.formats.layouts import Passage
from tagger.reports.accuracy import Report
from tagger.reports.page.sentences import Sentences, TaggedChunk
from tagger.reports.page.writing import Heading, page_markup, tagging_data, without, write_page
from tagger.reports.scores import Gold, Scored, score_parts
from tagger.reports.significance import compare_all
from tagger.text.counting import plural

MOST_FILES_IN_HEADLINES = 6


def write_score_page(
    path: str,
    report: Report,
    passages: Sequence[Passage],
    gold: Gold,
    scored: Sequence[Scored],
    seed: int,
) -> None:
    sentences = Sentences()
    chunk = TaggedChunk(
        passages,
        gold.batch,
        names=list(gold.tags),
        taggings=[one.predicted for one in scored],
        classes=gold.classes,
        scheme=gold.scheme,
        misaligned=[one.misaligned for one in scored],
    )
    sentences.add(chunk)
    short = _short_names([one["file"] for one in report["scores"]])
    names = [short[one.report["file"]] for one in scored]
    measure = "F1" if gold.scheme else "accuracy"
    data = {
        "taggings": [
            tagging_data(name, one.report, one.confusions, sentences)
            for name, one in zip(names, scored)
        ],
        "measure": measure,
        "tests": _tests(scored, seed),
    }
    headlines = {}
    if len(scored) <= MOST_FILES_IN_HEADLINES:
        headlines = {f"{measure} of {name}": one.main_score for name, one in zip(names, scored)}
    subtitle = f"{len(scored)} {plural('file', len(scored))} scored"
    heading = Heading(PurePath(report["file"]).name, subtitle, headlines)
    rows = [_row(one, short, has_one_pair=len(scored) == 2) for one in report["scores"]]
    parts = score_parts(report | {"file": heading.title, "scores": rows})
    parts += [f"Not scored: {one['error']}" for one in report["scores"] if "error" in one]
    write_page(path, page_markup(report, heading, parts, data, sentences), sentences)


def _short_names(files: list[str]) -> dict[str, str]:
    """Drop the folders that all the files are in. What is left still tells them apart."""
    folders = os.path.commonprefix([PurePath(file).parts[:-1] for file in files])
    return {file: str(PurePath(*PurePath(file).parts[len(folders) :])) for file in files}


def _row(score: Report, short: dict[str, str], has_one_pair: bool) -> Report:
    """Of three files or more, the test is shown only for the pair that the reader chooses."""
    row = without(score, "errors", "comparison")
    row |= {"file": short[score["file"]], "same_as": [short[f] for f in score.get("same_as", ())]}
    if has_one_pair and (test := score.get("comparison")):
        row["comparison"] = test | {"against": short[test["against"]]}
    return row


def _tests(scored: Sequence[Scored], seed: int) -> list[Report]:
    """Return the test of each pair. Those with the first file are the report's own."""
    places = [i for i, one in enumerate(scored) if one.has_score]
    tests = [
        {"first": 0, "second": i} | without(one.report["comparison"], "against", "measure")
        for i, one in enumerate(scored)
        if "comparison" in one.report
    ]
    others = [(a, b) for a, b in combinations(range(len(places)), 2) if places[a] > 0]
    for (a, b), test in compare_all([scored[i].ratios for i in places], seed, others).items():
        tests.append({"first": places[a], "second": places[b]} | test)
    return tests
