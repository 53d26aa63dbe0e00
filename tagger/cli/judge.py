"""Read the gold for --score, and score each output or saved model against it."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tagger.model import Model
from corpus import integerize_passages, with_boundaries, without_boundaries
from tagger.cli.lining_up import Aligned, lemmas_in, line_up
from tagger.cli.options import Options
from tagger.cli.own_models import OwnModels
from tagger.cli.paths import Paths
from tagger.cli.reading import read_options, stream_for
from tagger.cli.treebank_scoring import Comparison, spelled_as, with_tags_in
from tagger.errors import TaggerError, log
from tagger.formats.aligning import aligned_tags
from tagger.formats.find import find_data
from tagger.formats.guessing.names import plain
from tagger.formats.layouts import Layout, Passage
from tagger.formats.layouts.conllu import COLUMNS
from tagger.formats.options import CONLLU_TAGS, ReadOptions, joint_names, remembered_features
from tagger.formats.oversized import SizeLimit
from tagger.formats.reader import CorpusFile, CorpusReader
from tagger.formats.strays import note_partly_tagged
from tagger.formats.text import display_name
from tagger.formats.ud.sentences import UPOS, XPOS
from tagger.reports.accuracy import Report
from tagger.reports.lemmas import LemmaTally
from tagger.reports.scores import NOT_SCORED, Gold, Scored
from tagger.schemes import OUTSIDE, check_some_tag_fits, scheme_of_text
from tagger.storage.bundled import find_model
from tagger.storage.header import holds_a_pickle
from tagger.workflows.grading import Answers, answers_of, guarded, knows_every_word


class Judge:
    """Holds EVAL's own tags, and reads each output as EVAL was read."""

    def __init__(self, o: Options, files: Paths, model: Model | None, own: OwnModels) -> None:
        assert files.eval
        self.options, self.model, self.own, self.path = o, model, own, files.eval
        reading = read_options(o, model)
        file = _read_gold(files.eval, reading, model)
        self.layouts = [file.layout]
        memory = [file.layout.choice.memory()] if file.layout.choice else []
        self.reading = replace(reading, remembered=[*memory, *reading.remembered])
        self.columns = joint_names(memory or reading.remembered)
        # Of CoNLL-U, if nothing names one: the first output shows which its tagger filled in.
        self.may_choose_column = not (o.column or model)
        self.chosen_column: int | None = None
        self.gold_lemmas = lemmas_in(file)
        self._use(file)
        if self.scheme:
            note_partly_tagged(file.passages, file.layout.notes)
            file.layout.notes.warn()
        self.reading = replace(self.reading, scheme=self.scheme or "none", may_be_cut=o.align)

    def _use(self, file: CorpusFile) -> None:
        """Take this file's tags as the gold. That changes only before any output is scored."""
        o, model, self.file = self.options, self.model, file
        vocab, tagset = (model.vocab, model.tagset) if model else with_boundaries((), ())
        batch = integerize_passages(file.passages, vocab, tagset)
        self.known_tags = names = [*without_boundaries(tagset), *batch.novel_tags]
        scheme = model.scheme if model else scheme_of_text(batch, names)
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
        path = find_data(find_model(name))
        is_model = holds_a_pickle(path) or path.suffix == ".pkl"
        score = self._score_model if is_model else self._score_output
        scored = score(display_name(name), path)
        self.may_choose_column = False  # all the files are scored on one column
        for warning in scored.report["warnings"]:
            log.warning("%s", warning)
        return scored

    def _score_output(self, name: str, path: Path) -> Scored:
        reader = CorpusReader(path, self.reading, set(self.known_tags), patient=True)
        self.layouts.append(reader.layout)
        output = reader.read_all(check=SizeLimit(reader.name, self.file).count)
        treebanks = None
        if self.file.layout.is_standard_conllu and output.layout.is_standard_conllu:
            treebanks = Comparison(self.file, output)
            output = self._in_chosen_column(treebanks)
        aligned = line_up(output, self.file, self.scheme, treebanks, partly=self.options.align)
        # A file of spans has none if its tagger found none.
        may_have_none = any(aligned.lemmas) or (self.scheme and output.layout.holds_spans)
        if not (output.has_tags or may_have_none):
            raise TaggerError(f"{reader.name} has no tags to score: {output.layout.why_no_tags()}")
        if self.scheme:
            _check_scheme(output, self.scheme)
        scored = self._scored(name, aligned)
        self._add_lemmas(scored.report, aligned.lemmas)
        if treebanks and not treebanks.tally.mismatch:
            self._add_official_scores(scored.report, treebanks)
        if scored.report["accuracy"]["all"] == 100:
            _warn_of_other_columns(output)
        return scored

    def _score_model(self, name: str, path: Path) -> Scored:
        answers = guarded(partial(self._answers_of_saved, path), words=len(self.gold.batch.words))
        log.info("%s: %s", name, answers.model)
        if self.file.layout.is_standard_conllu and answers.column in CONLLU_TAGS:
            own = COLUMNS.index(answers.column.upper())
            if self.may_choose_column:
                self._choose_column(own)
            if self._tag_columns() != [own]:
                in_force = ",".join(COLUMNS[column] for column in self._tag_columns())
                cause = f"{name} tags {COLUMNS[own]}, and this run scores {in_force}"
                raise TaggerError(
                    f"{cause}; score it in another run, with --column {answers.column}"
                )
        aligned = Aligned([*answers.tags], lemmas=[], misaligned={}, untagged=0)
        scored = self._scored(name, aligned, answers.classes)
        scored.report["model"] = answers.model
        if knows_every_word(answers.classes):
            cause = f"{name} knows every word of {self.file.layout.name}"
            scored.report["warnings"].append(f"{cause}; was it trained on that text?")
        return scored

    def _answers_of_saved(self, path: Path) -> Answers:
        model = self.own.load_another(path)
        return answers_of(model, self._sentences_for(model))

    def _sentences_for(self, model: Model) -> list[Passage]:
        """Read EVAL again for a model that takes columns of features from it."""
        sentences = self.file.sentences
        if not (features := remembered_features(model.columns)):
            return sentences
        if not self.path.is_file():
            raise TaggerError("it needs columns of features, so EVAL must be a file, not a pipe")
        reading = replace(read_options(self.options, model), features=features)
        with_features = stream_for(model, self.path, reading).read_all(quietly=True)
        aligned_tags(with_features, self.file)  # which refuses other words
        return with_features.sentences

    def _scored(self, name: str, aligned: Aligned, classes: np.ndarray | None = None) -> Scored:
        tags = spelled_as(aligned.tags, self.known_tags, len(self.columns) or 1)
        scored = self.gold.score(tags, self.columns, aligned.misaligned, classes)
        warnings = [*self._warnings_about_words(name, aligned)]
        warnings += _warnings_about_tags(name, Counter(filter(None, tags)), self.known_tags)
        coverage = 100 * (len(tags) - aligned.lacking) / len(tags)
        scored.report.update(file=name, coverage=coverage, warnings=warnings)
        if self.options.errors:
            scored.report["errors"] = list(scored.confusions.commonest(self.options.errors))
        return scored

    def _warnings_about_words(self, name: str, aligned: Aligned) -> Iterator[str]:
        if aligned.untagged:
            yield f"{name} leaves {aligned.untagged:,} of the words untagged; those are errors"
        if 2 * aligned.lacking > len(aligned.tags):
            cause = f"{name} lacks most of the words of {self.file.layout.name}"
            yield f"{cause}; is it cut short, or the output for another file?"
        elif 2 * aligned.extra > len(aligned.tags):
            cause = f"{name} has {aligned.extra:,} words that were not scored"
            yield f"{cause}; is the text in it twice?"

    def _tag_columns(self) -> list[int]:
        assert self.file.layout.choice
        if self.chosen_column is None:
            return self.file.layout.choice.tag_columns
        return [self.chosen_column]

    def _in_chosen_column(self, treebanks: Comparison) -> CorpusFile:
        if self.may_choose_column and not treebanks.tally.mismatch:
            (usual,) = self._tag_columns()
            self._choose_column(treebanks.taggers_column(usual))
        if self.chosen_column is None:
            return treebanks.output
        return with_tags_in(treebanks.output, self.chosen_column)

    def _choose_column(self, column: int) -> None:
        if [column] != self._tag_columns() and (file := with_tags_in(self.file, column)).has_tags:
            log.info("the accuracy is that of %s, which the tagger filled in", COLUMNS[column])
            self.chosen_column = column
            self._use(file)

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
            cause = f"{report['file']} only copies {title}, so it has no accuracy"
            report["warnings"].append(f"{cause}; to score another column, name it with --column")
            report["accuracy"] = NOT_SCORED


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


def _warnings_about_tags(name: str, used: Counter[str], known: list[str]) -> Iterator[str]:
    """A rare tag that the gold lacks is just an error. Another spelling or tag set is a mix-up."""

    def loose(tag: str) -> str:
        return plain(unicodedata.normalize("NFKC", tag))

    usual, strange = {loose(tag): tag for tag in known}, used.keys() - {*known}
    if 2 * sum(used[tag] for tag in strange) > used.total():
        yield f"most of the tags in {name} are not EVAL's; is it another tag set or column?"
    elif tag := min((tag for tag in strange if loose(tag) and loose(tag) in usual), default=None):
        yield f"{name} has the tag {tag}, which does not count as {usual[loose(tag)]}"


def _warn_of_other_columns(output: CorpusFile) -> None:
    """A tagger copies the columns that it does not predict, and those would score perfectly."""
    choice = output.layout.choice
    if choice and any(map(choice.fields.values, choice.candidates())):
        cause = f"{output.layout.name} has no errors in {choice.fields.title(choice.tag)}"
        log.warning("%s; if that is only a copy, name the tagger's own with --column", cause)
