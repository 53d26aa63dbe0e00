"""Self-training: an awesome model tags the untagged text, and then learns from those tags too.

A model learns little from its own answers. What pays is that they reach the parts of it that never
saw the context: a new word's tags become counts, spelling features and relatives of other words.
A CRF also gets a second opinion, from an HMM, whose mistakes are different.
"""

from typing import TYPE_CHECKING, cast

import numpy as np

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.batch import UNTAGGED, Batch
from tagger.errors import log
from tagger.scorers.planning import repeats_in
from tagger.settings import Plan, Smoothing
from tagger.workflows.interim_models import (
    count_with_guesses,
    counted_hmm,
    first_crf,
    is_fresh,
    progress_kept,
    take_over,
)
from tagger.workflows.pseudo_labels import LEAST, TrainingText, likeliest_tags, made_valid

if TYPE_CHECKING:
    from hmm import HiddenMarkovModel

SURE = 0.7  # the posterior above which an HMM counts a tag


def self_train(model: Model, corpus: TaggedCorpus, plan: Plan) -> Batch:
    """Take in the guessed tags, and return the sentences that the plan is to train on."""
    text = TrainingText(model, corpus)
    if model.conditional:
        return _for_crf(model, text, plan)
    return _for_hmm(cast("HiddenMarkovModel", model), text, plan)


def _for_hmm(model: "HiddenMarkovModel", text: TrainingText, plan: Plan) -> Batch:
    """Count the tags that the HMM is sure of, in two rounds. That is where EM or SGD starts."""
    smoothing = plan.smoothing or model.smoothing or Smoothing()
    model.smoothing = smoothing
    model.count_and_normalise(text.data, smoothing)
    guesses = likeliest_tags(model, text.raw).best(SURE)
    if not model.architecture.shortlist:  # whose guesser is slow to fit
        log.info("self-training: at first the HMM is sure of %s", text.share(guesses != UNTAGGED))
        guesses = likeliest_tags(counted_hmm(model, text, guesses), text.raw).best(SURE)
    log.info("self-training: counting the HMM's tags for %s", text.share(guesses != UNTAGGED))
    filled = _adopt(model, text, guesses)
    if model.architecture.shortlist:  # it has taken in the words' counts, and keeps its transitions
        return text.data
    count_with_guesses(model, text.data, filled, smoothing)
    return filled if plan.iterations == 0 else text.data


def _for_crf(model: Model, text: TrainingText, plan: Plan) -> Batch:
    """Give every word the tag that a first CRF and an HMM together find likeliest."""
    crf = first_crf(model, text, plan)
    with progress_kept(model, crf):
        filled = _adopt(model, text, _voted(model, crf, text))
        if is_fresh(model):  # a trained model goes on from its own parameters
            take_over(model, crf)
    repeats = repeats_in(text.data)
    tagged = np.flatnonzero(text.data.tags_per_sentence())
    if len(tagged):
        log.info(
            f"self-training: each pass has that text once, and the tagged text {repeats} times"
        )
    again = np.tile(tagged, repeats - 1)
    return filled.select(np.concatenate([np.arange(len(filled)), again]))


def _voted(model: Model, crf: Model, text: TrainingText) -> np.ndarray:
    by_crf = likeliest_tags(crf, text.raw)

    def vote(guesses: np.ndarray) -> np.ndarray:
        by_hmm = likeliest_tags(counted_hmm(model, text, guesses), text.raw)
        return by_crf.times(by_hmm, floor=LEAST).best()

    # The first HMM knows only the given tags, and the second the agreed ones too.
    agreed = vote(text.raw.tags) if text.has_all_tagged_text else by_crf.best()
    guesses = made_valid(vote(agreed), text.raw.offsets, model.allowed)
    changed = text.share(guesses != by_crf.best())
    log.info("self-training: it tags the rest, and an HMM's vote changes %s", changed)
    return guesses


def _adopt(model: Model, text: TrainingText, guesses: np.ndarray) -> Batch:
    """Put the guesses into the model's word counts, from which it takes its features."""
    corpus = text.filled_corpus(guesses)
    model.extend(corpus)
    return model.batch_of(corpus)
