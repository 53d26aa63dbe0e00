"""Self-training: an awesome model tags the untagged text, and then learns from those tags too.

A model learns little from its own answers. What pays is that they reach the parts of it that never
saw the context: a new word's tags become counts, spelling features and relatives of other words.
A CRF also gets a second opinion, from an HMM, whose mistakes are different.
"""

from copy import deepcopy
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tagger_base.saving import assemble
from tagger_base.untagged.machine_tags import MachineTagged
from tagger_base.untagged.opinions import Opinion, lawful, opinion_of
from tagger_base.untagged.planning import repeats_in
from corpus import TaggedCorpus
from tagger.errors import log
from tagger.inference import kernels
from tagger.layers.blueprint import Blueprint
from tagger.models import design
from tagger.settings import Plan, Smoothing
from tagger.training.sgd import schedule
from tagger.training.stopping import Monitor
from tagger.words.batch import UNTAGGED, Batch
from tagger.words.contexts import context_vectors

BRIEF = 200_000  # tokens: the first CRF trains for half its usual time, or so many if that is more
SURE = 0.7  # the posterior above which an HMM counts a tag


def run(model: Any, corpus: TaggedCorpus, plan: Plan) -> Batch:
    """Take in the machine's tags, and return the sentences that the plan is to train on."""
    data = corpus.batch(model.vocab, model.tagset)
    with kernels.training(len(data.words) >= kernels.MIN_TOKENS_FOR_KERNELS):
        text = _Text(model, corpus, data)
        return _for_crf(model, text, plan) if model.conditional else _for_hmm(model, text, plan)


class _Text:
    """The training sentences, and among them the `raw` ones, which lack some or all tags."""

    def __init__(self, model: Any, corpus: TaggedCorpus, data: Batch) -> None:
        self.model, self.corpus, self.data = model, corpus, data
        unfinished = data.tags_per_sentence() < data.lengths
        self.raw = data.select(np.flatnonzero(unfinished))
        self.places = np.repeat(unfinished, data.lengths)
        self.gaps = self.raw.tags == UNTAGGED
        # A saved model may have learned from tagged files that are not among these.
        given = model.census.as_given
        self.has_all_tags = given.pairs.within(given.count_pairs(data))

    def filled(self, guesses: np.ndarray) -> Batch:
        tags = self.data.tags.copy()
        tags[self.places] = np.where(self.gaps, guesses, self.raw.tags)
        return replace(self.data, tags=tags)

    def adopt(self, guesses: np.ndarray, repeats: int = 1) -> Batch:
        """Put the guesses into the model's census, from which it takes its features."""
        model, names = self.model, np.array([*self.model.tagset[:-2], None], object)
        corpus = MachineTagged(self.corpus, names[self.filled(guesses).tags].tolist(), repeats)
        model.extend(corpus)
        return corpus.batch(model.vocab, model.tagset)

    def share(self, marked: np.ndarray) -> str:
        return f"{marked[self.gaps].mean():.1%} of the {self.gaps.sum():,} untagged words"


def _for_hmm(model: Any, text: _Text, plan: Plan) -> Batch:
    """Count the tags that the HMM is sure of, in two rounds. That is where EM or SGD starts."""
    smoothing = plan.smoothing or model.smoothing or Smoothing()
    if text.has_all_tags:
        model.smoothing = smoothing
        model.recipe.count_and_normalise(text.data, smoothing)
    guesses = opinion_of(model, text.raw).best(SURE)
    if text.has_all_tags and not model.architecture.shortlist:  # whose guesser is slow to fit
        log.info("self-training: the HMM is sure of %s", text.share(guesses != UNTAGGED))
        guesses = opinion_of(_hmm(model, text, guesses), text.raw).best(SURE)
    log.info("self-training: counting the HMM's tags for %s", text.share(guesses != UNTAGGED))
    data = text.adopt(guesses)
    if model.architecture.shortlist:  # it has taken in the words' counts, and keeps its transitions
        return text.data
    transitions = deepcopy(model.scorer.transitions.state_dict())
    _count(model, text.data, data, smoothing)
    if not text.has_all_tags:  # the counts behind them are gone
        model.scorer.transitions.load_state_dict(transitions)
    return data if plan.iterations == 0 else text.data


