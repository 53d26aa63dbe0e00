"""Train a splitter on treebanks, by SGD on the CRF's objective (equation 34)."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
from tagger.text.keyed import counted
from tagger.text.learned import EMBEDDING, HIDDEN, LearnedTokenizer, rows_of
from tagger.text.multiwords import Multiwords, TokenCounts
from tagger.text.seen import Seen, hashes_of
from tagger.text.sentences import INSIDE, Split
from tagger.text.units import Uncut, Units
from tagger.training.descent import descend
from tagger.training.optimizer import Optimizer, RowwiseAdam

SEGMENT, BATCH = 100, 8  # units in a segment, and segments in a minibatch
PASSES, AT_SIZE = 6, 250_000  # units. A smaller corpus gets more passes
FEWEST_PASSES, MOST_PASSES = 2, 60
RATE, WARM_UP = 0.01, 0.05
LEAST_COUNT = 3  # of a feature
HIDING = 2.0  # a feature that c other units have is dropped with odds of this to c
FEATURE_DROPOUT = 0.2
DECAY, DECAY_INTERVAL = 0.1, 10  # what the embeddings lose in a pass, taken every so many steps


class Interrupted(KeyboardInterrupt):
    """A KeyboardInterrupt that carries the splitter as far as it has got."""

    def __init__(self, tokenizer: LearnedTokenizer) -> None:
        super().__init__()
        self.tokenizer = tokenizer


@contextmanager
def own_randomness() -> Iterator[Random]:
    """Start from torch's seed and put the generator back, so the splitter and tagger stay apart."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(torch.initial_seed())
        yield Random(int(torch.randint(1 << 62, ())))


def learn(sentences: Sequence[Split], start: LearnedTokenizer | None = None) -> LearnedTokenizer:
    """Learn from these sentences alone, from random weights or else from those of `start`."""
    with own_randomness() as chance, torch.enable_grad():
        units = Units.learn(sentences)
        examples = Examples(sentences, units)
        text, labels = examples.draw(chance, shuffled=False)
        counts = counted(text.keys)
        common = counts.only(counts.rows >= min(LEAST_COUNT, counts.rows.max()))
        tokens = TokenCounts().plus(sentences)
        tokenizer = LearnedTokenizer(
            units,
            Multiwords.of(tokens),
            examples.lower_case,
            common.keys,
            bridges_in(text, labels),
            start.sizes if start else (EMBEDDING, HIDDEN),
        )
        uncut = Uncut().plus(sentences, units.scripts)
        tokenizer.seen = Seen(common, uncut, tokens, hashes_of(sentences))
        if start:
            tokenizer.take_weights(start)
        others = common.rows - 1
        kept = np.append(0, (1 - FEATURE_DROPOUT) * others / (others + HIDING))
        optimizer = RowwiseAdam(tokenizer.parameters())
        try:
            with backends.job(len(labels)):
                usual = _ready(tokenizer, text, labels)
                _fit(tokenizer.train(), optimizer, examples, usual, kept, chance)
        except KeyboardInterrupt:
            if not optimizer.steps:
                raise
            tokenizer.zero_grad()
            tokenizer.unfinished = True
            raise Interrupted(tokenizer.eval()) from None
    return tokenizer.eval()


def bridges_in(text: Described, labels: np.ndarray) -> np.ndarray:
    return np.unique(text.neighbours()[labels == INSIDE])


def ruled_out_but(labels: np.ndarray, tokenizer: LearnedTokenizer, text: Described) -> np.ndarray:
    """The right label is always allowed in training, or its loss would be infinite."""
    ruled_out = tokenizer.ruled_out(text)
    ruled_out[np.arange(len(labels)), labels] = False
    return ruled_out


class _Ready(NamedTuple):
    text: Described
    labels: np.ndarray
    features: np.ndarray
    ruled_out: np.ndarray


def _ready(tokenizer: LearnedTokenizer, text: Described, labels: np.ndarray) -> _Ready:
    return _Ready(text, labels, tokenizer.features(text), ruled_out_but(labels, tokenizer, text))


def _fit(
    tokenizer: LearnedTokenizer,
    optimizer: Optimizer,
    examples: Examples,
    usual: _Ready,
    kept: np.ndarray,
    chance: Random,
) -> None:
    """Every third pass has the sentences in a new order, which makes new examples of their ends."""
    size = len(usual.labels)
    passes = int(np.clip(round(PASSES * (AT_SIZE / size) ** 0.4), FEWEST_PASSES, MOST_PASSES))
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
