"""EM for mixture weights, the trigram language model and the topic model."""

import itertools

import numpy as np
import pytest

from tagger.formats.reader import read_words
from tagger.training.mixture import fit_mixture
from tagger.training.ngram import InterpolatedTrigrams
from tagger.training.topics import fit_topics


def never_falls(values):
    return len(values) > 2 and all(b >= a - 1e-9 for a, b in itertools.pairwise(values))


def test_planted_mixture_weights_are_recovered():
    components = np.random.default_rng(0).dirichlet(np.ones(12), 3).T
    mixture = fit_mixture(components, 1000 * components @ [0.6, 0.3, 0.1], None, 5000, 1e-14)
    assert mixture.weights == pytest.approx([0.6, 0.3, 0.1], abs=1e-3)
    assert never_falls(mixture.log_likelihoods)


def test_planted_interpolation_weights_are_recovered():
    rng, outcomes = np.random.default_rng(0), [*"abcdefghijkl", None]
    model = InterpolatedTrigrams(rng.choice(outcomes[:-1], 4).tolist() for _ in range(25))
    planted, sentences = [0.5, 0.3, 0.2, 0], []
    for _ in range(3000):
        words = [None, None]
        while len(words) == 2 or words[-1] is not None:
            p = np.array([model.components((*words[-2:], w)) for w in outcomes]) @ planted
            words.append(outcomes[rng.choice(len(p), p=p)])
        sentences.append(words[2:-1])
    mixture = model.fit(sentences)
    assert mixture.weights == pytest.approx(planted, abs=0.03)
    assert never_falls(mixture.log_likelihoods)


def test_a_weight_started_at_zero_stays_zero():
    model = InterpolatedTrigrams(read_words("demosup"))
    assert model.fit(read_words("demodev")).weights[1] > 0.1
    assert model.fit(read_words("demodev"), start=[1, 0, 1, 1]).weights[1] == 0


def planted_documents():
    rng, topics = np.random.default_rng(0), np.array([[f"{t}{i}" for i in range(6)] for t in "xyz"])
    mixes = rng.dirichlet([0.2] * 3, 60)
    return [topics[rng.choice(3, 50, p=mix), rng.integers(6, size=50)].tolist() for mix in mixes]


def test_planted_topics_are_recovered():
    topics = fit_topics([*planted_documents(), []], 3)
    assert sorted("".join(w[0] for w in top) for top in topics.top_words(6)) == [
        t * 6 for t in "xyz"
    ]
    assert never_falls(topics.log_likelihoods)
    assert topics.topic_given_document.sum(1) == pytest.approx(1)


def test_a_topic_started_at_zero_in_a_document_stays_zero():
    start = np.ones((60, 3))
    start[:10, 2] = 0
    weights = fit_topics(planted_documents(), 3, start=start).topic_given_document
    assert not weights[:10, 2].any() and weights[10:, 2].max() > 0.5