def _count(hmm: Any, given: Batch, filled: Batch, smoothing: Smoothing) -> None:
    """Take an M step in which the machine's tags have the weight that the census gives them."""
    if hmm.architecture.shortlist:
        hmm.recipe.count_and_normalise(given, smoothing)
        return
    (few, emissions), (many, _) = (hmm.recipe.pseudo_counts(d, smoothing) for d in (given, filled))
    few, many = few + hmm.count(given)[0], many + hmm.count(filled)[0]
    emitted = emissions.new_tensor(hmm.census.weighted.dense())
    hmm.maximise((few.lerp(many, hmm.census.machine_weight), emitted), (0, emissions))


def _for_crf(model: Any, text: _Text, plan: Plan) -> Batch:
    """Give every word the tag that a first CRF and an HMM together find likeliest."""
    first = opinion_of(crf := _first_crf(model, text, plan), text.raw)
    both: Opinion = first
    if text.has_all_tags:
        both = first.times(opinion_of(_hmm(model, text, text.raw.tags), text.raw))
    both = first.times(opinion_of(_hmm(model, text, both.best()), text.raw))
    guesses = lawful(model, both.best(), text.raw.offsets)
    log.info("self-training: an HMM's vote changed %s", text.share(guesses != first.best()))
    data = text.adopt(guesses, repeats := repeats_in(text.data))
    if not model.history:  # a trained model goes on from its own parameters
        _take_over(model, crf)
    log.info("self-training: learning from those tags, and %d times from the given ones", repeats)
    return data


def _partner(model: Any, blueprint: Blueprint) -> Any:
    partner = assemble(blueprint, model.tagset[:-2], None).to(model.device)
    partner.allowed = model.allowed
    return partner


def _hmm(model: Any, text: _Text, guesses: np.ndarray) -> Any:
    """Return an awesome HMM that has counted the given tags and the guesses."""
    kind, data = model.architecture, text.filled(guesses)
    if model.conditional:
        rest = True, 0, 0, False, None, (), kind.shortlist
        kind = design("hmm", model.census.num_tags, False, None, *rest)
    census = model.census.as_given.guessing(data, text.data)
    hmm = _partner(model, Blueprint(kind, census))
    hmm.smoothing = model.smoothing or Smoothing()
    _count(hmm, text.data, data, hmm.smoothing)
    return hmm


def _first_crf(model: Any, text: _Text, plan: Plan) -> Any:
    """Return a CRF that has been trained, briefly, on the given tags."""
    if text.has_all_tags:
        resources = {} if model.history else deepcopy(model.blueprint.resources)
        kind, lexicon = replace(model.architecture, fine_tune=False), _lexicon(model, text.raw)
        crf = _partner(model, Blueprint(kind, model.census.as_given, lexicon, resources))
    else:
        crf = deepcopy(model)
    data = text.data.select(np.flatnonzero(text.data.tags_per_sentence()))
    if not len(data):
        return crf
    own = crf.recipe.plan(data, {})
    usual = schedule(own, len(data))[1]
    total = ceil(np.clip(BRIEF / data.lengths.mean(), usual / 2, usual))
    total = min(total, 3 * schedule(plan, len(text.data))[1])  # a run that is cut short stays short
    passes = total / len(data)
    log.info("self-training: a first CRF takes %.1f passes through the tagged text", passes)
    own = own.but(iterations=ceil(passes), max_sentences=total, eval_interval=total)
    monitor = Monitor(crf, own, data.weighted_size(0), None, None)
    monitor.say = log.debug
    crf.recipe.run_sgd(data, own, monitor)
    monitor.restore_best()
    return crf


@torch.no_grad()
def _take_over(model: Any, first: Any) -> None:
    """Start from the first CRF's parameters, but for those of its lexicon, which is its own."""
    learned = dict(first.scorer.named_parameters())
    for name, array in model.scorer.named_parameters():
        if "lexicon" not in name:
            array[tuple(map(slice, learned[name].shape))] = learned[name]


def _lexicon(model: Any, raw: Batch) -> Tensor:
    """Vectors from the text help the first CRF with new words. The second has their tags."""
    own = model.blueprint.lexicon
    if own is not None and own.is_sparse:
        return own
    vectors = context_vectors(raw, len(model.census.words))
    return vectors if own is None else torch.cat([own[: len(vectors)], vectors], 1)
