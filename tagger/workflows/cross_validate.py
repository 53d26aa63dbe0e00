"""Score a kind of model on its own training files, by holding out each fold of them in turn."""

import time
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import islice
from statistics import mean, stdev

import numpy as np
import torch

from tagger.model import Model
from corpus import TaggedCorpus, integerize_passages, with_boundaries
from tagger.errors import TaggerError, UsageError, log
from tagger.formats.options import joint_names
from tagger.formats.reader import CorpusFile
from tagger.formats.text import display_name
from tagger.options import TrainOptions
from tagger.reports.accuracy import AccuracyTally, Report
from tagger.reports.classes import ClassTally
from tagger.reports.folds import MEASURES
from tagger.reports.page.sentences import Sentences
from tagger.schemes import scheme_of_text
from tagger.settings import VITERBI, Decoder, scheme_named
from tagger.system import progress
from tagger.workflows.columns import columns_like
from tagger.workflows.folds import HeldOut, cut_into_folds, without
from tagger.workflows.grading import knows_every_word
from tagger.workflows.inspecting import Inspection
from tagger.workflows.keeping import files_of
from tagger.workflows.suspects import Suspects
from tagger.workflows.train import DEFAULTS, Training, number_of_classes
from tagger.workflows.unused import Given

USUAL_FOLDS = 5


def cross_validate(
    corpus: TaggedCorpus,
    options: TrainOptions = DEFAULTS,
    *,
    folds: int = USUAL_FOLDS,
    suspects: int = 0,
    dev: TaggedCorpus | None = None,
    model: Model | None = None,
    teacher: Model | None = None,
) -> Report:
    """Return the report of --folds, with so many `suspects`.

    `options`, `dev` and `teacher` are as for `train`. Each fold trains a copy of any `model`.
    """
    training = FoldTraining(options, dev=dev, start=model, teacher=teacher)
    return CrossValidation(corpus, training, folds, suspects).run()


@dataclass(frozen=True)
class FoldTraining:
    """How each fold's model is made."""

    options: TrainOptions
    dev: TaggedCorpus | None = None
    start: Model | None = None
    teacher: Model | None = None
    given: Given | None = None  # as `Training.run` takes it

    def check(self, corpus: TaggedCorpus) -> None:
        """Refuse a model that has learned from one of these files. Warn of one that may have."""
        if self.start is None and self.teacher is None:
            return
        checksums = {path: file.sha256 for path, file in zip(corpus.paths, files_of(corpus))}
        for model, role in (self.start, "saved model"), (self.teacher, "teacher"):
            if model is None:
                continue
            learned = {file.sha256 for run in model.parts.runs for file in run.files if file.sha256}
            for path, file in corpus.files.items():
                if file.has_tags and checksums[path] in learned:
                    cause = f"the {role} has learned from {path.name}, so no fold would be new"
                    raise TaggerError(f"{cause}; leave the {role} out, or check other files")
                if file.has_tags and knows_every_word(_classes_in(file, model)):
                    doubt = "if it has learned from that text, the scores are too high"
                    log.warning("the %s knows every word of %s; %s", role, path.name, doubt)

    def trained_without(self, corpus: TaggedCorpus, held_out: list[HeldOut]) -> Model:
        dev = None if self.dev is None else without(self.dev, held_out)
        if self.dev is not None and not dev:
            cause = f"every sentence of {self.dev.name} is in one fold, and so must not be watched"
            raise TaggerError(f"{cause}; give --dev another file, or leave it out")
        options = replace(self.options, tokenizer=False, lemmas=False)  # only the tags are scored
        with torch.random.fork_rng(devices=[]), progress.only_progress(and_warnings=True):
            rest, start = without(corpus, held_out), deepcopy(self.start)
            training = Training(rest, options, model=start, teacher=self.teacher)
            training.run(dev=dev, given=self.given)
        return training.model


