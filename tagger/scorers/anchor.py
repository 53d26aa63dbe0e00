"""Keep a CRF from forgetting its earlier text, which it no longer has, while it learns more.

Sentences are made up from the counts of that text. At each step the CRF scores a few of them
twice, with the parameters that it started from and with those that it has now, and is rewarded
for agreeing with its old self. So it changes only as far as the new sentences ask.
"""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.features.made_up import make_up
from tagger.features.sparse import SparseCounts
from tagger.features.text_counts import EarlierCounts
from tagger.training.optimizer import MovingAverage

SENTENCES_PER_STEP = 16
STEPS_AT_ONCE = 64  # for which sentences are made up in one go
MOST_WEIGHT = 100.0  # or one new sentence could never move a large model


class Anchor:
    def __init__(
        self,
        scorer: nn.Module,
        emissions: Callable[[Batch], Tensor],
        earlier: EarlierCounts,
        new_words: int,
    ) -> None:
        """`emissions` gives the scorer's scores for every tag, with shape (tokens, tags)."""
        self.emissions = emissions
        self.start = MovingAverage(scorer.parameters())  # which is never updated
        # The earlier text weighs as much as it would if it were here.
        self.weight = min(MOST_WEIGHT, earlier.tagged_words / new_words)
        self.is_new_tag = torch.from_numpy(earlier.all_pairs.totals(1) == 0)
        self.batches = _made_up_batches(earlier)

    def objective(self, new_words: int) -> Tensor | float:
        """Return the term to add for a minibatch of so many words. It is highest at the start."""
        text = next(self.batches)
        if not len(text):
            return 0.0
        # Both get the same random numbers, and so drop the same features.
        device = self.start.parameters[0].device
        gpus = [device] if device.type == "cuda" else []
        with torch.no_grad(), torch.random.fork_rng(gpus), self.start.swapped_in():
            old = self.emissions(text).masked_fill(self.is_new_tag.to(device), -inf).log_softmax(1)
        new = self.emissions(text).log_softmax(1)
        divergence = nn.functional.kl_div(new, old.exp(), reduction="batchmean")
        return -self.weight * new_words * divergence


def _flattened(table: SparseCounts) -> SparseCounts:
    """Rare words and tags are the first to be forgotten, so draw them more often than text does."""
    return SparseCounts(table.shape, table.cells, np.sqrt(table.counts))


def _made_up_batches(earlier: EarlierCounts) -> Iterator[Batch]:
    random = np.random.default_rng(int(torch.randint(1 << 62, ())))
    ngrams = _flattened(earlier.ngrams.merged(earlier.guessed_ngrams))
    pairs = _flattened(earlier.all_pairs)
    while True:
        text = make_up(ngrams, pairs, STEPS_AT_ONCE * SENTENCES_PER_STEP, random)
        for sentences in np.array_split(np.arange(len(text)), STEPS_AT_ONCE):
            yield text.select(sentences)
