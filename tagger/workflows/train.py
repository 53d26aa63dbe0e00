"""Train a model as the command does: build it, start it, fit it and calibrate it.

`model.train` is only the third of those. It goes on from whatever parameters the model has.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import torch

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.errors import UsageError, log
from tagger.formats.word_lists import read_gazetteer
from tagger.options import TrainOptions
from tagger.runs import TrainingRun, never_finished
from tagger.settings import MANY_TAGS
from tagger.storage.destination import Destination
from tagger.text.learned import LearnedTokenizer
from tagger.workflows.building import build_model, class_named, device_named, lexicon_for
from tagger.workflows.calibrate import check_held_out
from tagger.workflows.calling_train import call_train
from tagger.workflows.forgetting import ModelBefore
from tagger.workflows.induce import with_classes
from tagger.workflows.keeping import Keeper, files_of, flags_of
from tagger.workflows.knowledge import (
    dictionary_in,
    set_dictionary,
    set_gazetteer,
    warn_if_names_are_unused,
    with_tags_of,
)
from tagger.workflows.lemmas import check_lemmas, has_lemmas, learn_lemmas
from tagger.workflows.outgrowing import drop_tables, outgrows_its_tables
from tagger.workflows.second_model import calibrate_by_second_model
from tagger.workflows.starting import (
    Started,
    describe_training,
    describe_training_loss,
    start_and_plan,
)
from tagger.workflows.teach import for_teacher, teach
from tagger.workflows.unused import Given, Run, warn_of_all, warn_of_unused
from tagger.workflows.watching import DevLoss, choose_loss
from tagger.workflows.whole_tags import with_whole_tags

DEFAULTS = TrainOptions()


def train(
    corpus: TaggedCorpus,
    options: TrainOptions = DEFAULTS,
    *,
    dev: TaggedCorpus | None = None,
    model: Model | None = None,
    teacher: Model | None = None,
    held_out: TaggedCorpus | None = None,
    save_path: Path | str | None = None,
) -> Model:
    """Return a new model, or else `model` trained further. One seed gives one model.

    Early stopping watches `dev`. The `teacher` tags any untagged words first, and the
    temperature is fitted on `held_out`.
    """
    _check_type(TrainOptions, options=options)
    _check_type(TaggedCorpus, corpus=corpus, dev=dev, held_out=held_out)
    _check_type(Model, model=model, teacher=teacher)
    destination = None if save_path is None else Destination(save_path)
    with torch.random.fork_rng(devices=[]):
        training = Training(corpus, options, model=model, teacher=teacher, destination=destination)
        training.learn_tokenizer()
        training.run(dev=dev, held_out=held_out)
    return training.model


def _check_type(wanted: type, **arguments: object) -> None:
    for name, value in arguments.items():
        if not (value is None or isinstance(value, wanted)):
            raise TypeError(f"{name} must be a {wanted.__name__}, not {value!r:.40}")


class Training:
    """`train` in its steps, since the command needs the model to read its other files."""

    def __init__(
        self,
        corpus: TaggedCorpus,
        options: TrainOptions,
        *,
        model: Model | None = None,
        teacher: Model | None = None,
        destination: Destination | None = None,
    ) -> None:
        """Build the model, unless one is given, and have it count the corpus. This seeds torch."""
        torch.manual_seed(options.seed or 0)
        self.options, self.teacher = options, teacher
        # A run that resumes a model's first training has still to do all that the first would have.
        is_first_training = model is None or never_finished(model.parts.runs)
        # Is it still to be started, from counts or at random?
        self.is_new = model is None or (is_first_training and not model.history)
        self.before = ModelBefore(model) if model and not is_first_training else None
        self.has_learned_tokenizer = False
        if model:
            corpus = with_whole_tags(model, corpus)
        self.has_gaps = not all(all(passage.tags) for passage in corpus.passages)
        has_lemmatiser = bool(model and model.parts.lemmatiser)
        # A model that has lemmas adds those of any file that it goes on to learn from.
        self.learns_lemmas = options.lemmas or (
            has_lemmatiser and any(map(has_lemmas, corpus.files.values()))
        )
        if self.learns_lemmas:
            check_lemmas(corpus)
        tags = [*corpus.tags, *(model.tags if model else ()), *(teacher.tags if teacher else ())]
        inherits_lemmatiser = bool(teacher and teacher.parts.lemmatiser)
        lemmatiser_tags = tags if options.lemmas or has_lemmatiser or inherits_lemmatiser else None
        dictionary = dictionary_in(options.dictionary, options.encoding, lemmatiser_tags)
        if teacher:
            options.check_teacher()
        if teacher and self.has_gaps:
            corpus = for_teacher(corpus, teacher, model)
        elif classes := number_of_classes(options, model, teacher):
            if corpus.tags:
                cause = "the classes come from the words alone"
                log.warning("ignoring the training files' tags: %s", cause)
            corpus = with_classes(corpus, classes)
        elif dictionary and model is None and not corpus.tags:
            corpus = with_tags_of(corpus, dictionary, options)
        self.corpus = corpus
        self.model = build_model(corpus, options) if model is None else model
        if options.model_class and not isinstance(self.model, class_named(options.model_class)):
            raise UsageError("the model is not of that model_class; open it with the class's load")
        run = TrainingRun(
            files_of(corpus),
            further=model is not None,
            flags=flags_of(options),
            seed=options.seed or 0,
            teacher=teacher.kind_name() if teacher else None,
        )
        self.keeper = Keeper(self.model, run, destination)
        if options.device:
            self.model.to(device_named(options.device))
        if options.scheme:
            self.model.set_scheme(options.scheme, corpus.tags)
        if options.gazetteer and self.model.architecture.takes_features:
            set_gazetteer(self.model, read_gazetteer(options.gazetteer, options.encoding))
        self.takes_new_vectors = self._extend()
        warn_if_names_are_unused(self.model)
        if options.dictionary:
            set_dictionary(self.model, dictionary)
        # This refuses a wrong method or optimizer now, before any long work.
        usual = self.model.default_plan().but(**options.plan_choices())
        usual.check(self.model.architecture, self.model.config.lexicon is not None)

    def learn_tokenizer(self, learned: LearnedTokenizer | None = None) -> None:
        """Learn one if the options say so, unless one was `learned` already to read the corpus."""
        with self.keeper.interruptible():
            if learned:
                self.model.parts.tokenizer = learned
                if learned.unfinished:
                    raise KeyboardInterrupt
            elif self.options.tokenizer:
                self.model.learn_tokenizer(self.corpus)
        self.has_learned_tokenizer = self.options.tokenizer

    def _extend(self) -> bool:
        """Count the corpus. Return whether a saved model took vectors for new words."""
        model, corpus, old_size = self.model, self.corpus, len(self.model.vocab)
        if outgrows_its_tables(model, corpus, self.options):
            drop_tables(model)
        # Counts of other tags, or of the same in another order, are not the model's features.
        same_features = corpus.tagset == model.tagset or not self.options.problex
        takes_vectors = not self.is_new and model.config.lexicon is not None and same_features
        with model.job(corpus.num_tokens(), training=True):
            model.extend(corpus, lexicon_for(corpus, self.options) if takes_vectors else None)
        if len(model.tags) > MANY_TAGS:
            log.info(_about_many_tags(model))
        return takes_vectors and len(model.vocab) > old_size

    def run(
        self,
        *,
        dev: TaggedCorpus | None = None,
        to_tag: TaggedCorpus | None = None,
        held_out: TaggedCorpus | None = None,
        save_path: Path | str | None = None,
        observer: Callable[[Model], None] | None = None,
        given: Given | None = None,
    ) -> None:
        """Do the long work. With no `dev`, early stopping watches the text `to_tag`.

        `given` says how a warning is to spell each option.
        """
        model, options = self.model, self.options
        if given is None:
            others = {"dev": dev, "teacher": self.teacher, "calibrate": held_out}
            names = [*options.given(), *(name for name in others if others[name] is not None)]
            given = {name: name for name in names}
        if save_path is not None:
            self.keeper.destination = Destination(save_path)
        dev, to_tag, held_out = (
            None if one is None else with_whole_tags(model, one) for one in (dev, to_tag, held_out)
        )
        if held_out is not None and not model.induced:
            check_held_out(model, held_out)
        loss = choose_loss(model, dev, to_tag, options.loss)
        warn_of_unused(self._facts(), given)  # as far as can be told before any long work

        size = len(model.batch_of(self.corpus).words)
        with self.keeper.interruptible(), model.job(size, training=True) as backend:
            log.info("training backend: %s (%s)", backend.name, backend.reason)
            if self.before:
                self.before.measure(loss)
            self._fit(loss, observer, given)
            try:
                if self.learns_lemmas:
                    learn_lemmas(model, self.corpus)
                self._calibrate(held_out)
            except Exception:  # the tagger is trained, and worth having without these
                self.keeper.finish()
                raise
            backup = self.keeper.finish()
        if self.before and loss:
            self.before.warn_if_worse(model, loss, self.keeper.run.score, backup)

    def _fit(
        self, loss: DevLoss | None, observer: Callable[[Model], None] | None, given: Given
    ) -> None:
        model, corpus = self.model, self.corpus
        if self.teacher and self.has_gaps:
            corpus = teach(corpus, self.teacher, model.parts.dictionary)
        started = start_and_plan(model, corpus, self.options, self.is_new)
        warn_of_all(self._facts_with_plan(corpus, started), given)
        if self.before and not started.plan.takes_no_steps:
            self.before.warn_of_small_files(model.batch_of(corpus))
        log.info(describe_training(model, started, model.batch_of(corpus)))
        log.info(describe_training_loss(model, started.plan, model.batch_of(corpus)))
        if started.plan.iterations is None and not started.plan.takes_no_steps:
            log.info("early stopping watches %s", loss or "the training loss")
        call_train(model, corpus, loss, started.plan, observer, self.keeper.check_savable)

    def _facts(self) -> Run:
        return replace(
            facts_of(self.model, self.options, loaded=not self.is_new),
            trains=True,
            takes_new_vectors=self.takes_new_vectors,
            has_gaps=self.has_gaps,
        )

    def _facts_with_plan(self, corpus: TaggedCorpus, started: Started) -> Run:
        model, plan, data = self.model, started.plan, self.model.batch_of(corpus)
        draws_all = plan.self_training and model.conditional
        drawn = data if draws_all else model.scorer.sentences_to_draw(data, plan)
        from_counts = started.start == "counts" and model.scorer.countable
        return replace(
            self._facts(),
            plan=plan,
            all_tagged=data.all_tagged,
            has_raw_text=not data.tags_per_sentence().all(),
            fixed_start=bool(model.history) or from_counts,
            sentences_to_draw=len(drawn),
        )

    def _calibrate(self, held_out: TaggedCorpus | None) -> None:
        """Fit a temperature if that is called for. Otherwise a model keeps the one that it has."""
        model, options = self.model, self.options
        if model.induced:
            return
        # The awesome HMM is always too sure and quick to train, so it does not wait to be asked.
        wanted = options.confidence or (model.architecture.awesome and not model.conditional)
        if held_out is not None:
            model.calibrate(held_out)
        elif wanted and self._needs_a_second_model():
            calibrate_by_second_model(model, self.corpus, options)

    def _needs_a_second_model(self) -> bool:
        """A second model learns from this corpus alone, which must be most of the model's text."""
        model = self.model
        if self.before is None:  # this is its first training
            return not model.calibrated
        if not model.architecture.cumulative:
            return False
        half = model.word_counts.as_given.tag_counts.sum() / 2
        if model.calibrated:  # a temperature goes stale only as the text grows
            return bool(self.before.counts.as_given.tag_counts.sum() < half)
        earlier = model.scorer.earlier
        return earlier is None or bool(earlier.pairs.counts.sum() < half)


def number_of_classes(options: TrainOptions, model: Model | None, teacher: Model | None) -> int:
    """Return how many classes are to be found in the words alone, or 0 to learn from tags."""
    if teacher:
        return 0
    if model is None:
        return options.states or 0
    return len(model.tags) if model.induced else 0


def facts_of(model: Model, options: TrainOptions, loaded: bool) -> Run:
    """Describe a run that does not train, for the table of unused options."""
    return Run(
        options=options,
        architecture=model.architecture,
        num_tags=len(model.tags),
        has_lexicon=model.config.lexicon is not None,
        induced=model.induced,
        loaded=loaded,
        unused_parts=model.scorer.unused_parts(),
        has_features=model.config.features.tokens.keys is not None,
        has_gazetteer=model.config.features.tokens.gazetteer is not None,
        has_lemmatiser=model.parts.lemmatiser is not None,
    )


def _about_many_tags(model: Model) -> str:
    tags = f"with {len(model.tags):,} tags"
    if model.architecture.shortlist:
        parts = len(model.config.features.tag_parts)
        return f"{tags}, each word gets a few candidates, and the tags share {parts:,} parts"
    return f"{tags}, this model is slow; a new one with just --awesome is faster and more accurate"
