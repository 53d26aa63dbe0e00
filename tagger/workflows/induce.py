"""An HMM from no tags at all: its tags are classes, C1 to CN, that it finds for itself.

EM cannot tell apart classes that start alike, and from a random start it stops at the nearest peak.
So there are several starts. The likeliest tags the text, and the model starts from those counts.
"""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import torch

from tagger_base.untagged.machine_tags import MachineTagged
from corpus import TaggedCorpus, with_boundaries
from tagger.batch import Batch
from tagger.errors import log
from tagger.features.spelling import FeatureIndex, affix_columns
from tagger.inference import backends
from tagger.layers.config import ModelConfig
from tagger.settings import Architecture, Plan, Smoothing
from tagger.storage.saving import assemble
from tagger.training.clustering import Clustering

RESTARTS, CHEAP_RESTARTS = 5, 15
SPELLING = ("shape", "suffix1", "suffix2", "suffix3")
RARE, NOISE = 5, 0.1  # each sighting of a word beyond so many lends this much to random classes
FEWEST_STEPS, MOST_STEPS = 2, 50  # of EM
MANY_RARE, AFFORDABLE_ARCS = 0.05, 3e8
TOLERANCE, PATIENCE = 1e-4, 10  # near a symmetric start, the first steps gain little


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
    word_counts, text = model.word_counts, corpus.batch(model.vocab, model.tagset)
    text, k = (
        replace(text, words=word_counts.rows(text.words), novel_words=()),
        word_counts.num_tags,
    )
    random = np.random.default_rng(int(torch.randint(1 << 62, ())))
    steps, clustering = em_steps(text, k), Clustering(text, k, _features(model))
    if steps == MOST_STEPS:  # a few common words fall into the same clusters every time
        clustered = [init == "counts"] + [False] * (CHEAP_RESTARTS - 1)
    else:
        clustered = [init == "counts"] * RESTARTS
    hmm = assemble(ModelConfig(Architecture("hmm"), word_counts), model.tagset[:-2], None).to(
        model.device
    )
    best = -inf
    with backends.job(len(text.words)):
        for restart, clusters in enumerate(clustered, 1):
            _scatter(hmm, text, clustering.run(random) if clusters else None, random)
            log_likelihood = _climb(hmm, text, steps if clusters else MOST_STEPS)
            log_likelihood += clustering.spelling_score() if all(clustered) else 0
            cost = -log_likelihood / text.weighted_size(1)
            log.info("restart %d of %d: %.5f nats per token", restart, len(clustered), cost)
            if log_likelihood > best:
                best, kept, tags = log_likelihood, restart, hmm.predict(text)
    log.info("keeping restart %d, the likeliest", kept)
    by_size = np.argsort(np.argsort(-np.bincount(tags, minlength=k), kind="stable"))
    model.start(MachineTagged(corpus, model.tag_names(by_size[tags])), "counts", smoothing)


def em_steps(text: Batch, k: int) -> int:
    """EM moves a rare word to whatever suits its one or two contexts, which spoils the classes.
    So it gets many steps only where the words are all common, as in the ice cream diary."""
    if (np.bincount(text.words)[text.words] <= RARE).mean() > MANY_RARE:
        return FEWEST_STEPS
    return int(np.clip(AFFORDABLE_ARCS / len(text.words) / k**2, FEWEST_STEPS, MOST_STEPS))


def _features(model: Any) -> np.ndarray:
    words = model.word_counts.words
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
    counts, k = (
        np.bincount(text.words, minlength=len(hmm.word_counts.words)),
        hmm.word_counts.num_tags,
    )
    if classes is not None:
        text, counts = replace(text, tags=classes[text.words]), NOISE * (counts - RARE).clip(min=0)
    moves, emitted = random.exponential(size=(k + 1, k + 1)), random.dirichlet([1] * k, len(counts))
    hmm.maximise(hmm.count(text), hmm.recipe.as_tables(moves, emitted * counts[:, None]))


def _climb(hmm: Any, text: Batch, steps: int) -> float:
    """Take steps of EM, and return the log-likelihood after the last."""
    before = -inf
    for step in range(steps + 1):
        counts, now = hmm.expected_counts(text, Plan("em"))
        if step == steps or (step > PATIENCE and now - before <= TOLERANCE * abs(now)):
            break
        hmm.maximise(counts, (0, 0))
        before = now
    return now
