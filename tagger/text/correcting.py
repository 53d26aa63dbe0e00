"""Learn corrections to a splitter's scores, as a linear CRF on the splitter's own features.

The prior is Gaussian. It is the narrower for a feature, the more often earlier text had it, so a
mistake is mended by what is new in its sentence, and not by what all sentences share.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from random import Random

import numpy as np
import torch
from torch import Tensor

import trellis
from tagger.inference.lattice import Lattice
from tagger.layers.feature_sums import summed
from tagger.system import progress
from tagger.text.corrections import Corrections, with_transitions
from tagger.text.features import WORDS_BEFORE, Described
from tagger.text.keyed import Keyed
from tagger.text.learned import LearnedTokenizer, rows_of
from tagger.text.learning import ruled_out_but
from tagger.text.sentences import LABELS
from tagger.training.descent import descend
from tagger.training.optimizer import Optimizer

SPREAD = 2.0  # the prior's standard deviation, for a feature that earlier text did not have
WORDS_BEFORE_SPREAD = 6.0  # so that an abbreviation is learned, and not the name that followed it
NEW_SCRIPT_SPREAD = 0.6  # there every feature is new, and they share the work
HALVING = 1.0  # the count in earlier text that halves the variance
MARGIN = 2.0  # by which the right label must win, so that it also wins in a similar sentence
SEGMENT, BATCH = 50, 64  # units in a segment, and segments in a minibatch
FEWEST_PASSES, FEWEST_STEPS = 15, 30
RATE, WARM_UP = 1.0, 0.3
NEGLIGIBLE = 0.01  # a feature's correction is kept only if it is this large for some label


class Correcting:
    """One run of learning. The splitter is only read, and `result` may be called at any time."""

    def __init__(
        self, tokenizer: LearnedTokenizer, text: Described, labels: np.ndarray, earlier: Keyed
    ) -> None:
        """`earlier` has the features' counts in earlier text."""
        assert tokenizer.corrections is not None
        self.text, self.labels, self.so_far = text, labels, tokenizer.corrections
        self.emissions = tokenizer.emissions(text, ruled_out_but(labels, tokenizer, text))
        self.emissions[np.arange(len(labels)), labels] -= MARGIN
        self.transitions = tokenizer.transitions.detach().double()
        self.in_new_script = text.amid(self.so_far.scripts)
        self.keys, features = np.unique(text.keys, return_inverse=True)
        self.features = features.reshape(text.keys.shape)
        self.spreads = self._spreads(earlier.at(self.keys))
        # The weights are measured in spreads, so that they all have the same prior.
        self.weights = torch.zeros(len(self.keys), len(LABELS), requires_grad=True)
        self.moves = torch.zeros_like(self.so_far.transitions, requires_grad=True)
        # The priors' means, which are not 0 if an interrupted run has already gone some way.
        self.settled = self.so_far.settled or self.so_far
        way_back = self.settled.scores.at(self.keys) - self.so_far.scores.at(self.keys)
        self.mean_weights = torch.from_numpy(way_back) / self.spreads
        self.mean_moves = self.settled.transitions - self.so_far.transitions
        self.optimizer = _AdaGrad([self.weights, self.moves])

    def _spreads(self, earlier_counts: np.ndarray) -> Tensor:
        spreads = np.full(len(self.keys), SPREAD)
        spreads[self.features[:, WORDS_BEFORE]] = WORDS_BEFORE_SPREAD
        spreads[self.features[self.in_new_script]] = NEW_SCRIPT_SPREAD
        spreads *= np.sqrt(HALVING / (HALVING + earlier_counts))
        return torch.from_numpy(spreads).float()[:, None]

    def fit(self, chance: Random) -> None:
        draws = np.random.default_rng(chance.getrandbits(63))
        segments, _ = self.text.segments(SEGMENT)
        count = ceil(len(segments) / BATCH)
        passes = max(FEWEST_PASSES, ceil(FEWEST_STEPS / count))
        find_gradients = partial(self._find_gradients, share=1 / count)
        rounds = ([done] for done in range(passes))
        for (done,) in progress.shown(rounds, passes, "learning to split text", "passes"):
            batches = np.array_split(draws.permutation(segments), count)
            descend(
                self.optimizer,
                batches,
                find_gradients,
                RATE,
                warm_up=WARM_UP,
                this_pass=done,
                passes=passes,
            )

    @torch.enable_grad()
    def _find_gradients(self, segments: np.ndarray, share: float) -> None:
        """A minibatch bears its `share` of the prior."""
        rows, offsets = rows_of(segments)
        features = torch.from_numpy(self.features[rows])
        added = summed(self.spreads * self.weights, features, training=False)
        lattice = Lattice(self.emissions[rows] + added, self.transitions, offsets)
        moves = self.so_far.transitions + self.moves
        lattice = with_transitions(lattice, moves, self.in_new_script[rows])
        loss = trellis.tagging_loss(lattice, self.labels[rows]).sum()
        distance = (self.weights - self.mean_weights).square().sum()
        distance += (self.moves - self.mean_moves).square().sum()
        (loss + share * distance / 2).backward()

    def result(self, finished: bool) -> Corrections:
        scores = (self.spreads * self.weights.detach()).numpy()
        learned = Keyed(self.keys, scores).only(np.abs(scores).max(1) >= NEGLIGIBLE)
        return replace(
            self.so_far,
            scores=self.so_far.scores.plus(learned),
            transitions=self.so_far.transitions + self.moves.detach(),
            settled=None if finished else self.settled,
        )


class _AdaGrad(Optimizer):
    """Its sums start at 1. Adam would take a full step even on a sentence that is already right."""

    def __init__(self, parameters: Sequence[Tensor]) -> None:
        super().__init__(parameters)
        self.squares = [torch.ones_like(parameter) for parameter in parameters]

    def _move(self, i: int, gradient: Tensor, lr: float, batch_size: int) -> None:
        self.squares[i].addcmul_(gradient, gradient)
        self.parameters[i].addcdiv_(gradient, self.squares[i].sqrt(), value=-lr)
