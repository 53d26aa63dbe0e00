"""--score: read other taggers' outputs beside EVAL, and report on each."""

import unicodedata
from collections import Counter
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import NamedTuple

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
from tagger.cli.treebank_scoring import Comparison, spelled_as, with_tags_in
from tagger.errors import TaggerError, log
from tagger.formats.aligning import aligned_tags
from tagger.formats.aligning_spans import aligned_entities
from tagger.formats.find import find_data
from tagger.formats.guessing.names import plain
from tagger.formats.layouts import Layout
from tagger.formats.layouts.conllu import COLUMNS
from tagger.formats.layouts.spans import Spans
from tagger.formats.options import ReadOptions, joint_names
from tagger.formats.reader import CorpusFile, CorpusReader
from tagger.formats.strays import note_partly_tagged
from tagger.formats.text import display_name
from tagger.formats.ud.sentences import UPOS, XPOS
from tagger.reports.accuracy import Report
from tagger.reports.lemmas import LemmaTally
from tagger.reports.page.sentences import Sentences
from tagger.reports.page.writing import write_score_page
from tagger.reports.scores import NOT_SCORED, Gold, Scored, comparison, score_parts
from tagger.schemes import OUTSIDE, check_some_tag_fits, count_moves, detect_scheme
from tagger.workflows.unused import ignore

USED = """score model checkpoint model_class download json eval_file errors html seed
verbose quiet format column word_column separator scheme encoding"""
NO_TAG = "(no tag)"


