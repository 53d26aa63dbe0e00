"""Score taggings that were made elsewhere, and compare each with the first."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from integerize import Integerizer
from tagger.batch import UNTAGGED, Batch
from tagger.features.word_counts import WORD_CLASSES
from tagger.reports.accuracy import AccuracyTally, Report
from tagger.reports.confusions import Confusions
from tagger.reports.conll18 import METRICS
from tagger.reports.significance import compare
from tagger.reports.tables import Parts, errors_table, number
from tagger.system.table import Table
from tagger.system.terminal import visible

NOT_SCORED = dict.fromkeys(("all", *WORD_CLASSES), np.nan)


class Scored(NamedTuple):
    report: Report
    predicted: np.ndarray
    confusions: Confusions
    ratios: np.ndarray  # (sentences, 2): what each adds above and below the line of the main score


class Gold:
    """The right answers. `tags` numbers their tags, and grows with the taggers' own."""

    def __init__(
        self,
        batch: Batch,
        tags: Iterable[str],
        vocabulary: list[str],
        classes: np.ndarray | None,
        scheme: str | None,
    ) -> None:
        self.batch, self.tags = batch, Integerizer(tags)
        self.vocabulary, self.classes, self.scheme = vocabulary, classes, scheme
        tally = AccuracyTally(scheme)
        tally.count(batch, batch.tags, list(self.tags), vocabulary, classes)
        self.sizes = tally.sizes()

    def score(
        self, tags: Sequence[str], columns: list[str], misaligned: Mapping[int, Counter[str]]
    ) -> Scored:
        """`misaligned` has, by sentence, the types of any wrong entities that no tags can show."""
        self.tags.update(tags)
        predicted = np.fromiter(self.tags.indices(tags, UNTAGGED), np.int64)
        tally = AccuracyTally(self.scheme)
        ratios = tally.count(self.batch, predicted, list(self.tags), self.vocabulary, self.classes)
        if tally.entities and misaligned:
            scored = np.flatnonzero(self.batch.tags_per_sentence() == self.batch.lengths)
            for row, sentence in enumerate(scored.tolist()):
                if types := misaligned.get(sentence):
                    tally.entities.predicted += types
                    ratios[row, 1] += types.total()
        return Scored(tally.sizes() | tally.scores(columns), predicted, tally.confusions, ratios)


def comparison(first: Scored, other: Scored, seed: int) -> Report:
    measure = "f1" if "entities" in first.report else "accuracy"
    named = {"against": first.report["file"], "measure": measure}
    return named | compare(first.ratios, other.ratios, seed)


def score_parts(report: Report) -> Parts:
    scores, sizes = report["scores"], report["tagged_tokens"]
    classes = [name for name in WORD_CLASSES if not isnan(sizes[name])]
    measures = ["precision", "recall", "F1"] if report["scheme"] else []
    columns = next(([*score["columns"]] for score in scores if "columns" in score), [])
    tests = [score["comparison"] for score in scores if "comparison" in score]
    heading = ["file", "accuracy", *classes, *columns, *measures]
    if tests:
        heading += ["difference", "95% interval", "p"]
    rows = [heading]
    for score in scores:
        figures = [score["accuracy"][name] for name in ("all", *classes)]
        if "error" not in score:
            figures += [score["columns"][name] for name in columns]
            figures += [score["entities"][name.lower()] for name in measures]
        row = [score["file"], *(number(figure, ".2f") for figure in figures)]
        row += _test_cells(score["comparison"]) if "comparison" in score else []
        rows.append(row + ["-"] * (len(rows[0]) - len(row)))
    title = f"{report['file']}: {sizes['all']:,} tagged words"
    if classes:
        title += " (" + ", ".join(f"{sizes[name]:,} {name}" for name in classes) + ")"
    parts: Parts = [visible(title), Table(rows)]
    if tests:
        what = f"{'F1' if measures else 'accuracy'} from {tests[0]['against']}"
        parts += [visible(f"differences are in {what}, by a paired test over sentences")]
    if lemmas := [score for score in scores if "lemmas" in score]:
        parts += ["", _figures_table(lemmas, "lemmas", "lemmas", ["all", *classes])]
    if official := [score for score in scores if "conll18" in score]:
        parts += ["", _figures_table(official, "conll18", "CoNLL 2018 F1", METRICS)]
        if any(isnan(f1) for score in official for f1 in score["conll18"].values()):
            parts += ["a dash is a column that only copies the gold, or that the gold lacks"]
    for score in (score for score in scores if "errors" in score):
        parts += ["", visible(score["file"]), errors_table(score["errors"])]
    return parts


def _figures_table(scores: list[Report], key: str, title: str, names: Sequence[str]) -> Table:
    rows = [[one["file"], *(number(one[key][name], ".2f") for name in names)] for one in scores]
    return Table([[title, *names], *rows])


def _test_cells(test: Report) -> list[str]:
    interval = "{:+.2f} to {:+.2f}".format(*test["interval"])
    return [f"{test['difference']:+.2f}", interval, f"{max(test['p_value'], 1e-4):.4f}"]
