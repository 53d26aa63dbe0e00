"""After training: fit the temperature, on --calibrate or on text that a second model holds out."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import torch

from tagger_base.confidence.holding_out import TwoThirds
from corpus import TaggedCorpus, integerize_passages
from tagger.cli import building, console, training
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.reading import read_for, read_options
from tagger.decoding.posteriors import RAW
from tagger.errors import TaggerError, log
from tagger.model import Model
from tagger.scorers import memory
from tagger.workflows.calibrate import FEWEST_WORDS, fit_temperature

NOT_CALIBRATED = "the confidences stay raw, as no second model can be trained (%s); see --calibrate"


def read_held_out(model: Model, o: Options, files: Paths) -> TaggedCorpus | None:
    if not files.calibrate or model.induced:
        return None
    held_out = read_for(model, files.calibrate, read_options(o, model, True))
    model.check_held_out(held_out)
    return held_out


def calibrate(
    model: Model,
    corpus: TaggedCorpus | None,
    held_out: TaggedCorpus | None,
    o: Options,
    files: Paths,
) -> bool:
    """Return whether a temperature was fitted.

    The awesome HMM is always too sure and quick to train, so it does not wait to be asked.
    """
    wanted = o.confidence or (model.architecture.awesome and not model.conditional)
    if held_out is not None:
        model.calibrate(held_out)
        fitted = True
    elif wanted and corpus is not None and not (files.load or model.induced):
        fitted = _by_second_model(model, corpus, o, files)
    else:
        fitted = False
    if fitted:
        _say_temperature(model, files)
    elif o.confidence and not (model.calibrated or model.induced):
        log.info("the confidences are raw posteriors; --calibrate fits them on a held-out file")
    return fitted


def _say_temperature(model: Model, files: Paths) -> None:
    figures = "the temperature is {:.2f}, and {:.2f} for unknown words".format(*model.temperature)
    figures = "the raw posteriors are calibrated already" if model.temperature == RAW else figures
    log.info("calibrating: %s%s", figures, "; --save_path would keep that" * (not files.save))


def _by_second_model(model: Model, corpus: TaggedCorpus, o: Options, files: Paths) -> bool:
    """The model itself has learned from all the text, as its tags must not suffer for this."""
    part = TwoThirds(corpus)
    if sum(len(p.tags) - p.tags.count(None) for p in part.held_out) < FEWEST_WORDS:
        return False
    if not memory.has_room_for_two(model.config, part.num_tokens(), model.scorer):
        log.warning(NOT_CALIBRATED, "there is too little memory")
        return False
    log.info("calibrating: a second model learns from two thirds of the tagged text")
    try:
        with torch.random.fork_rng(devices=[]), _unlogged():
            torch.manual_seed(o.seed or 0)
            second = building.build(o, files, part, model.architecture.shortlist).to(model.device)
            if not model.scheme:
                second.set_scheme("none")
            second.extend(part)
            second.train(part, **training.prepare(second, part, o, loaded=False)[0])
            text = integerize_passages(part.held_out, second.vocab, second.tagset)
            model.temperature = fit_temperature(second, text)
    except (TaggerError, MemoryError, RuntimeError) as error:  # which must not cost the tags
        if not (cause := console.explain(error)):
            raise
        log.warning(NOT_CALIBRATED, cause)
        return False
    return True


@contextmanager
def _unlogged() -> Iterator[None]:
    """The second model's lines would pass for the first's. Its progress is still shown."""

    def is_progress(record: logging.LogRecord) -> bool:
        return record.module == "progress" or log.isEnabledFor(logging.DEBUG)

    log.addFilter(is_progress)
    try:
        yield
    finally:
        log.removeFilter(is_progress)
