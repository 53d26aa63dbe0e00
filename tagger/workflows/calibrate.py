"""Find the temperature at which a model's confidence best predicts whether its tags are right."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from tagger.batch import UNTAGGED, Batch
from tagger.decoding.posteriors import RAW, Posteriors, Temperature
from tagger.features.word_counts import KNOWN

FEWEST_WORDS = 1_000  # fewer have too few mistakes to learn from
MOST_WORDS = 20_000
STEPS, LOWEST, HIGHEST = (0.16, 0.08, 0.04, 0.02), 0.5, 5.0
SUREST = 1e-4  # corpora have slips of their own, and none may count for more than -log of this
# In nats. Two parameters gain less than this by chance alone, 19 times out of 20.
LEAST_GAIN = 3.0


def fit_temperature(model: Any, text: Batch) -> Temperature:
    """`text` is tagged, and new to the model. Raw posteriors stand unless they are clearly off."""
    text = text.select(np.flatnonzero(text.tags_per_sentence()))
    share = min(1, MOST_WORDS / len(text.words))
    text = text.select(np.linspace(0, len(text) - 1, max(1, int(share * len(text))), dtype=int))
    # The tag dictionary hardly moves a posterior, and makes each try many times faster.
    chunks = []
    for chunk, lattice in model.lattices(text):
        is_known = model.word_counts.classes(chunk.words) == KNOWN
        lawful = model.pruned(lattice).obeying(model.allowed)
        chunks.append((lawful, is_known, model.decode(chunk, lattice), chunk.tags))

    @cache
    def loss(temperature: Temperature) -> float:
        total = 0.0
        for lattice, is_known, predicted, gold in chunks:
            sure = Posteriors(temperature.applied(lattice, is_known)).of(predicted)
            chances = np.where(predicted == gold, sure, 1 - sure)[gold != UNTAGGED]
            total -= np.log(chances.clip(SUREST)).sum()
        return total

    best = _descend(loss)
    return best if loss(RAW) - loss(best) > LEAST_GAIN else RAW


def _descend(loss: Callable[[Temperature], float]) -> Temperature:
    """Move one temperature at a time, for as long as that helps, by smaller and smaller steps."""
    best = RAW
    for step in STEPS:
        for name in Temperature._fields:
            for change in step, -step:
                while LOWEST <= (value := round(getattr(best, name) + change, 2)) <= HIGHEST:
                    if loss(tried := best._replace(**{name: value})) >= loss(best):
                        break
                    best = tried
    return best