class _Aligned(NamedTuple):
    """An output's answers, for each of the gold's words."""

    tags: list[str | None]
    lemmas: list[str | None]  # or none at all
    misaligned: dict[int, Counter[str]]  # as `Gold.score` takes it
    missing: int  # how many words it has left untagged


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
        if scored[1:] and _has_score(scored[0]) and _has_score(scored[-1]):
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
        self.options, self.model = o, model
        reading = read_options(o, model)
        file = _read_gold(files.eval, reading, model)
        self.layouts = [file.layout]
        memory = [file.layout.choice.memory()] if file.layout.choice else []
        self.reading = replace(reading, remembered=[*memory, *reading.remembered])
        self.columns = joint_names(memory or reading.remembered)
        # Of CoNLL-U, if nothing names one: the first output shows which its tagger filled in.
        self.may_choose_column = not (o.column or model)
        self.chosen_column: int | None = None
        self.gold_lemmas = _lemmas_in(file)
        self._use(file)
        if self.scheme:
            note_partly_tagged(file.passages, file.layout.notes)
            file.layout.notes.warn()
        self.reading = replace(self.reading, scheme=self.scheme or "none")

    def _use(self, file: CorpusFile) -> None:
        """Take this file's tags as the gold. That changes only before any output is scored."""
        o, model, self.file = self.options, self.model, file
        vocab, tagset = (model.vocab, model.tagset) if model else with_boundaries((), ())
        batch = integerize_passages(file.passages, vocab, tagset)
        self.given = batch.tags != UNTAGGED
        self.known_tags = names = [*without_boundaries(tagset), *batch.novel_tags]
        counts = np.bincount(batch.tags[self.given], minlength=len(names))
        scheme = model.scheme if model else detect_scheme(names, counts, count_moves(batch))
        self.scheme = None if o.scheme == "none" else o.scheme or scheme
        if self.scheme:
            _check_scheme(file, self.scheme)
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
        treebanks = None
        if self.file.layout.is_standard_conllu and output.layout.is_standard_conllu:
            treebanks = Comparison(self.file, output)
            output = self._in_chosen_column(treebanks)
        tags, lemmas, misaligned, missing = self._aligned(output, treebanks)
        # A file of spans has none if its tagger found none.
        if not (output.has_tags or any(lemmas) or (self.scheme and output.layout.holds_spans)):
            raise TaggerError(f"{reader.name} has no tags to score: {output.layout.why_no_tags()}")
        if self.scheme:
            _check_scheme(output, self.scheme)
        if missing:
            log.warning(f"{reader.name} leaves {missing:,} of the words untagged; those are errors")
        tags = spelled_as(tags, self.known_tags, len(self.columns) or 1)
        _warn_of_other_tags(reader.name, Counter(filter(None, tags)), self.known_tags)
        self.may_choose_column = False
        scored = self.gold.score([tag or NO_TAG for tag in tags], self.columns, misaligned)
        scored.report["file"] = display_name(name)
        if self.options.errors:
            scored.report["errors"] = list(scored.confusions.commonest(self.options.errors))
        self._add_lemmas(scored.report, lemmas)
        if treebanks and not treebanks.tally.mismatch:
            self._add_official_scores(scored.report, treebanks)
        if scored.report["accuracy"]["all"] == 100:
            _warn_of_other_columns(output)
        return scored

    def _tag_columns(self) -> list[int]:
        assert self.file.layout.choice
        if self.chosen_column is None:
            return self.file.layout.choice.tag_columns
        return [self.chosen_column]

    def _in_chosen_column(self, treebanks: Comparison) -> CorpusFile:
        if self.may_choose_column and not treebanks.tally.mismatch:
            (usual,) = self._tag_columns()
            if (column := treebanks.taggers_column(usual)) != usual:
                log.info("the accuracy is that of %s, which the tagger filled in", COLUMNS[column])
                self.chosen_column = column
                self._use(with_tags_in(self.file, column))
        if self.chosen_column is None:
            return treebanks.output
        return with_tags_in(treebanks.output, self.chosen_column)

    def _aligned(self, output: CorpusFile, treebanks: Comparison | None) -> _Aligned:
        if self.scheme and any(isinstance(f.layout, Spans) for f in (output, self.file)):
            tags, misaligned = aligned_entities(output, self.file, self.scheme)
            words, tagged = output.sizes()
            return _Aligned(tags, [], misaligned, missing=words - tagged)
        lemmas = _lemmas_in(output)
        if treebanks and not (treebanks.tally.mismatch or treebanks.tally.is_split_alike):
            cause = f"{output.layout.name} splits the text in another way"
            log.info("%s, so the accuracy counts the words that it lacks as errors", cause)
            own = [tag for passage in output.sentences for tag in passage.tags]
            tags = treebanks.for_gold_words(own)
            return _Aligned(tags, treebanks.for_gold_words(lemmas), {}, missing=own.count(None))
        try:
            tags = aligned_tags(output, self.file)
        except TaggerError:
            if treebanks and treebanks.tally.mismatch:
                raise treebanks.difference() from None
            raise
        if treebanks and treebanks.tally.mismatch:
            cause = f"{output.layout.name} has the same words, but not the same tokens"
            log.warning("%s, so there are no CoNLL 2018 scores; keep the multiword ranges", cause)
        missing = sum(tag is None and given for tag, given in zip(tags, self.given))
        return _Aligned(tags, lemmas, {}, missing)

    def _add_lemmas(self, report: Report, lemmas: list[str | None]) -> None:
        """Lemmas that are all as the gold has them were copied from it."""
        gold = self.gold_lemmas
        if any(gold) and any(lemmas) and len(gold) == len(lemmas) and gold != lemmas:
            tally = LemmaTally()
            tally.add(gold, lemmas, self.gold.classes)
            report["lemmas"] = tally.report()

    def _add_official_scores(self, report: Report, treebanks: Comparison) -> None:
        columns = self._tag_columns()
        is_named = bool(self.options.column or self.model)
        report["conll18"] = treebanks.tally.report(predicted=columns if is_named else ())
        if not is_named and treebanks.is_copied(columns[0]):
            title = COLUMNS[columns[0]]
            log.warning("%s only copies %s, so it has no accuracy", report["file"], title)
            report["accuracy"] = NOT_SCORED


def _has_score(scored: Scored) -> bool:
    return len(scored.ratios) > 0 and not isnan(scored.report["accuracy"]["all"])


def _lemmas_in(file: CorpusFile) -> list[str | None]:
    try:
        return [lemma for passage in file.sentences for lemma in file.layout.lemmas_of(passage)]
    except TaggerError as error:
        log.warning("%s. Until then, its lemmas are not scored", error)
        return []


def _read_gold(path: Path, reading: ReadOptions, model: Model | None) -> CorpusFile:
    reader = stream_for(model, path, reading)
    choice = reader.layout.choice
    if choice and choice.adds_column and reading.tag_column and path.is_file():
        reader = stream_for(model, path, replace(reading, column=None))  # it names the outputs' own
    elif _has_only_xpos(reader.layout) and not (reading.tag_column or model) and path.is_file():
        reader = stream_for(model, path, replace(reading, column="xpos"))
    gold = reader.read_all()
    if not gold.has_tags:
        raise TaggerError(
            f"{reader.name} has no tags to score against: {gold.layout.why_no_tags()}"
        )
    return gold


def _has_only_xpos(layout: Layout) -> bool:
    if not (layout.is_standard_conllu and layout.choice):
        return False
    return bool(layout.choice.fields.values(XPOS)) and not layout.choice.fields.values(UPOS)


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
