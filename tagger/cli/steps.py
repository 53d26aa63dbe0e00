"""A run, step by step: load, read, train, tag and report. The workflows make the decisions."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import torch

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.cli.file_flags import warn_of_layouts
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.reading import read_for, read_options, read_training
from tagger.cli.scoring import score_files
from tagger.cli.tagging import Tagging, Text
from tagger.cli.tracing import Recorder
from tagger.errors import log
from tagger.formats.options import CONLLU_TAGS
from tagger.inference import backends
from tagger.settings import Decoder
from tagger.system import threads
from tagger.workflows.building import device_named
from tagger.workflows.learn_tokenizer import TokenizerOnDemand
from tagger.workflows.train import Training, facts_of, number_of_classes
from tagger.workflows.unused import ignore, warn_of_all


class _Ready(NamedTuple):
    model: Model
    text: Text
    recorder: Recorder
    words_trained_on: int = 0


def run(options: Options, files: Paths) -> int:
    """Return the exit status."""
    if options.score:
        return score_files(options, files)
    _set_up_torch(options)
    _settle_flags_with_two_uses(options)
    with backends.requested(options.backend or "auto"):
        model = None
        if files.load:
            model = Model.load(files.load, device_named(options.device))
            log.info("loaded the %s in %s", model.architecture, files.load)
        with ExitStack() as open_files:
            if model is None or files.train:
                ready = _train(model, options, files, open_files)
            else:
                ready = _use_as_it_is(model, options, files, open_files)
        if options.confidence and not (ready.model.calibrated or ready.model.induced):
            log.info("the confidences are raw posteriors; --calibrate fits them on a held-out file")
        tally = Tagging(ready.model, ready.text, options, ready.words_trained_on).run()
    if options.plot:
        ready.recorder.plot(options.plot, tally)
    return 0


def _train(loaded: Model | None, options: Options, files: Paths, open_files: ExitStack) -> _Ready:
    train_options = replace(options.for_training(), lexicon=files.lexicon)
    teacher = Model.load(files.teacher, device_named(options.device)) if files.teacher else None
    reading = read_options(options, loaded or teacher, training=True)
    on_demand = TokenizerOnDemand()
    if options.tokenizer:
        reading = replace(reading, splitter=on_demand.splitter)
    needs_tags = not number_of_classes(train_options, loaded, teacher)
    corpus = read_training(files.train, reading, loaded or teacher, needs_tags)

    training = Training(corpus, train_options, model=loaded, teacher=teacher)
    model = training.model
    _check_tagging_flags(model, options)
    training.learn_tokenizer(on_demand.tokenizer)  # now, since the other files may be running text
    _remember_column(model, options.column)
    text = _open_text(model, corpus, options, files)
    recorder = Recorder(options, model, text, open_files)
    training.run(
        dev=_read_tagged(model, files.dev, options),
        to_tag=text.corpus,
        held_out=None if model.induced else _read_tagged(model, files.calibrate, options),
        save_path=files.save,
        observer=recorder.record,
        given=options.given,
    )
    return _Ready(model, text, recorder, len(model.batch_of(training.corpus).words))


def _use_as_it_is(model: Model, options: Options, files: Paths, open_files: ExitStack) -> _Ready:
    _check_tagging_flags(model, options)
    if options.scheme:
        model.set_scheme(options.scheme)
    warn_of_all(facts_of(model, options.for_training(), loaded=True), options.given)
    text = _open_text(model, None, options, files)
    held_out = None if model.induced else _read_tagged(model, files.calibrate, options)
    recorder = Recorder(options, model, text, open_files)
    recorder.record(model)
    if held_out is not None:
        model.calibrate(held_out)
        if not files.save:
            log.info("--save_path would keep that")
    if files.save:
        model.save(files.save)
    return _Ready(model, text, recorder)


def _check_tagging_flags(model: Model, options: Options) -> None:
    Decoder(str(options.decoder)).check(model.architecture.order)
    if options.show_params:
        model.check_parameters_shown()


def _open_text(model: Model, corpus: TaggedCorpus | None, options: Options, files: Paths) -> Text:
    """Open EVAL, and warn of the flags that none of the files has a use for."""
    text = Text(options, files, model)
    if options.nbest:
        ignore(options.given, "--nbest has a layout of its own", "output_format")
    training_files = corpus.files.values() if corpus else ()
    warn_of_layouts(options, model.columns, [text.layout, *(f.layout for f in training_files)])
    return text


def _read_tagged(model: Model, path: Path | None, options: Options) -> TaggedCorpus | None:
    if path is None:
        return None
    return read_for(model, path, read_options(options, model, training=True))


def _remember_column(model: Model, column: str | None) -> None:
    """--column xpos also speaks for the CoNLL-U files to come, though training had none."""
    remembered = [memory["tag_name"].lower() for memory in model.columns]
    if column in CONLLU_TAGS and column not in remembered:
        model.parts.columns.remember([{"tag_name": column}])


def _settle_flags_with_two_uses(options: Options) -> None:
    """Keep the table of unused training options from naming one that the command itself uses."""
    if options.decoder == "sample":
        options.given.pop("seed", None)
    if options.trace and options.method == "viterbi-em":  # which asks for a trace of maxima
        options.given.pop("method")
    if options.checkpoint and (options.save_path or not options.train):
        ignore(options.given, "--checkpoint is loaded in its place", "model")


def _set_up_torch(options: Options) -> None:
    torch.manual_seed(options.seed or 0)
    if options.threads:
        torch.set_num_threads(options.threads)
    else:
        threads.fit_to_container()
    device_named(options.device)  # which refuses a missing one before any file is read
