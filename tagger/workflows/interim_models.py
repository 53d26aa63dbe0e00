"""The models that self-training builds on the way, to tag the text. None of them is saved."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from math import ceil
from typing import TYPE_CHECKING, cast

import numpy as np
import torch
from torch import Tensor

from tagger.model import Model
from tagger.batch import Batch
from tagger.errors import log
from tagger.features.contexts import context_vectors
from tagger.layers.config import FeatureSet, ModelConfig
from tagger.layers.tables import Tables
from tagger.parts import ModelParts
from tagger.runs import never_finished
from tagger.scorers.kinds import choose_architecture
from tagger.settings import Plan, Smoothing
from tagger.storage.saving import model_class
from tagger.subclassing import attributes
from tagger.system.signals import uninterrupted
from tagger.training.schedule import Schedule
from tagger.training.stopping import Monitor
from tagger.workflows.pseudo_labels import TrainingText

if TYPE_CHECKING:  # `model_class` imports it when it is needed
    from hmm import HiddenMarkovModel

# With more tags than this the HMMs are slow, so the first CRF gets only a share of its passes.
SLOW_TO_COUNT, HURRIED = 40, 0.6


def _beside(model: Model, config: ModelConfig) -> Model:
    """Build a model that is on the same device, and obeys the same rules and dictionary.

    One of the same kind is of the same class, and shares any attributes that the class has added.
    """
    is_same_kind = config.architecture.kind == model.architecture.kind
    kind = type(model) if is_same_kind else model_class(config.architecture.kind)
    other = kind.from_config(config, ModelParts(dictionary=model.parts.dictionary), scheme=None)
    if is_same_kind:
        vars(other).update(attributes.own(model))
    other.allowed = model.allowed
    return other.to(model.device)


def counted_hmm(model: Model, text: TrainingText, guesses: np.ndarray) -> Model:
    """Return an awesome HMM that has counted the given tags and the guesses."""
    architecture, filled = model.architecture, text.filled(guesses)
    if model.conditional:
        shortlist = architecture.shortlist or None
        architecture = choose_architecture(
            "hmm", len(model.tags), awesome=True, shortlist=shortlist
        )
    counts = model.word_counts.as_given.guessing(filled, text.data)
    features = FeatureSet(tokens=model.config.features.tokens)
    config = ModelConfig(architecture, model.tags, counts, features=features)
    hmm = cast("HiddenMarkovModel", _beside(model, config))
    hmm.scorer.fit_features(text.data)
    hmm.smoothing = model.smoothing or Smoothing()
    earlier = model.scorer.earlier
    if earlier and len(earlier.ngrams.shape) == max(1, architecture.order) + 1:
        hmm.scorer.earlier = earlier
    count_with_guesses(hmm, text.data, filled, hmm.smoothing)
    return hmm


def count_with_guesses(
    hmm: "HiddenMarkovModel", given: Batch, filled: Batch, smoothing: Smoothing
) -> None:
    """Take an M step in which a guessed tag has the weight that the word counts give it."""
    if hmm.architecture.shortlist:
        hmm.count_and_normalise(given, smoothing)
        return
    prior = hmm.scorer.pseudo_counts(given, smoothing)
    without_guesses = prior.transitions + hmm.count(given).transitions
    with_guesses = hmm.scorer.transition_pseudo_counts(filled, smoothing)
    with_guesses = with_guesses + hmm.count(filled).transitions
    transitions = without_guesses.lerp(with_guesses, hmm.word_counts.machine_weight)
    earlier = hmm.scorer.with_earlier_counts(Tables(transitions, torch.zeros(())))
    # The word counts have the earlier files too, but not the repeats of one.
    emissions = prior.emissions.new_tensor(hmm.word_counts.weighted.dense())
    counts = Tables(earlier.transitions, emissions.maximum(earlier.emissions))
    hmm.maximise(counts, prior._replace(transitions=torch.zeros(())))


def is_fresh(model: Model) -> bool:
    """Has the model nothing of its own to lose, so that it may take over the first CRF's work?"""
    return not model.history or never_finished(model.parts.runs)


def first_crf(model: Model, text: TrainingText, plan: Plan) -> Model:
    """Return a CRF that has been trained on the given tags."""
    if text.has_all_tagged_text:
        features = model.config.features
        config = ModelConfig(
            replace(model.architecture, fine_tune=False),
            model.tags,
            model.word_counts.as_given,
            _lexicon(model, text.raw),
            features=features.copy() if is_fresh(model) else FeatureSet(tokens=features.tokens),
        )
        crf = _beside(model, config)
        if model.history and is_fresh(model):  # resume what was interrupted
            take_over(crf, model)
    else:
        crf = deepcopy(model)
        crf.scorer.earlier = model.scorer.earlier
    data = text.data.select(np.flatnonzero(text.data.tags_per_sentence()))
    if not len(data):
        return crf
    usual = crf.scorer.plan(data, {}, trained=bool(crf.history))
    share = HURRIED if len(model.tags) > SLOW_TO_COUNT else 1
    most = 3 * Schedule(plan, len(text.data)).total  # so that a run that is cut short stays short
    total = min(ceil(share * Schedule(usual, len(data)).total), most)
    passes = total / len(data)
    log.info("self-training: a first CRF takes %.1f passes through the tagged text", passes)
    own = usual.but(iterations=ceil(passes), max_sentences=total, eval_interval=total)
    monitor = Monitor(crf.as_module(), own, data.weighted_size(0), log_level=logging.DEBUG)
    with progress_kept(model, crf):
        crf.optimise_and_keep_best(data, own, monitor)
    return crf


@contextmanager
def progress_kept(model: Model, first: Model) -> Iterator[None]:
    """After Ctrl-C it is the model that is saved, so it takes what the first CRF has learned."""
    try:
        yield
    except KeyboardInterrupt:
        if is_fresh(model):
            with uninterrupted():
                take_over(model, first)
                model.history = first.history or model.history
        raise


@torch.no_grad()
def take_over(model: Model, first: Model) -> None:
    """Copy the parameters that both have, but for those of a lexicon, which is each one's own."""
    learned = dict(first.scorer.named_parameters())
    for name, array in model.scorer.named_parameters():
        if name in learned and "lexicon" not in name:
            shared = tuple(map(slice, map(min, array.shape, learned[name].shape)))
            array[shared] = learned[name][shared]


def _lexicon(model: Model, raw: Batch) -> Tensor:
    """Vectors from the text help the first CRF with new words. The second has their tags."""
    own = model.config.lexicon
    if own is not None and own.is_sparse:
        return own
    vectors = context_vectors(raw, model.config.num_words)
    return vectors if own is None else torch.cat([own[: len(vectors)], vectors], 1)
