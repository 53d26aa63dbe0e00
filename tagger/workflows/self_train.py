"""Self-training: an awesome model tags the untagged text, and then learns from those tags too.

A model learns little from its own answers. What pays is that they reach the parts of it that never
saw the context: a new word's tags become counts, spelling features and relatives of other words.
A CRF also gets a second opinion, from an HMM, whose mistakes are different.
"""

from copy import deepcopy
from typing import Any

from tagger_base.untagged.opinions import lawful, opinion_of
from tagger_base.untagged.partners import count, counted_hmm, first_crf, take_over
from tagger_base.untagged.planning import repeats_in
from tagger_base.untagged.training_text import TrainingText
from corpus import TaggedCorpus
from tagger.batch import UNTAGGED, Batch
from tagger.errors import log
from tagger.inference import backends
from tagger.settings import Plan, Smoothing

SURE = 0.7  # the posterior above which an HMM counts a tag


def run(model: Any, corpus: TaggedCorpus, plan: Plan) -> Batch:
    """Take in the machine's tags, and return the sentences that the plan is to train on."""
    data = corpus.batch(model.vocab, model.tagset)
    with backends.job(len(data.words)):
        text = TrainingText(model, corpus, data)
        return _for_crf(model, text, plan) if model.conditional else _for_hmm(model, text, plan)


def _for_hmm(model: Any, text: TrainingText, plan: Plan) -> Batch:
    """Count the tags that the HMM is sure of, in two rounds. That is where EM or SGD starts."""
    smoothing = plan.smoothing or model.smoothing or Smoothing()
    if text.has_all_tags:
        model.smoothing = smoothing
        model.recipe.count_and_normalise(text.data, smoothing)
    guesses = opinion_of(model, text.raw).best(SURE)
    if text.has_all_tags and not model.architecture.shortlist:  # whose guesser is slow to fit
        log.info("self-training: the HMM is sure of %s", text.share(guesses != UNTAGGED))
        guesses = opinion_of(counted_hmm(model, text, guesses), text.raw).best(SURE)
    log.info("self-training: counting the HMM's tags for %s", text.share(guesses != UNTAGGED))
    data = text.adopt(guesses)
    if model.architecture.shortlist:  # it has taken in the words' counts, and keeps its transitions
        return text.data
    transitions = deepcopy(model.scorer.transitions.state_dict())
    count(model, text.data, data, smoothing)
    if not text.has_all_tags:  # the counts behind them are gone
        model.scorer.transitions.load_state_dict(transitions)
    return data if plan.iterations == 0 else text.data


def _for_crf(model: Any, text: TrainingText, plan: Plan) -> Batch:
    """Give every word the tag that a first CRF and an HMM together find likeliest."""
    crf = first_crf(model, text, plan)
    first = both = opinion_of(crf, text.raw)
    if text.has_all_tags:  # the first HMM knows only the given tags, and the second the agreed too
        both = first.times(opinion_of(counted_hmm(model, text, text.raw.tags), text.raw))
    both = first.times(opinion_of(counted_hmm(model, text, both.best()), text.raw))
    guesses = lawful(model, both.best(), text.raw.offsets)
    changed = text.share(guesses != first.best())
    log.info("self-training: it tags the rest, and an HMM's vote changes %s", changed)
    data = text.adopt(guesses, repeats := repeats_in(text.data))
    if not model.history:  # a trained model goes on from its own parameters
        take_over(model, crf)
    log.info("self-training: learning from those tags, and %d times from the given ones", repeats)
    return data
