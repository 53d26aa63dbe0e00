"""Train a splitter on treebanks, by SGD on the CRF's objective (equation 34)."""

from collections.abc import Sequence
from functools import partial
from math import exp
from random import Random
from typing import NamedTuple

import numpy as np
import torch

import trellis
from tagger.inference import backends
from tagger.system import progress
from tagger.text.examples import Examples
from tagger.text.features import Described
from tagger.text.learned import LearnedTokenizer, rows_of
from tagger.text.multiwords import Multiwords
from tagger.text.sentences import INSIDE, Split
from tagger.text.units import Units
from tagger.training.descent import descend
from tagger.training.optimizer import RowwiseAdam

SEGMENT, BATCH = 100, 8  # units in a segment, and segments in a minibatch
PASSES, AT_SIZE = 6, 250_000  # units. A smaller corpus gets more passes
FEWEST_PASSES, MOST_PASSES = 2, 60
RATE, WARM_UP = 0.01, 0.05
LEAST_COUNT = 3  # of a feature
HIDING = 2.0  # a feature that c other units have is dropped with odds of this to c
FEATURE_DROPOUT = 0.2
DECAY, DECAY_INTERVAL = 0.1, 10  # what the embeddings lose in a pass, taken every so many steps


def learn(sentences: Sequence[Split]) -> LearnedTokenizer:
    """It starts from torch's seed and puts the generator back, so it and the tagger stay apart."""
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        torch.default_generator.manual_seed(torch.initial_seed())
        chance, units = Random(int(torch.randint(1 << 62, ()))), Units.learn(sentences)
        examples = Examples(sentences, units)
        text, labels = examples.draw(chance, shuffled=False)
        keys, counts = np.unique(text.keys, return_counts=True)
        common = counts >= min(LEAST_COUNT, counts.max())
        bridges = np.unique(text.neighbours()[labels == INSIDE])
        multiwords = Multiwords.learn(sentences)
        tokenizer = LearnedTokenizer(units, multiwords, examples.lower_case, keys[common], bridges)
        others = counts[common] - 1
        kept = np.append(0, (1 - FEATURE_DROPOUT) * others / (others + HIDING))
        with backends.job(len(labels)):
            _fit(tokenizer.train(), examples, _ready(tokenizer, text, labels), kept, chance)
    return tokenizer.eval()


class _Ready(NamedTuple):
    text: Described
    labels: np.ndarray
    features: np.ndarray
    ruled_out: np.ndarray


def _ready(tokenizer: LearnedTokenizer, text: Described, labels: np.ndarray) -> _Ready:
    ruled_out = tokenizer.ruled_out(text)
    ruled_out[np.arange(len(labels)), labels] = False
    return _Ready(text, labels, tokenizer.features(text), ruled_out)


def _fit(
    tokenizer: LearnedTokenizer, examples: Examples, usual: _Ready, kept: np.ndarray, chance: Random
) -> None:
    """Every third pass has the sentences in a new order, which makes new examples of their ends."""
    size = len(usual.labels)
    passes = int(np.clip(round(PASSES * (AT_SIZE / size) ** 0.4), FEWEST_PASSES, MOST_PASSES))
    optimizer = RowwiseAdam(tokenizer.parameters())
    draws = np.random.default_rng(chance.getrandbits(63))

    def find_gradients(ready: _Ready, segments: np.ndarray) -> None:
        rows, offsets = rows_of(segments)
        features = ready.features[rows]
        features[draws.random(features.shape, np.float32) >= kept[features]] = 0
        lattice = tokenizer.lattice(features, ready.ruled_out[rows], offsets)
        trellis.tagging_loss(lattice, ready.labels[rows]).mean().backward()

    def shrink_embeddings(steps_in_pass: int) -> None:
        if optimizer.steps % DECAY_INTERVAL == 0:
            tokenizer.embeddings.data *= exp(-DECAY * DECAY_INTERVAL / steps_in_pass)

    rounds = ([done] for done in range(passes))
    for (done,) in progress.shown(rounds, passes, "learning to split text", "passes"):
        ready = usual
        if done % 3 == 1:
            ready = _ready(tokenizer, *examples.draw(chance, shuffled=True))
        segments, _ = ready.text.segments(SEGMENT, shift=chance.randrange(SEGMENT))
        count = min(len(segments), 1 + size // (SEGMENT * BATCH))
        descend(
            optimizer,
            np.array_split(draws.permutation(segments), count),
            partial(find_gradients, ready),
            RATE,
            warm_up=WARM_UP,
            this_pass=done,
            passes=passes,
            after_step=partial(shrink_embeddings, count),
        )
