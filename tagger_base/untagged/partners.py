"""The models that self-training builds on the way, to tag the text. None of them is saved."""

from copy import deepcopy
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tagger_base.untagged.training_text import TrainingText
from tagger.batch import Batch
from tagger.errors import log
from tagger.features.contexts import context_vectors
from tagger.layers.config import ModelConfig
from tagger.scorers import design
from tagger.settings import Plan, Smoothing
from tagger.storage.saving import assemble
from tagger.training.sgd import schedule
from tagger.training.stopping import Monitor

# With more tags than this the HMMs are slow, so the first CRF gets only a share of its passes.
SLOW_TO_COUNT, HURRIED = 40, 0.6


def _partner(model: Any, config: ModelConfig) -> Any:
    partner = assemble(config, model.tagset[:-2], None).to(model.device)
    partner.allowed = model.allowed
    return partner


def counted_hmm(model: Any, text: TrainingText, guesses: np.ndarray) -> Any:
    """Return an awesome HMM that has counted the given tags and the guesses."""
    kind, data = model.architecture, text.filled(guesses)
    if model.conditional:
        rest = True, 0, 0, False, None, (), kind.shortlist or None
        kind = design("hmm", model.word_counts.num_tags, False, None, *rest)
    word_counts = model.word_counts.as_given.guessing(data, text.data)
    hmm = _partner(model, ModelConfig(kind, word_counts))
    hmm.smoothing = model.smoothing or Smoothing()
    count(hmm, text.data, data, hmm.smoothing)
    return hmm


def count(hmm: Any, given: Batch, filled: Batch, smoothing: Smoothing) -> None:
    """Take an M step in which the machine's tags have their usual weight."""
    if hmm.architecture.shortlist:
        hmm.recipe.count_and_normalise(given, smoothing)
        return
    (few, emissions), (many, _) = (hmm.recipe.pseudo_counts(d, smoothing) for d in (given, filled))
    few, many = few + hmm.count(given)[0], many + hmm.count(filled)[0]
    emitted = emissions.new_tensor(hmm.word_counts.weighted.dense())
    hmm.maximise((few.lerp(many, hmm.word_counts.machine_weight), emitted), (0, emissions))


def first_crf(model: Any, text: TrainingText, plan: Plan) -> Any:
    """Return a CRF that has been trained on the given tags."""
    if text.has_all_tags:
        resources = {} if model.history else deepcopy(model.config.resources)
        kind, lexicon = replace(model.architecture, fine_tune=False), _lexicon(model, text.raw)
        crf = _partner(model, ModelConfig(kind, model.word_counts.as_given, lexicon, resources))
    else:
        crf = deepcopy(model)
    data = text.data.select(np.flatnonzero(text.data.tags_per_sentence()))
    if not len(data):
        return crf
    own = crf.recipe.plan(data, {})
    most = 3 * schedule(plan, len(text.data))[1]  # so that a run that is cut short stays short
    share = HURRIED if model.word_counts.num_tags > SLOW_TO_COUNT else 1
    total = min(ceil(share * schedule(own, len(data))[1]), most)
    passes = total / len(data)
    log.info("self-training: a first CRF takes %.1f passes through the tagged text", passes)
    own = own.but(iterations=ceil(passes), max_sentences=total, eval_interval=total)
    monitor = Monitor(crf, own, data.weighted_size(0), None, None)
    monitor.say = log.debug
    crf.recipe.run_sgd(data, own, monitor)
    monitor.restore_best()
    return crf


@torch.no_grad()
def take_over(model: Any, first: Any) -> None:
    """Start from the first CRF's parameters, but for those of its lexicon, which is its own."""
    learned = dict(first.scorer.named_parameters())
    for name, array in model.scorer.named_parameters():
        if "lexicon" not in name:
            array[tuple(map(slice, learned[name].shape))] = learned[name]


def _lexicon(model: Any, raw: Batch) -> Tensor:
    """Vectors from the text help the first CRF with new words. The second has their tags."""
    own = model.config.lexicon
    if own is not None and own.is_sparse:
        return own
    vectors = context_vectors(raw, len(model.word_counts.words))
    return vectors if own is None else torch.cat([own[: len(vectors)], vectors], 1)
