"""Train a splitter on treebanks, by SGD on the CRF's objective (equation 34)."""

import time
from collections.abc import Sequence
from math import exp
from random import Random
from typing import NamedTuple

import numpy as np
import torch

import trellis
from tagger.errors import TaggerError, log
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.reader import CorpusFile
from tagger.formats.treebank_text import TreebankText
from tagger.inference import backends
from tagger.system import progress
from tagger.text.examples import Examples
from tagger.text.features import Described
from tagger.text.learned import LearnedCutter, rows_of
from tagger.text.multiwords import Multiwords
from tagger.text.sentences import INSIDE, Split
from tagger.text.units import Units
from tagger.training.optimizer import RowwiseAdam, annealed

SEGMENT, BATCH = 100, 8  # units in a segment, and segments in a minibatch
PASSES, AT_SIZE = 6, 250_000  # units. A smaller corpus gets more passes
FEWEST_PASSES, MOST_PASSES = 2, 60
RATE, WARM_UP = 0.01, 0.05
LEAST_COUNT = 3  # of a feature
HIDING = 2.0  # a feature that c other units have is dropped with odds of this to c
FEATURE_DROPOUT = 0.2
DECAY, DECAY_INTERVAL = 0.1, 10  # what the embeddings lose in a pass, taken every so many steps


def learn_from(files: Sequence[CorpusFile]) -> LearnedCutter:
    sentences: list[Split] = []
    bare = []
    for layout, passages in files:
        if isinstance(layout, Conllu):
            text = TreebankText(layout)
            found = [sentence for _, _, sentence in text.sentences(passages)]
            layout.notes.warn()
            sentences += found * text.has_spacing
            bare += [layout.name] * (not text.has_spacing)
    if not sentences:
        cause = f"{bare[0]} has neither" if bare else "no training file is CoNLL-U"
        raise TaggerError(
            f"--tokenizer learns from CoNLL-U with # text lines or SpaceAfter=No, and {cause}; "
            "add such a file, or drop --tokenizer, and running text will be split by rules"
        )
    for name in bare:
        log.warning("%s has no # text lines or SpaceAfter=No, so --tokenizer leaves it out", name)
    log.info("learning to split text from %s sentences", f"{len(sentences):,}")
    started, cutter = time.perf_counter(), learn(sentences)
    log.info("learned to split text in %.1f s", time.perf_counter() - started)
    return cutter


def learn(sentences: Sequence[Split]) -> LearnedCutter:
    """It starts from torch's seed and puts the generator back, so it and the tagger stay apart."""
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        torch.default_generator.manual_seed(torch.initial_seed())
        chance, units = Random(int(torch.randint(1 << 62, ()))), Units.learn(sentences)
        examples = Examples(sentences, units)
        text, labels = examples.draw(chance, shuffled=False)
        keys, counts = np.unique(text.keys, return_counts=True)
        common = counts >= min(LEAST_COUNT, counts.max())
        bridges = np.unique(text.neighbours()[labels == INSIDE])
        tables = units, Multiwords.learn(sentences), examples.lower_case
        cutter = LearnedCutter(*tables, keys[common], bridges)
        others = counts[common] - 1
        kept = np.append(0, (1 - FEATURE_DROPOUT) * others / (others + HIDING))
        with backends.job(len(labels)):
            _fit(cutter.train(), examples, _ready(cutter, text, labels), kept, chance)
    return cutter.eval()


class _Ready(NamedTuple):
    text: Described
    labels: np.ndarray
    features: np.ndarray
    ruled_out: np.ndarray


def _ready(cutter: LearnedCutter, text: Described, labels: np.ndarray) -> _Ready:
    ruled_out = cutter.ruled_out(text)
    ruled_out[np.arange(len(labels)), labels] = False
    return _Ready(text, labels, cutter.features(text), ruled_out)


def _fit(
    cutter: LearnedCutter, examples: Examples, usual: _Ready, kept: np.ndarray, chance: Random
) -> None:
    """Every third pass has the sentences in a new order, which makes new examples of their ends."""
    size = len(usual.labels)
    passes = int(np.clip(round(PASSES * (AT_SIZE / size) ** 0.4), FEWEST_PASSES, MOST_PASSES))
    steps, draws = RowwiseAdam(cutter.parameters()), np.random.default_rng(chance.getrandbits(63))
    rounds = (range(done, done + 1) for done in range(passes))
    for (done,) in progress.shown(rounds, passes, "learning to split text", "passes"):
        anew = done % 3 == 1
        text, labels, features, ruled_out = (
            _ready(cutter, *examples.draw(chance, shuffled=True)) if anew else usual
        )
        segments = draws.permutation(text.segments(SEGMENT, shift=chance.randrange(SEGMENT))[0])
        batches = np.array_split(segments, min(len(segments), 1 + size // (SEGMENT * BATCH)))
        for i, batch in enumerate(batches):
            rows, offsets = rows_of(batch)
            own = features[rows]
            own *= draws.random(own.shape, np.float32) < kept[own]
            lattice = cutter.lattice(own, ruled_out[rows], offsets)
            trellis.tagging_loss(lattice, labels[rows]).mean().backward()
            steps.step(RATE * annealed((done + (i + 0.5) / len(batches)) / passes, WARM_UP))
            if steps.steps % DECAY_INTERVAL == 0:
                cutter.embeddings.data *= exp(-DECAY * DECAY_INTERVAL / len(batches))
