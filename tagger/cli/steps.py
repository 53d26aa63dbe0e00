"""A run, step by step: load, read, train, tag and report. The workflows make the decisions."""

from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import NamedTuple

import torch

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.cli.checking import check_corpus
from tagger.cli.file_flags import warn_of_layouts
from tagger.cli.folders import FolderTagging
from tagger.cli.info import print_info
from tagger.cli.options import Options
from tagger.cli.own_models import OwnModels, tell_of_overrides
from tagger.cli.paths import Paths
from tagger.cli.reading import read_for, read_options
from tagger.cli.results import Results
from tagger.cli.resuming import telling_how_to_resume
from tagger.cli.scoring import score_files
from tagger.cli.tagging import Tagging
from tagger.cli.text import Text
from tagger.cli.tracing import Recorder
from tagger.cli.training_inputs import training_inputs
from tagger.errors import log
from tagger.formats.layouts import Layout
from tagger.formats.options import CONLLU_TAGS
from tagger.inference import backends
from tagger.settings import VITERBI, Decoder
from tagger.storage.bundled import is_bundled
from tagger.system import threads
from tagger.workflows.building import device_named
from tagger.workflows.keeping import save_with_backup
from tagger.workflows.knowledge import use_dictionary, use_gazetteer
from tagger.workflows.learn_tokenizer import TokenizerOnDemand
from tagger.workflows.train import Training, facts_of
from tagger.workflows.unused import ignore, warn_of_all

TAGGING_FLAGS = "output_file output_format decoder beam nbest show_params errors html trace plot"
TAGGING_FLAGS += " keep_tags strict_ud"


class _Ready(NamedTuple):
    model: Model
    text: Text | None
    recorder: Recorder
    corpus: TaggedCorpus | None = None  # that the model was trained on

    @property
    def words_trained_on(self) -> int:
        return 0 if self.corpus is None else len(self.model.batch_of(self.corpus).words)


def run(options: Options, files: Paths, own_models: Sequence[str] = ()) -> int:
    """Return the exit status. `own_models` names the subclasses that need no --model-class."""
    own = OwnModels(options, own_models)
    _set_threads(options)
    if options.score:
        return score_files(options, files, own.load(files.load) if files.load else None, own)
    ignore(options.given, "there is no --score", "align", "table")
    _set_up_torch(options)
    if not (options.tags_eval or options.cross_validates):
        _set_tagging_flags_aside(options)
    with backends.requested(options.backend or "auto"):
        model = None
        if files.load:
            model = _load(files.load, options, own)
        else:
            own.choose_for_new_model()
        typed = dict(options.given)
        _settle_flags_with_two_uses(options)
        if options.cross_validates:
            check_corpus(options, files, model, own)
            return 0
        with ExitStack() as open_files:
            if model is None or files.train:
                on_demand = TokenizerOnDemand(model.parts.tokenizer if model else None)
                training = _start_training(model, options, files, on_demand, own)
                with telling_how_to_resume(options, typed, training):
                    # This comes first, since the other files may be running text.
                    training.learn_tokenizer(on_demand.tokenizer)
                    ready = _train(training, options, files, open_files)
            else:
                ready = _use_as_it_is(model, options, files, open_files)
        if options.info:
            print_info(ready.model, options, files)
        elif ready.text:
            _tag(ready, ready.text, options)
        elif files.folder:
            return _tag_folder(ready, options, files)
        elif files.train:
            log.info("no file is named before --train, so nothing is tagged")
    return 0


def _load(path: Path, options: Options, own: OwnModels) -> Model:
    model = own.load(path, device_named(options.device))
    place = f"the bundled model {path.stem}" if is_bundled(path) else path
    log.info("loaded the %s in %s", model.kind_name(), place)
    was_interrupted = model.parts.runs and model.parts.runs[-1].interrupted
    if was_interrupted and not (options.train or options.info):
        log.warning("the training of %s was interrupted; to finish it, add the --train files", path)
    return model


def _start_training(
    loaded: Model | None,
    options: Options,
    files: Paths,
    on_demand: TokenizerOnDemand,
    own: OwnModels,
) -> Training:
    """Read the training files, and have the model count them."""
    inputs = training_inputs(loaded, options, files, own, on_demand)
    training = Training(
        inputs.corpus,
        inputs.options,
        model=loaded,
        teacher=inputs.teacher,
        destination=files.destination,
    )
    _check_tagging_flags(training.model, options)
    _remember_column(training.model, options.column)
    return training


