"""An HMM from no tags at all: its tags are classes, C1 to CN, that it finds for itself.

EM cannot tell apart classes that start alike, and from a random start it stops at the nearest peak.
So there are several starts. The likeliest tags the text, and the model starts from those counts.
"""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import torch

from tagger_base.saving import assemble
from tagger_base.untagged.machine_tags import MachineTagged
from corpus import TaggedCorpus, with_boundaries
from tagger.errors import log
from tagger.inference import kernels
from tagger.layers.blueprint import Blueprint
from tagger.settings import Architecture, Plan, Smoothing
from tagger.training.clustering import Clustering
from tagger.words.batch import Batch
from tagger.words.spelling import FeatureIndex, affix_columns

RESTARTS = 5
SPELLING = ("shape", "suffix1", "suffix2", "suffix3")
RARE, NOISE = 5, 0.1  # each sighting of a word beyond so many lends this much to random classes
# Each restart takes EM steps until the gain is small, or until so many arcs have been scored.
TOLERANCE, ARCS, FEWEST_STEPS, MOST_STEPS = 1e-4, 3e8, 2, 50


class Unsorted(TaggedCorpus):
    """A corpus's words alone, with a tag set of so many classes."""

    def __init__(self, corpus: TaggedCorpus, states: int) -> None:
        vars(self).update(vars(corpus), _batch=None)
        self.resources = {"induced": True}
        self.passages = [p._replace(tags=[None] * len(p.words)) for p in corpus.passages]
        self.tagset = with_boundaries((), (f"C{i + 1}" for i in range(states)))[1]

    def columns(self) -> list[Any]:
        return []


def induce(
    model: Any, corpus: Unsorted, init: str = "counts", smoothing: Smoothing | None = None
) -> None:
    """Start a new HMM from the best of the restarts. With `init` "random", none clusters words."""
    model.extend(corpus)
    census, text = model.census, corpus.batch(model.vocab, model.tagset)
    text, k = replace(text, words=census.rows(text.words), novel_words=()), census.num_tags
    random = np.random.default_rng(int(torch.randint(1 << 62, ())))
    clustering = Clustering(text, k, _features(model)) if init == "counts" else None
    hmm = assemble(Blueprint(Architecture("hmm"), census), model.tagset[:-2], None).to(model.device)
    best, tags = -inf, text.tags
    with kernels.training(len(text.words) >= kernels.MIN_TOKENS_TO_TRAIN):
        for restart in range(RESTARTS):
            _scatter(hmm, text, clustering.run(random) if clustering else None, random)
            log_likelihood = _climb(hmm, text, ARCS if clustering else inf)
            cost = -log_likelihood / text.weighted_size(1)
            log.info("restart %d of %d: %.5f nats per token", restart + 1, RESTARTS, cost)
            if log_likelihood > best:
                best, kept, tags = log_likelihood, restart, hmm.predict(text)
    log.info("keeping restart %d, the likeliest", kept + 1)
    by_size = np.argsort(np.argsort(-np.bincount(tags, minlength=k), kind="stable"))
    model.start(MachineTagged(corpus, model.tag_names(by_size[tags])), "counts", smoothing)


def _features(model: Any) -> np.ndarray:
    words = model.census.words
    if not model.architecture.has("spelling"):
        return np.zeros((len(words), 0), np.int64)
    columns = {name: column for name, column in affix_columns(words).items() if name in SPELLING}
    index = FeatureIndex([])
    index.add(columns)
    return index.look_up(columns)


def _scatter(
    hmm: Any, text: Batch, classes: np.ndarray | None, random: np.random.Generator
) -> None:
    """Set A and B from the classes, if any, and from noise, which lets a common word have two."""
    counts, k = np.bincount(text.words, minlength=len(hmm.census.words)), hmm.census.num_tags
    if classes is not None:
        text, counts = replace(text, tags=classes[text.words]), NOISE * (counts - RARE).clip(min=0)
    moves, emitted = random.exponential(size=(k + 1, k + 1)), random.dirichlet([1] * k, len(counts))
    hmm.maximise(hmm.count(text), hmm.recipe.as_tables(moves, emitted * counts[:, None]))


def _climb(hmm: Any, text: Batch, arcs: float) -> float:
    """Take steps of EM, and return the log-likelihood after the last."""
    affordable = arcs / len(text.words) / hmm.census.num_tags**2
    steps, before = int(np.clip(affordable, FEWEST_STEPS, MOST_STEPS)), -inf
    for step in range(steps + 1):
        counts, now = hmm.expected_counts(text, Plan("em"))
        if step == steps or (step > PATIENCE and now - before <= TOLERANCE * abs(now)):
            break
        hmm.maximise(counts, (0, 0))
        before = now
    return now
PATIENCE=10
