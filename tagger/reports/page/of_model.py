"""The page of a model's own tags: for one text, or for the folds of its training files."""

from collections.abc import Sequence
from pathlib import PurePath

from tagger.reports.accuracy import Report
from tagger.reports.confusions import Confusions
from tagger.reports.folds import MEASURES, fold_parts
from tagger.reports.page.sentences import Sentences
from tagger.reports.page.writing import Heading, page_markup, tagging_data, without
from tagger.reports.tables import finite, report_parts
from tagger.training.stopping import Evaluation


def model_page(
    report: Report,
    sentences: Sentences,
    confusions: Confusions,
    history: Sequence[Evaluation],
    by_confidence: bool = False,
) -> str:
    """`by_confidence` opens it with the least sure sentences first."""
    accuracy = report["accuracy"]
    calibration = report["calibration"]
    headlines = {"F1 of entities": report["entities"]["f1"]} if "entities" in report else {}
    headlines |= {"accuracy": accuracy["all"], "baseline": report["baseline"]["all"]}
    headlines |= {f"{kind} words": accuracy[kind] for kind in ("known", "seen", "novel")}
    headlines |= {"mean confidence": calibration["mean"]}
    data = {
        "history": finite([list(point) for point in history]),
        "bins": calibration["bins"],
        "decoder": report["decoder"],
        "sort": "doubtful" if by_confidence else "file",
        "taggings": [tagging_data(report["model"], report, confusions, sentences)],
    }
    subtitle = "{model}, {decoder} decoder".format_map(report)
    heading = Heading(PurePath(report["file"]).name or report["file"], subtitle, headlines)
    _title, *parts = report_parts(without(report, "errors"))
    return page_markup(report, heading, parts, data, sentences)


def folds_page(report: Report, name: str, sentences: Sentences, confusions: Confusions) -> str:
    folds = report["folds"]
    headlines = {f"mean {MEASURES[folds['measure']]}": folds["mean"]}
    headlines |= {f"{kind} words": report["accuracy"][kind] for kind in ("known", "seen", "novel")}
    data = {
        "decoder": report["decoder"],
        "taggings": [tagging_data(report["model"], report, confusions, sentences)],
    }
    if "suspects" in report:
        data["suspects"] = [_suspect_data(one, sentences) for one in report["suspects"]]
    heading = Heading(name, f"{report['model']}, {len(folds['scores'])} folds", headlines)
    _title, *parts = fold_parts(without(report, "errors", "suspects"))
    return page_markup(report, heading, parts, data, sentences)


def _suspect_data(suspect: Report, sentences: Sentences) -> Report:
    tags = {key: sentences.number(suspect[key]) for key in ("given", "predicted")}
    return suspect | tags | {"file": PurePath(suspect["file"]).name}
