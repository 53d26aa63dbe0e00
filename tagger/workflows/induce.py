"""An HMM from no tags at all: its tags are classes, C1 to CN, that it finds for itself.

EM cannot tell apart classes that start alike, and from a random start it stops at the nearest peak.
So there are several starts. The likeliest tags the text, and the model starts from those counts.
"""

from dataclasses import replace
from math import inf

import numpy as np
import torch

from corpus import TaggedCorpus, with_boundaries
from hmm import HiddenMarkovModel
from tagger.batch import Batch
from tagger.errors import log
from tagger.features.spelling import FeatureIndex, affix_columns
from tagger.layers.config import ModelConfig
from tagger.layers.tables import Tables
from tagger.parts import ModelParts
from tagger.scorers.planning import INDUCTION_TOLERANCE, MOST_STEPS, RARE, induction_steps
from tagger.settings import Architecture, Plan, Smoothing
from tagger.training.clustering import Clustering
from tagger.training.em import run_em

RESTARTS, CHEAP_RESTARTS = 5, 15
SPELLING = ("shape", "suffix1", "suffix2", "suffix3")
NOISE = 0.1  # each sighting of a word beyond RARE lends this much to random classes
PATIENCE = 10  # steps of EM. Near a symmetric start, the first ones gain little


def with_classes(corpus: TaggedCorpus, states: int) -> TaggedCorpus:
    """Return the corpus's words alone, with a tag set of so many classes."""
    _, tagset = with_boundaries((), (f"C{i + 1}" for i in range(states)))
    words = corpus.retagged(([None] * len(passage.words) for passage in corpus.passages), tagset)
    words.inherited = ModelParts(induced=True)
    return words


def induce(
    model: HiddenMarkovModel,
    corpus: TaggedCorpus,
    init: str = "counts",
    smoothing: Smoothing | None = None,
) -> None:
    """Start a new HMM from the best of the restarts. With `init` "random", none clusters words."""
    model.extend(corpus)
    text = model.batch_of(corpus)
    text = replace(text, words=model.word_counts.rows(text.words), novel_words=())
    with model.job(len(text.words)):
        classes = _best_classes(model, text, cluster=init == "counts")
        sizes = np.bincount(classes, minlength=len(model.tags))
        rank_by_size = np.argsort(np.argsort(-sizes, kind="stable"))
        guesses = model.tag_names(rank_by_size[classes])
        model.start(corpus.with_guesses(guesses), "counts", smoothing)


def _best_classes(model: HiddenMarkovModel, text: Batch, cluster: bool) -> np.ndarray:
    """Return each token's class, by the plain HMM from the likeliest restart."""
    random = np.random.default_rng(int(torch.randint(1 << 62, ())))
    steps = induction_steps(text, len(model.tags))
    clustering = Clustering(text, len(model.tags), _features(model))
    if steps == MOST_STEPS:  # a few common words fall into the same clusters every time
        clustered = [cluster] + [False] * (CHEAP_RESTARTS - 1)
    else:
        clustered = [cluster] * RESTARTS
    config = ModelConfig(Architecture("hmm"), model.tags, model.word_counts)
    hmm = HiddenMarkovModel.from_config(config, ModelParts(), scheme=None).to(model.device)
    best = -inf
    for restart, clusters in enumerate(clustered, 1):
        _scatter(hmm, text, clustering.run(random) if clusters else None, random)
        log_likelihood = _climb(hmm, text, steps if clusters else MOST_STEPS)
        if all(clustered):
            log_likelihood += clustering.spelling_score()
        loss = -log_likelihood / text.weighted_size(1)
        log.info("restart %d of %d: training loss %.4f nats a word", restart, len(clustered), loss)
        if log_likelihood > best:
            best, kept = log_likelihood, restart
            classes = hmm.predict(text)
    log.info("keeping restart %d, the likeliest", kept)
    return classes


def _features(model: HiddenMarkovModel) -> np.ndarray:
    words = model.word_counts.words
    if not model.architecture.has("spelling"):
        return np.zeros((len(words), 0), np.int64)
    columns = {name: column for name, column in affix_columns(words).items() if name in SPELLING}
    index = FeatureIndex([])
    index.add(columns)
    return index.look_up(columns)


def _scatter(
    hmm: HiddenMarkovModel, text: Batch, classes: np.ndarray | None, random: np.random.Generator
) -> None:
    """Set A and B from the classes, if any, and from noise, which lets a common word have two."""
    k = len(hmm.tags)
    noise = np.bincount(text.words, minlength=hmm.config.num_words)  # for each word
    if classes is not None:
        text = replace(text, tags=classes[text.words])
        noise = NOISE * (noise - RARE).clip(min=0)
    transitions = random.exponential(size=(k + 1, k + 1))
    emissions = random.dirichlet([1] * k, len(noise)) * noise[:, None]
    hmm.maximise(hmm.count(text), hmm.scorer.as_tables(transitions, emissions))


def _climb(hmm: HiddenMarkovModel, text: Batch, steps: int) -> float:
    """Take steps of unsmoothed EM, and return the log-likelihood after the last."""
    no_prior, before = Tables(torch.zeros(()), torch.zeros(())), -inf

    def go_on(done: int, log_likelihood: float) -> bool:
        nonlocal before
        gain, before = log_likelihood - before, log_likelihood
        return done <= PATIENCE or gain > INDUCTION_TOLERANCE * abs(log_likelihood)

    return run_em(
        e_step=lambda: hmm.expected_counts(text, Plan("em")),
        m_step=lambda counts: hmm.maximise(counts, no_prior),
        most_steps=steps,
        go_on=go_on,
    )
