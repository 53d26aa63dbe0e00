"""--score: read other taggers' outputs beside EVAL, and report on each."""

import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from tagger.model import Model
from corpus import integerize_passages, with_boundaries, without_boundaries
from tagger.batch import UNTAGGED
from tagger.cli.console import tell
from tagger.cli.file_flags import warn_of_layouts
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.printing import publish
from tagger.cli.reading import read_options, stream_for
from tagger.errors import TaggerError, log
from tagger.formats.aligning import aligned_tags
from tagger.formats.aligning_spans import aligned_entities
from tagger.formats.find import find_data
from tagger.formats.guessing.names import plain
from tagger.formats.layouts.spans import Spans
from tagger.formats.options import ReadOptions, joint_names
from tagger.formats.reader import CorpusFile, CorpusReader
from tagger.formats.strays import note_partly_tagged
from tagger.formats.text import display_name
from tagger.reports.page.sentences import Sentences
from tagger.reports.page.writing import write_score_page
from tagger.reports.scores import NOT_SCORED, Gold, Scored, comparison, score_parts
from tagger.schemes import OUTSIDE, check_some_tag_fits, count_moves, detect_scheme
from tagger.workflows.unused import ignore

USED = """score model checkpoint model_class download json eval_file errors html seed
verbose quiet format column word_column separator scheme encoding"""
NO_TAG = "(no tag)"


def score_files(o: Options, files: Paths, model: Model | None) -> int:
    """Return the exit status, which is 1 if any file could not be scored."""
    ignore(o.given, "--score only reads and scores", *o.given.keys() - USED.split())
    if len(o.score or ()) == 1:
        ignore(o.given, "one file has none to be compared with", "seed")
    judge = Judge(o, files, model)
    reports, scored = [], list[Scored]()
    for name in o.score or ():
        try:
            scored.append(judge.score(name))
        except (TaggerError, OSError) as error:
            tell(f"error: {TaggerError(error)}")
            failure = {"file": display_name(name), "error": str(error), "accuracy": NOT_SCORED}
            reports.append(judge.gold.sizes | failure)
            continue
        reports.append(scored[-1].report)
        if scored[1:] and len(scored[0].ratios):
            reports[-1]["comparison"] = comparison(scored[0], scored[-1], o.seed or 0)
    warn_of_layouts(o, model.columns if model else (), judge.layouts)
    report = judge.gold.sizes | {"file": display_name(str(o.eval)), "scores": reports}
    publish(report, score_parts(report), o)
    if o.html and scored:
        gold, page = judge.gold, Sentences()
        taggings = [one.predicted for one in scored]
        page.add(judge.file.sentences, gold.batch, list(gold.tags), taggings, gold.classes)
        write_score_page(o.html, report, page, scored)
    return int(len(scored) < len(reports))


class Judge:
    """Holds EVAL's own tags, and reads each output as EVAL was read."""

    def __init__(self, o: Options, files: Paths, model: Model | None) -> None:
        assert files.eval
        self.options = o
        reading = read_options(o, model)
        self.file = file = _read_gold(files.eval, reading, model)
        self.layouts = [file.layout]
        memory = [file.layout.choice.memory()] if file.layout.choice else []
        self.reading = replace(reading, remembered=[*memory, *reading.remembered])
        self.columns = joint_names(memory or reading.remembered)
        vocab, tagset = (model.vocab, model.tagset) if model else with_boundaries((), ())
        batch = integerize_passages(file.passages, vocab, tagset)
        self.given = batch.tags != UNTAGGED
        self.known_tags = names = [*without_boundaries(tagset), *batch.novel_tags]
        counts = np.bincount(batch.tags[self.given], minlength=len(names))
        scheme = model.scheme if model else detect_scheme(names, counts, count_moves(batch))
        self.scheme = None if o.scheme == "none" else o.scheme or scheme
        if self.scheme:
            _check_scheme(file, self.scheme)
            note_partly_tagged(file.passages, file.layout.notes)
            file.layout.notes.warn()
        self.reading = replace(self.reading, scheme=self.scheme or "none")
        self.gold = Gold(
            batch,
            names,
            without_boundaries(vocab),
            classes=model.word_counts.classes(batch.words) if model else None,
            scheme=self.scheme,
        )

    def score(self, name: str) -> Scored:
        reader = CorpusReader(find_data(name), self.reading, set(self.known_tags), patient=True)
        self.layouts.append(reader.layout)
        output = reader.read_all()
        misaligned: dict[int, Counter[str]] = {}
        if self.scheme and any(isinstance(f.layout, Spans) for f in (output, self.file)):
            tags, misaligned = aligned_entities(output, self.file, self.scheme)
            words, tagged = output.sizes()
            missing = words - tagged
        else:
            tags = aligned_tags(output, self.file)
            missing = sum(tag is None and given for tag, given in zip(tags, self.given))
        # A file of spans has none if its tagger found none.
        if not (output.has_tags or (self.scheme and output.layout.holds_spans)):
            raise TaggerError(f"{reader.name} has no tags to score: {output.layout.why_no_tags()}")
        if self.scheme:
            _check_scheme(output, self.scheme)
        if missing:
            log.warning(f"{reader.name} leaves {missing:,} of the words untagged; those are errors")
        _warn_of_other_tags(reader.name, Counter(filter(None, tags)), self.known_tags)
        scored = self.gold.score([tag or NO_TAG for tag in tags], self.columns, misaligned)
        scored.report["file"] = display_name(name)
        if self.options.errors:
            scored.report["errors"] = list(scored.confusions.commonest(self.options.errors))
        if scored.report["accuracy"]["all"] == 100:
            _warn_of_other_columns(output)
        return scored


def _read_gold(path: Path, reading: ReadOptions, model: Model | None) -> CorpusFile:
    reader = stream_for(model, path, reading)
    choice = reader.layout.choice
    if choice and choice.adds_column and reading.tag_column and path.is_file():
        reader = stream_for(model, path, replace(reading, column=None))  # it names the outputs' own
    gold = reader.read_all()
    if not gold.has_tags:
        raise TaggerError(
            f"{reader.name} has no tags to score against: {gold.layout.why_no_tags()}"
        )
    return gold


def _check_scheme(file: CorpusFile, scheme: str) -> None:
    """A file may well have found no entities, but then it has nothing but O."""
    if (tags := file.tags()).keys() - {*OUTSIDE}:
        check_some_tag_fits(tags, scheme, file.layout.name)


def _warn_of_other_tags(name: str, used: Counter[str], known: list[str]) -> None:
    """A rare tag that the gold lacks is just an error. Another spelling or tag set is a mix-up."""

    def loose(tag: str) -> str:
        return plain(unicodedata.normalize("NFKC", tag))

    usual, strange = {loose(tag): tag for tag in known}, used.keys() - {*known}
    if 2 * sum(used[tag] for tag in strange) > used.total():
        log.warning("most of the tags in %s are not EVAL's; is it another tag set or column?", name)
    elif tag := min((tag for tag in strange if loose(tag) and loose(tag) in usual), default=None):
        log.warning("%s has the tag %s, which does not count as %s", name, tag, usual[loose(tag)])


def _warn_of_other_columns(output: CorpusFile) -> None:
    """A tagger copies the columns that it does not predict, and those would score perfectly."""
    choice = output.layout.choice
    if choice and any(map(choice.fields.values, choice.candidates())):
        cause = f"{output.layout.name} has no errors in {choice.fields.title(choice.tag)}"
        log.warning("%s; if that is only a copy, name the tagger's own with --column", cause)
