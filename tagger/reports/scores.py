"""Score taggings that were made elsewhere, and compare each with the first."""

from collections.abc import Iterable, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from integerize import Integerizer
from tagger.batch import UNTAGGED, Batch
from tagger.features.word_counts import WORD_CLASSES
from tagger.reports.accuracy import AccuracyTally, Report
from tagger.reports.confusions import Confusions
from tagger.reports.conll18 import METRICS
from tagger.reports.entities import Misaligned
from tagger.reports.error_tables import error_parts
from tagger.reports.significance import compare
from tagger.reports.tables import number
from tagger.system.table import Parts, Table
from tagger.system.terminal import visible

NOT_SCORED = dict.fromkeys(("all", *WORD_CLASSES), np.nan)
NO_TAG = "(no tag)"  # the answer for a word that a file lacks, or leaves untagged


class Scored(NamedTuple):
    report: Report
    predicted: np.ndarray
    confusions: Confusions
    ratios: np.ndarray  # (sentences, 2): what each adds above and below the line of the main score
    misaligned: Misaligned

    @property
    def main_score(self) -> float:
        entities = self.report.get("entities")
        return entities["f1"] if entities else self.report["accuracy"]["all"]

    @property
    def has_score(self) -> bool:
        return len(self.ratios) > 0 and not isnan(self.report["accuracy"]["all"])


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
        self,
        tags: Sequence[str | None],
        columns: list[str],
        misaligned: Misaligned,
        own_classes: np.ndarray | None = None,
    ) -> Scored:
        """A model has its `own_classes` of words. They count only if the gold was given none."""
        answers = [tag or NO_TAG for tag in tags]
        self.tags.update(answers)
        predicted = np.fromiter(self.tags.indices(answers, UNTAGGED), np.int64)
        classes = own_classes if self.classes is None else self.classes
        tally, names = AccuracyTally(self.scheme), list(self.tags)
        ratios = tally.count(self.batch, predicted, names, self.vocabulary, classes, misaligned)
        report = tally.sizes() | tally.scores(columns)
        return Scored(report, predicted, tally.confusions, ratios, misaligned)

    def is_answer(self, predicted: np.ndarray) -> np.ndarray:
        """Return whether each word was given a tag."""
        return predicted != next(self.tags.indices([NO_TAG], UNTAGGED))


def not_scored(file: str, error: str) -> Report:
    return {"file": file, "error": error, "accuracy": NOT_SCORED, "coverage": np.nan}


def comparison(first: Scored, other: Scored, seed: int) -> Report:
    measure = "f1" if "entities" in first.report else "accuracy"
    named = {"against": first.report["file"], "measure": measure}
    return named | compare(first.ratios, other.ratios, seed)


def score_parts(report: Report, coverage: bool = False) -> Parts:
    """Without `coverage`, that column is shown only if some file lacks words."""
    scores, sizes = report["scores"], report["tagged_tokens"]
    classes = [c for c in WORD_CLASSES if any(not isnan(s["tagged_tokens"][c]) for s in scores)]
    coverage = coverage or any(score["coverage"] < 100 for score in scores)
    measures = ["precision", "recall", "F1"] if report["scheme"] else []
    columns = next(([*score["columns"]] for score in scores if "columns" in score), [])
    tests = [score["comparison"] for score in scores if "comparison" in score]
    heading = ["file", "accuracy", *classes, *columns, *measures]
    if coverage:
        heading.append("coverage")
    if tests:
        heading += ["difference", "95% interval", "p"]
    rows = [heading]
    for score in scores:
        figures = [score["accuracy"][name] for name in ("all", *classes)]
        if "error" not in score:
            figures += [score["columns"][name] for name in columns]
            figures += [score["entities"][name.lower()] for name in measures]
            if coverage:
                figures.append(score["coverage"])
        row = [score["file"], *(number(figure, ".2f") for figure in figures)]
        row += _test_cells(score["comparison"]) if "comparison" in score else []
        rows.append(row + ["-"] * (len(rows[0]) - len(row)))
    title = f"{report['file']}: {sizes['all']:,} tagged words"
    if not isnan(sizes["known"]):
        title += " (" + ", ".join(f"{sizes[name]:,} {name}" for name in classes) + ")"
    parts: Parts = [visible(title), Table(rows)]
    if tests:
        what = f"{'F1' if measures else 'accuracy'} from {tests[0]['against']}"
        parts += [visible(f"differences are in {what}, by a paired test over sentences")]
    parts += map(visible, _notes_of_same_tags(scores))
    if lemmas := [score for score in scores if "lemmas" in score]:
        parts += ["", _figures_table(lemmas, "lemmas", "lemmas", ["all", *classes])]
    if official := [score for score in scores if "conll18" in score]:
        parts += ["", _figures_table(official, "conll18", "CoNLL 2018 F1", METRICS)]
        if any(isnan(f1) for score in official for f1 in score["conll18"].values()):
            parts += ["a dash is a column that only copies the gold, or that the gold lacks"]
    for score in (score for score in scores if "errors" in score):
        parts += ["", visible(score["file"]), *error_parts(score)]
    return parts


def _notes_of_same_tags(scores: list[Report]) -> list[str]:
    notes, noted = [], set[str]()
    if copies := [score["file"] for score in scores if score.get("same_as_gold")]:
        notes.append(f"same tags as the gold: {', '.join(copies)}")
        noted.update(copies)
    for score in scores:
        if score.get("same_as") and score["file"] not in noted:
            group = [score["file"], *score["same_as"]]
            notes.append(f"same tags as one another: {', '.join(group)}")
            noted.update(group)
    return notes


def _figures_table(scores: list[Report], key: str, title: str, names: Sequence[str]) -> Table:
    rows = [[one["file"], *(number(one[key][name], ".2f") for name in names)] for one in scores]
    return Table([[title, *names], *rows])


def _test_cells(test: Report) -> list[str]:
    interval = "{:+.2f} to {:+.2f}".format(*test["interval"])
    return [f"{test['difference']:+.2f}", interval, f"{max(test['p_value'], 1e-4):.4f}"]