class CrossValidation:
    """`tally` and any `page` get every held-out sentence, with the tags of its own fold's model."""

    def __init__(
        self,
        corpus: TaggedCorpus,
        training: FoldTraining,
        folds: int = USUAL_FOLDS,
        suspects: int = 0,
        decoder: Decoder = VITERBI,
        page: Sentences | None = None,
    ) -> None:
        if folds < 2:
            raise UsageError(f"it takes at least 2 folds, not {folds}")
        classes = number_of_classes(training.options, training.start, training.teacher)
        self.finds_classes = classes > 0
        if suspects and self.finds_classes:
            raise UsageError("induced classes cannot dispute a tag; drop --suspects or --states")
        training.check(corpus)
        self.corpus, self.training, self.decoder, self.page = corpus, training, decoder, page
        self.folds = cut_into_folds(corpus, folds)
        self.scheme = None if self.finds_classes else _scheme_of(corpus, training.options)
        self.measure = "f1" if self.scheme else "accuracy"
        if self.finds_classes:
            self.measure = "many_to_one"
        self.tally = AccuracyTally(self.scheme)
        self.suspects = Suspects(corpus, suspects, self.scheme) if suspects else None

    def run(self) -> Report:
        started, reports = time.perf_counter(), []
        for number, held_out in enumerate(self.folds, 1):
            model = self.training.trained_without(self.corpus, held_out)
            reports.append(self._score(model, held_out))
            figure = f"{MEASURES[self.measure]} {reports[-1]['score']:.2f}"
            log.info("fold %d of %d: %s", number, len(self.folds), figure)
        scores = [report["score"] for report in reports]
        summary = {"scores": scores, "mean": mean(scores), "deviation": stdev(scores)}
        report = {
            "file": self.corpus.name,
            "model": model.kind_name(),
            "decoder": self.decoder.name,
            "seconds": time.perf_counter() - started,
            **self.tally.sizes(),
            **self.tally.scores(joint_names(self.corpus.columns())),
            "folds": {"measure": self.measure, **summary, "reports": reports},
        }
        if self.suspects:
            report["suspects"] = [one._asdict() for one in self.suspects.likeliest()]
        return report

    def _score(self, model: Model, held_out: list[HeldOut]) -> Report:
        passages = [sentence.passage for sentence in held_out]
        data = integerize_passages(passages, model.vocab, model.tagset)
        columns = columns_like(model, (tag for passage in passages for tag in passage.tags))
        own, waiting = AccuracyTally(self.scheme), iter(held_out)
        classes = ClassTally(model.tags, model.word_counts) if self.finds_classes else None
        with model.job(len(data.words)):
            for batch, lattice in model.lattices(data):
                predicted = model.decode(batch, lattice, self.decoder)
                chunk = Inspection(model, batch, lattice, predicted, columns)
                for tally in own, self.tally:
                    words = model.word_counts.words
                    tally.count(chunk.batch, chunk.predicted, chunk.names, words, chunk.classes)
                if classes:
                    classes.take_tags(batch, predicted)
                self._inspect(chunk, list(islice(waiting, len(batch))), len(data.words))
        scores = own.scores(columns=[])
        report = {"sentences": own.sentences, "tokens": own.sizes()["tokens"]}
        report["accuracy"], report["score"] = scores["accuracy"], scores["accuracy"]["all"]
        if self.scheme:
            report["entities"], report["score"] = scores["entities"], scores["entities"]["f1"]
        if classes:
            report["score"] = classes.report()["many_to_one"]
        return report

    def _inspect(self, chunk: Inspection, sentences: Sequence[HeldOut], fold_size: int) -> None:
        disputed = self.suspects.add(chunk, sentences, fold_size) if self.suspects else None
        if self.page is None:
            return
        shown = chunk.for_page([one.passage for one in sentences], self.decoder)
        has_several = len(self.corpus.files) > 1
        self.page.add(
            shown._replace(scheme=self.scheme),
            numbers=[one.number for one in sentences],
            files=[display_name(one.path.name) for one in sentences] if has_several else None,
            priority=disputed,
        )


def _classes_in(file: CorpusFile, model: Model) -> np.ndarray:
    words = integerize_passages(file.passages, model.vocab, model.tagset).words
    return model.word_counts.classes(words)


def _scheme_of(corpus: TaggedCorpus, options: TrainOptions) -> str | None:
    """It is settled once, so that every fold is scored in the same way."""
    if options.scheme:
        return None if options.scheme == "none" else scheme_named(options.scheme)
    vocab, tagset = with_boundaries((), corpus.tags)
    return scheme_of_text(integerize_passages(corpus.passages, vocab, tagset), corpus.tags)
