"""--score: report on other taggers' outputs for EVAL, and on saved models."""

import re
from pathlib import Path

from tagger.model import Model
from tagger.cli.console import tell
from tagger.cli.file_flags import warn_of_layouts
from tagger.cli.judge import Judge
from tagger.cli.options import Options
from tagger.cli.own_models import OwnModels
from tagger.cli.paths import Paths
from tagger.cli.printing import publish
from tagger.errors import TaggerError, explain, log
from tagger.formats.text import display_name
from tagger.reports.grades import note_same_tags, write_grades
from tagger.reports.page.of_files import write_score_page
from tagger.reports.scores import Scored, comparison, not_scored, score_parts
from tagger.system.terminal import visible
from tagger.workflows.unused import ignore

USED = """score align table model checkpoint model_class download json eval_file errors html seed
threads verbose quiet format column word_column separator scheme encoding"""


def score_files(o: Options, files: Paths, model: Model | None, own: OwnModels) -> int:
    """Return the exit status, which is 1 if any file could not be scored."""
    ignore(o.given, "--score only reads and scores", *o.given.keys() - USED.split())
    if len(o.score or ()) == 1:
        ignore(o.given, "one file has none to be compared with", "seed")
    judge = Judge(o, files, model, own)
    reports, scored = [], list[Scored]()
    for name in o.score or ():
        try:
            scored.append(judge.score(name))
        except (TaggerError, OSError, MemoryError) as error:
            message = _naming(display_name(name), error)
            tell(f"error: {message}")
            reports.append(judge.gold.sizes | not_scored(display_name(name), message))
            continue
        reports.append(scored[-1].report)
        if scored[1:] and scored[0].has_score and scored[-1].has_score:
            reports[-1]["comparison"] = comparison(scored[0], scored[-1], o.seed or 0)
    note_same_tags(scored, judge.gold)
    warn_of_layouts(o, model.columns if model else (), judge.layouts)
    report = judge.gold.sizes | {"file": display_name(str(o.eval)), "scores": reports}
    publish(report, score_parts(report, coverage=o.align), o)
    if o.table:
        write_grades(Path(o.table), reports)
        log.info("wrote the table to %s", o.table)
    if o.html and scored:
        write_score_page(o.html, report, judge.file.sentences, judge.gold, scored, o.seed or 0)
    return int(len(scored) < len(reports))


def _naming(name: str, error: Exception) -> str:
    """Among a class's files, a message must say which it is about."""
    message = str(explain(error))
    is_named = re.search(rf"\b{re.escape(Path(name).name)}\b", message)
    return message if is_named else f"{visible(name)}: {message}"
