"""Score taggings that were made elsewhere, and compare each with the first."""

from collections.abc import Sequence
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from tagger.batch import UNTAGGED, Batch, offsets_of
from tagger.features.word_counts import WORD_CLASSES
from tagger.reports.confusions import Confusions
from tagger.reports.entities import EntityTally
from tagger.reports.significance import compare
from tagger.reports.tables import Parts, Table, errors_table, number
from tagger.system.terminal import visible

Report = dict[str, Any]
NOT_SCORED = dict.fromkeys(("all", *WORD_CLASSES), np.nan)


class Scored(NamedTuple):
    report: Report
    predicted: np.ndarray
    confusions: Confusions
    ratios: np.ndarray  # (sentences, 2): what each adds above and below the line of the main score


class Key:
    """The right answers. `names` has a name for each tag, and grows with the taggers' own."""

    def __init__(
        self, gold: Batch, names: list[str], vocab: list[str], classes: np.ndarray | None
    ) -> None:
        self.gold, self.names, self.vocab, self.classes = gold, names, vocab, classes
        self.given = gold.tags != UNTAGGED

    def count(self, marked: np.ndarray) -> dict[str, Any]:
        """Count some of the words. Without a model, they have no classes."""
        counts = NOT_SCORED | {"all": int(marked.sum())}
        if self.classes is not None:
            counts |= zip(WORD_CLASSES, np.bincount(self.classes[marked], minlength=3).tolist())
        return counts

    def score(self, tags: Sequence[str], has_entities: bool) -> Scored:
        numbers = {name: i for i, name in enumerate(dict.fromkeys([*self.names, *tags]))}
        self.names, predicted = list(numbers), np.array([numbers[tag] for tag in tags])
        right, confusions = self.gold.tags == predicted, Confusions()
        confusions.add(self.gold, predicted, self.names, self.vocab)
        hits, tagged = self.count(right), self.count(self.given)
        accuracy = {key: 100 * hits[key] / (tagged[key] or np.nan) for key in hits}
        report: Report = {"accuracy": accuracy}
        lengths = self.gold.tags_per_sentence()
        ratios = np.column_stack([np.diff(offsets_of(right)[self.gold.offsets]), lengths])
        ratios = ratios[lengths > 0]
        if has_entities:
            sizes = (entities := EntityTally()).add(self.gold, predicted, self.names)
            report["entities"] = entities.report()
            ratios = np.column_stack([2 * sizes[:, 0], sizes[:, 1:].sum(1)])
        return Scored(report, predicted, confusions, ratios)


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
    rows = [heading + ["difference", "95% interval", "p"] * bool(tests)]
    for score in scores:
        figures = [score["accuracy"][name] for name in ("all", *classes)]
        if "error" not in score:
            figures += [score["columns"][name] for name in columns]
            figures += [score["entities"][name.lower()] for name in measures]
        row = [score["file"], *(number(figure, ".2f") for figure in figures)]
        row += _test_cells(score["comparison"]) if "comparison" in score else []
        rows.append(row + ["-"] * (len(rows[0]) - len(row)))
    title = f"{report['file']}: {sizes['all']:,} tagged words"
    title += f" ({', '.join(f'{sizes[name]:,} {name}' for name in classes)})" * bool(classes)
    parts: Parts = [visible(title), Table(rows)]
    if tests:
        what = f"{'F1' if measures else 'accuracy'} from {tests[0]['against']}"
        parts += [visible(f"differences are in {what}, by a paired test over sentences")]
    for score in (score for score in scores if "errors" in score):
        parts += ["", visible(score["file"]), errors_table(score["errors"])]
    return parts


def _test_cells(test: Report) -> list[str]:
    interval = "{:+.2f} to {:+.2f}".format(*test["interval"])
    return [f"{test['difference']:+.2f}", interval, f"{max(test['p_value'], 1e-4):.4f}"]
