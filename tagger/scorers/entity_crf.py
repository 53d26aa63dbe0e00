"""The awesome CRF for entity tags.

Names are few, most of those in a new text are novel, and nearly every other word is O. A model that
is trained as for parts of speech learns its training names by heart, and calls the rest O. This one
is made to go by the context, and to share what it learns among the tags of a type.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED, Batch
from tagger.layers.config import ModelConfig
from tagger.layers.tag_vectors import TagVectors, membership
from tagger.schemes import OUTSIDE
from tagger.scorers.awesome_crf import SubwordEncoder
from tagger.scorers.crf_base import Potentials
from tagger.scorers.encoder_crf import SMALL_BATCH, AwesomeScorer
from tagger.settings import Plan

NAME_HIDING = 0.4  # the chance that a word of a name hides, however often the name comes
SPELLING_HIDING = 0.6  # the chance that a hidden word also loses all of its features but these:
CASE_FEATURES = "shape", "other case"
MISS_COST = 3.0  # in nats: the margin by which the tag of a name's word must beat O
FEW_NAMES = 200  # in words
LARGEST_BATCH, FEWEST_STEPS_IN_A_PASS = 64, 28


def _outside(config: ModelConfig) -> np.ndarray:
    return np.flatnonzero(np.isin(config.tags, OUTSIDE))


def _in_names(batch: Batch, outside: np.ndarray) -> np.ndarray:
    return (batch.tags != UNTAGGED) & (batch.tags[:, None] != outside).all(1)


class EntityEncoder(SubwordEncoder):
    """Beside the biLSTM's states, a token gets its two neighbours' own vectors.

    A few hundred names are enough to learn that `in` comes before a place, but not to teach an LSTM
    to carry that along.
    """

    is_correcting = False  # is a trained model learning just a few more names, by heart?

    def __init__(self, config: ModelConfig) -> None:
        super().__init__(config)
        self.outside = _outside(config)
        self.spelling_columns = ~np.isin(self.speller.templates, CASE_FEATURES)
        self.width += 2 * config.features.embedding

    def hidden_words(self, batch: Batch) -> np.ndarray:
        """A name comes again and again in one document, so its count says too much."""
        if self.is_correcting:
            return super().hidden_words(batch)
        by_chance = torch.rand(len(batch.words)).numpy() < NAME_HIDING
        return super().hidden_words(batch) | (by_chance & _in_names(batch, self.outside))

    def hide(self, features: np.ndarray, hidden: np.ndarray) -> None:
        """A name's affixes all but spell it out, and would leave the context nothing to explain."""
        super().hide(features, hidden)
        if not self.is_correcting:
            is_bare = hidden & (torch.rand(len(hidden)).numpy() < SPELLING_HIDING)
            features[np.ix_(is_bare, self.spelling_columns)] = 0

    def direct_inputs(self, own: Tensor, batch: Batch) -> list[Tensor]:
        goes_on = torch.ones(len(own), 1).to(own)  # is the next token in the same sentence?
        goes_on[batch.offsets[1:] - 1] = 0
        previous = (own * goes_on).roll(1, 0)  # (tokens, embedding), and 0 at a sentence's edge
        following = own.roll(-1, 0) * goes_on
        return [own, previous, following]


class EntityScorer(AwesomeScorer):
    encoder: EntityEncoder
    encoder_class = EntityEncoder
    usual_passes = 5
    row_pace = 4.0
    adding_pace = 1.15  # 0.014 × 1.15 is the other awesome CRF's 0.008 × 2

    def __init__(self, config: ModelConfig) -> None:
        super().__init__(config)
        self.outside = _outside(config)
        # B-PER shares one vector with I-PER, and another with B-LOC.
        self.parts = TagVectors(membership(config), self.encoder.width)

    def emission_scores(self, batch: Batch) -> Tensor:
        weights = self.output.weight + self.parts()
        return nn.functional.linear(self.encoder(batch), weights, self.output.bias)

    def forward(self, batch: Batch) -> Potentials:
        """In training, O gets a head start on each word of a name, which favours recall."""
        emissions, transitions = super().forward(batch)
        if self.training and not self.encoder.is_correcting:
            costs = np.zeros(emissions.shape, np.float32)
            costs[:, self.outside] = MISS_COST * _in_names(batch, self.outside)[:, None]
            emissions = emissions + torch.from_numpy(costs).to(emissions)
        return Potentials(emissions, transitions)

    @contextmanager
    def learning_from(self, data: Batch) -> Iterator[None]:
        """A few sentences that are added to a trained model are there to teach it their names."""
        has_few_names = bool(_in_names(data, self.outside).sum() < FEW_NAMES)
        self.encoder.is_correcting = has_few_names and self.earlier is not None
        with super().learning_from(data):
            yield

    def context_layers(self) -> list[nn.Module]:
        return [*super().context_layers(), self.parts]

    def default_plan(self) -> Plan:
        return super().default_plan().but(lr=0.014)

    def batch_size_for(self, sentences: int) -> int:
        """Most sentences have no name, so a minibatch needs more of them to say as much."""
        return min(LARGEST_BATCH, max(SMALL_BATCH, sentences // FEWEST_STEPS_IN_A_PASS))