def _train(training: Training, options: Options, files: Paths, open_files: ExitStack) -> _Ready:
    model = training.model
    # So far, only a tokenizer can be progress that is worth saving.
    with training.keeper.interruptible() if options.tokenizer else nullcontext():
        text = _open_text(model, training.corpus, options, files)
        dev = _read_tagged(model, files.dev, options)
        held_out = None if model.induced else _read_tagged(model, files.calibrate, options)
    recorder = Recorder(options, model, text, open_files)
    training.run(
        dev=dev,
        to_tag=text.corpus if text and not options.keep_tags else None,  # kept tags are no test
        held_out=held_out,
        observer=recorder.record,
        given=options.given,
    )
    return _Ready(model, text, recorder, training.corpus)


def _use_as_it_is(model: Model, options: Options, files: Paths, open_files: ExitStack) -> _Ready:
    _check_tagging_flags(model, options)
    if options.scheme:
        model.set_scheme(options.scheme)
    if files.gazetteer and model.config.features.tokens.gazetteer:
        use_gazetteer(model, *files.gazetteer, encoding=options.encoding)
    if options.dictionary:
        use_dictionary(model, files.dictionary, options.encoding)
    warn_of_all(facts_of(model, options.for_training(), loaded=True), options.given)
    text = None if options.info else _open_text(model, None, options, files)
    held_out = None if model.induced else _read_tagged(model, files.calibrate, options)
    recorder = Recorder(options, model, text, open_files)
    recorder.record(model)
    if held_out is not None:
        model.calibrate(held_out)
        if not files.save:
            log.info("--save_path would keep that")
    if files.destination:
        is_update = bool(held_out is not None or options.gazetteer or options.dictionary)
        save_with_backup(model, files.destination, is_update=is_update)
    return _Ready(model, text, recorder)


def _tag(ready: _Ready, text: Text, options: Options) -> None:
    _tell_of_raw_confidence(ready.model, options)
    results = Results(ready.model, options, ready.words_trained_on)
    Tagging(text, results).run()
    results.publish()
    if options.plot:
        ready.recorder.plot(options.plot, results.tally)


def _tag_folder(ready: _Ready, options: Options, files: Paths) -> int:
    _tell_of_raw_confidence(ready.model, options)
    tagging = FolderTagging(ready.model, options, files, ready.words_trained_on)
    results = tagging.run()
    layouts = [*tagging.layouts.values(), *_layouts_of(ready.corpus)]
    warn_of_layouts(options, ready.model.columns, layouts)
    results.publish(tagging.report())
    return int(bool(tagging.failed))


def _layouts_of(corpus: TaggedCorpus | None) -> list[Layout]:
    return [file.layout for file in corpus.files.values()] if corpus else []


def _tell_of_raw_confidence(model: Model, options: Options) -> None:
    if options.confidence and not (model.calibrated or model.induced):
        log.info("the confidences are raw posteriors; --calibrate fits them on a held-out file")


def _set_tagging_flags_aside(options: Options) -> None:
    unused = TAGGING_FLAGS.split()
    if not options.info:
        unused += ["json", "eval_file"]
    if not options.train:
        unused.append("confidence")
    reason = "--info tags nothing" if options.info else "there is no file to tag"
    ignore(options.given, reason, *unused)
    options.trace = options.plot = options.output_format = options.nbest = None
    options.decoder, options.show_params = VITERBI.name, False


def _check_tagging_flags(model: Model, options: Options) -> None:
    Decoder(str(options.decoder)).check(model.architecture.order)
    if options.show_params:
        model.check_parameters_shown()
    tell_of_overrides(model, options)


def _open_text(
    model: Model, corpus: TaggedCorpus | None, options: Options, files: Paths
) -> Text | None:
    """Open any EVAL, and warn of the flags that none of the files has a use for."""
    text = Text(options, files.eval, model, trains=bool(files.train)) if files.eval else None
    layouts = [text.layout] if text else []
    layouts += _layouts_of(corpus)
    if layouts and not files.folder:  # whose own files may have a use for any flag
        warn_of_layouts(options, model.columns, layouts)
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


def _set_threads(options: Options) -> None:
    if options.threads:
        torch.set_num_threads(options.threads)
    else:
        threads.fit_to_container()


def _set_up_torch(options: Options) -> None:
    torch.manual_seed(options.seed or 0)
    device_named(options.device)  # which refuses a missing one before any file is read
