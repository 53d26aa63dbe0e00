"""The tables of --errors: the commonest confusions of tags, of features and of entities."""

from typing import Any

from tagger.reports.entity_errors import FAULTS
from tagger.system.table import Parts, Table


def error_parts(report: dict[str, Any]) -> Parts:
    """The other lists are as long as that of the tags, which --errors has cut already."""
    most = len(report["errors"])
    parts: Parts = [_tags_table(report["errors"])]
    if features := report.get("feature_errors"):
        parts += ["", _features_table(features), "", _values_table(features, most)]
    if entities := report.get("entity_errors"):
        parts += ["", _faults_table(entities)]
        if entities["types"]:
            parts += ["", _entities_table(entities, most)]
    return parts


def _tags_table(errors: list[dict[str, Any]]) -> Table:
    rows = [["gold", "predicted", "errors"]]
    rows += [[error["gold"], error["predicted"], f"{error['count']:,}"] for error in errors]
    return Table(rows, left=2, words=[error["words"] for error in errors])


def _features_table(features: list[dict[str, Any]]) -> Table:
    rows = [[one["feature"], f"{one['support']:,}", f"{one['count']:,}"] for one in features]
    return Table([["feature", "gold", "errors"], *rows])


def _values_table(features: list[dict[str, Any]], most: int) -> Table:
    pairs = [pair | {"feature": one["feature"]} for one in features for pair in one["pairs"]]
    pairs = sorted(pairs, key=lambda pair: -pair["count"])[:most]
    rows = [["feature", "gold", "predicted", "errors"]]
    rows += [[one["feature"], one["gold"], one["predicted"], f"{one['count']:,}"] for one in pairs]
    return Table(rows, left=3, words=[pair["words"] for pair in pairs])


def _faults_table(entities: dict[str, Any]) -> Table:
    rows = [["entities", *map(_in_words, FAULTS)]]
    for kind, counts in [("all", entities), *entities["types"].items()]:
        rows.append([kind, *(f"{counts[fault]:,}" for fault in FAULTS)])
    return Table(rows)


def _entities_table(entities: dict[str, Any], most: int) -> Table:
    types = entities["types"]
    cells = [(kind, fault) for kind in types for fault in FAULTS if types[kind][fault]]
    cells.sort(key=lambda cell: -types[cell[0]][cell[1]])
    rows, examples = [["type", "fault", "errors"]], []
    for kind, fault in cells[:most]:
        rows.append([kind, _in_words(fault), f"{types[kind][fault]:,}"])
        examples.append(["; ".join(types[kind]["examples"][fault])])
    return Table(rows, left=2, words=examples)


def _in_words(fault: str) -> str:
    return fault.replace("_", " ")
