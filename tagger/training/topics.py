"""A topic model, p(w | d) = Σ_z p(z | d) p(w | z), fitted by EM. It is known as PLSA."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tagger.errors import TaggerError


class Topics(NamedTuple):
    words: list[str]
    word_given_topic: np.ndarray  # (topics, words)
    topic_given_document: np.ndarray  # (documents, topics)
    log_likelihoods: list[float]  # at the start, and after each iteration

    def top_words(self, count: int) -> list[list[str]]:
        best = np.argsort(-self.word_given_topic, 1, kind="stable")[:, :count]
        return [[self.words[w] for w in row] for row in best]


def fit_topics(
    documents: Sequence[Sequence[str]],
    num_topics: int,
    iterations: int = 200,
    tolerance: float = 1e-6,
    seed: int = 0,
    start: np.ndarray | None = None,
) -> Topics:
    """`start` is p(z | d), by default uniform. An entry that starts at 0 stays 0.

    Only the pairs of a document and a word that occur are ever stored or visited.
    """
    ids: dict[str, int] = {}
    pairs = Counter(
        (number, ids.setdefault(word, len(ids)))
        for number, document in enumerate(documents)
        for word in document
    )
    if not pairs or num_topics < 1:
        raise TaggerError("a topic model needs at least one word and one topic")
    words = list(ids)
    d, w = np.array(list(pairs)).T  # each pair's document and word
    counts = np.array(list(pairs.values()))
    shape = num_topics, len(documents)
    theta = _normalised(np.ones(shape) if start is None else np.array(start, float).T, 0)
    beta = _normalised(0.5 + np.random.default_rng(seed).random((num_topics, len(words))), 1)
    history: list[float] = []
    while True:
        joint = theta[:, d] * beta[:, w]  # p(z, w | d), with shape (topics, pairs)
        marginal = joint.sum(0)
        history.append(float(counts @ np.log(marginal)))
        converged = len(history) > 1 and history[-1] - history[-2] <= tolerance * abs(history[-1])
        if converged or len(history) > iterations:
            return Topics(words, beta, theta.T, history)
        joint *= counts / marginal  # E: how many of each pair's tokens came from each topic
        theta = _normalised(np.stack([np.bincount(d, row, len(documents)) for row in joint]), 0)
        beta = _normalised(np.stack([np.bincount(w, row, len(words)) for row in joint]), 1)


def _normalised(counts: np.ndarray, axis: int) -> np.ndarray:
    """An empty document, or a topic that nothing uses, gets the uniform distribution."""
    counts = counts + (counts.sum(axis, keepdims=True) == 0)
    return counts / counts.sum(axis, keepdims=True)
