"""Find the temperature at which a model's confidence best predicts whether its tags are right."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.batch import UNTAGGED, Batch
from tagger.decoding.posteriors import Posteriors
from tagger.errors import TaggerError, log
from tagger.features.word_counts import KNOWN
from tagger.inference.lattice import Lattice
from tagger.parts import RAW, Temperature

FEWEST_WORDS = 1_000  # fewer have too few mistakes to learn from
MOST_WORDS = 20_000
TRIES = 20  # about how many temperatures are tried on them
STEPS, LOWEST, HIGHEST = (0.16, 0.08, 0.04, 0.02), 0.5, 5.0
SUREST = 1e-4  # corpora have slips of their own, and none may count for more than -log of this
# In nats. Two parameters gain less than this by chance alone, 19 times out of 20.
LEAST_GAIN = 3.0


def calibrate(model: Model, held_out: TaggedCorpus) -> None:
    check_held_out(model, held_out)
    model.temperature = fit_temperature(model, model.batch_of(held_out))
    log_temperature(model)


def check_held_out(model: Model, held_out: TaggedCorpus) -> None:
    text = model.batch_of(held_out)
    size = text.num_tagged_words()
    if size < FEWEST_WORDS:
        cause = f"{held_out.name} has {size:,} tagged words, which is too few to calibrate on"
        raise TaggerError(f"{cause}; give at least {FEWEST_WORDS:,}")
    given = model.word_counts.as_given
    if not text.novel_words and given.count_pairs(text).within(given.pairs):
        cause = f"{held_out.name} seems to be training text, of which the model is rightly sure"
        raise TaggerError(f"{cause}; calibrate on text that was held out")


def log_temperature(model: Model) -> None:
    if model.temperature == RAW:
        log.info("calibrating: the raw posteriors are calibrated already")
    else:
        message = "calibrating: the temperature is %.2f, and %.2f for unknown words"
        log.info(message, model.temperature.known, model.temperature.unknown)


class _Chunk(NamedTuple):
    lattice: Lattice
    is_known: np.ndarray
    predicted: np.ndarray
    gold: np.ndarray


def fit_temperature(model: Model, text: Batch) -> Temperature:
    """`text` is tagged, and new to the model. Raw posteriors stand unless they are clearly off."""
    text = text.select(np.flatnonzero(text.tags_per_sentence()))
    share = min(1, MOST_WORDS / len(text.words))
    text = text.select(np.linspace(0, len(text) - 1, max(1, int(share * len(text))), dtype=int))
    chunks: list[_Chunk] = []

    @cache
    def loss(temperature: Temperature) -> float:
        total = 0.0
        for lattice, is_known, predicted, gold in chunks:
            sure = Posteriors.from_lattice(temperature.applied(lattice, is_known)).of(predicted)
            of_outcome = np.where(predicted == gold, sure, 1 - sure)[gold != UNTAGGED]
            total -= np.log(of_outcome.clip(SUREST)).sum()
        return total

    with model.job(len(text.words) * TRIES):
        for batch, lattice in model.lattices(text):
            # The tag dictionary hardly moves a posterior, and makes each try many times faster.
            valid = model.pruned(lattice).obeying(model.allowed)
            is_known = model.word_counts.classes(batch.words) == KNOWN
            chunks.append(_Chunk(valid, is_known, model.decode(batch, lattice), batch.tags))
        best = _search(loss)
        return best if loss(RAW) - loss(best) > LEAST_GAIN else RAW


def _search(loss: Callable[[Temperature], float]) -> Temperature:
    """Move one temperature at a time, for as long as that helps, by smaller and smaller steps."""
    best = RAW
    for step in STEPS:
        for name in Temperature._fields:
            for change in step, -step:
                while LOWEST <= (value := round(getattr(best, name) + change, 2)) <= HIGHEST:
                    tried = best._replace(**{name: value})
                    if loss(tried) >= loss(best):
                        break
                    best = tried
    return best
