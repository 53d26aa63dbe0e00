"""A fixed run of gradient steps, for the small models inside a tagger, such as its tokenizer.

They have no dev set to watch, and so need none of the evaluation and stopping in sgd.py.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from tagger.training.optimizer import Optimizer
from tagger.training.schedule import annealed

T = TypeVar("T")


def descend(
    optimizer: Optimizer,
    batches: Sequence[T],
    find_gradients: Callable[[T], None],
    lr: float,
    *,
    warm_up: float = 0.0,
    this_pass: int = 0,
    passes: int = 1,
    after_step: Callable[[], None] | None = None,
) -> None:
    """Take a step for each batch, at a rate that falls to 0 by the end of the last pass."""
    for i, batch in enumerate(batches):
        find_gradients(batch)
        place = i + 0.5 if warm_up else i  # or else a warm-up would start with a step of 0
        progress = (this_pass + place / len(batches)) / passes
        optimizer.step(lr * annealed(progress, warm_up))
        if after_step:
            after_step()
