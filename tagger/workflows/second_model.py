"""Calibrate a model with no held-out file, on what a second model like it holds out.

The model itself learns from all the text, as its tags must not suffer for this.
"""

from dataclasses import replace
from typing import NamedTuple

import torch

from tagger.model import Model
from corpus import TaggedCorpus, integerize_passages
from tagger.errors import TaggerError, explain, log
from tagger.formats.layouts import Passage
from tagger.formats.reader import CorpusFile
from tagger.options import TrainOptions
from tagger.scorers import memory
from tagger.settings import Architecture
from tagger.subclassing.classes import is_stock
from tagger.subclassing.constructing import construct_like
from tagger.system import progress
from tagger.workflows.building import build_model, lexicon_for
from tagger.workflows.calibrate import FEWEST_WORDS, fit_temperature, log_temperature
from tagger.workflows.knowledge import set_gazetteer
from tagger.workflows.starting import start_and_plan

# Neighbouring sentences share a topic, and new text does not, so they are held out in long runs.
# There are several, since a file may be sorted by genre.
RUNS, EVERY = 12, 3
NOT_CALIBRATED = "the confidences stay raw, as no second model can be trained (%s); see --calibrate"


class Split(NamedTuple):
    training: TaggedCorpus  # with vocabularies of its own
    held_out: list[Passage]


def hold_out_a_third(corpus: TaggedCorpus) -> Split:
    """Split each file's tagged sentences. None is held out that repeats a training sentence."""
    files, rest = {}, list[Passage]()
    for path, file in corpus.files.items():
        tagged = [passage for passage in file.passages if any(passage.tags)]
        kept: list[Passage] = []
        for i, passage in enumerate(tagged):
            run = RUNS * i // len(tagged) + 1
            (kept if run % EVERY else rest).append(passage)
        if tagged:
            files[path] = CorpusFile(file.layout, kept)
    training = TaggedCorpus(*(path for path in corpus.paths if path in files), files=files)
    learned = {tuple(passage.words) for passage in training.passages}
    return Split(training, [passage for passage in rest if tuple(passage.words) not in learned])


def calibrate_by_second_model(model: Model, corpus: TaggedCorpus, options: TrainOptions) -> bool:
    """Return whether the model got a temperature. A failure here must not cost it its tags."""
    training, held_out = hold_out_a_third(corpus)
    if sum(len(passage.tags) - passage.tags.count(None) for passage in held_out) < FEWEST_WORDS:
        return False
    if not memory.has_room_for_two(model.config, training.num_tokens(), model.scorer):
        log.warning(NOT_CALIBRATED, "there is too little memory")
        return False
    if model.config.lexicon is not None and not (options.lexicon or options.problex):
        log.warning(NOT_CALIBRATED, "this run is not given the model's lexicon")
        return False
    options = _as_built(options, model.architecture)
    log.info("calibrating: a second model learns from two thirds of the tagged text")
    try:
        # The second model's lines would pass for the first's.
        with torch.random.fork_rng(devices=[]), progress.only_progress():
            torch.manual_seed(options.seed or 0)
            second = _built_like(model, training, options).to(model.device)
            if not model.scheme:
                second.set_scheme("none")
            set_gazetteer(second, model.config.features.tokens.gazetteer)
            second.parts.dictionary = model.parts.dictionary
            second.extend(training)
            second.train(training, plan=start_and_plan(second, training, options, is_new=True).plan)
            text = integerize_passages(held_out, second.vocab, second.tagset)
            model.temperature = fit_temperature(second, text)
    except (TaggerError, MemoryError, RuntimeError) as error:
        cause = explain(error)
        if cause is None:
            raise
        log.warning(NOT_CALIBRATED, cause)
        return False
    log_temperature(model)
    return True


def _built_like(model: Model, corpus: TaggedCorpus, options: TrainOptions) -> Model:
    if is_stock(type(model)):
        return build_model(corpus, options, model.architecture.shortlist)
    lexicon = None if model.config.lexicon is None else lexicon_for(corpus, options)
    return construct_like(type(model), corpus.tagset, corpus.vocab, lexicon, model.architecture)


def _as_built(options: TrainOptions, built: Architecture) -> TrainOptions:
    """A run that trains a saved model need not say what kind it is."""
    return replace(
        options,
        crf=built.kind == "crf",
        awesome=built.awesome,
        encoder=built.encoder,
        order=built.order,
        unigram=False,
        rnn_dim=built.rnn_dim,
        tag_dim=built.tag_dim or None,
        fine_tune=built.fine_tune,
        ablate=built.ablate,
    )
