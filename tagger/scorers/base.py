"""What a model asks of any scorer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.errors import log
from tagger.features.text_counts import EarlierCounts
from tagger.features.token_features import TokenFeatureIndex
from tagger.features.word_counts import WordCounts
from tagger.inference import backends
from tagger.inference.lattice import Lattice
from tagger.layers.config import FeatureSet, ModelConfig
from tagger.layers.matrices import Name
from tagger.scorers import memory
from tagger.settings import Plan, Smoothing
from tagger.system.memo import remembered

Choices = Mapping[str, Any]  # values for some fields of `Plan`


class Scorer(nn.Module, ABC):
    has_table_b: ClassVar[bool] = True  # not if an emission score depends on the other words
    has_auxiliary_objective: ClassVar[bool] = False  # does training add to equation 34?
    countable = False  # is each parameter one probability, which counting can set?
    smoothing: Smoothing | None = None  # of an HMM's counts, once it has been started
    earlier: EarlierCounts | None = None  # of the text that it knows and the latest corpus lacks

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.config = config
        self.architecture = config.architecture
        self.word_counts = config.word_counts

    @abstractmethod
    def differentiable_matrix(self, name: Name) -> Tensor:
        """Work out A or B, with entries for EOS and BOS."""

    def matrix(self, name: Name) -> Tensor:
        """Return A or B to be looked at or, if the scorer allows that, edited."""
        with torch.no_grad():
            return self.differentiable_matrix(name)

    @abstractmethod
    def set_matrix(self, name: Name, values: object) -> None: ...

    def absorb_edits(self) -> None:
        """Take into the parameters any edits of what `matrix` returned."""

    def shortlist(self, batch: Batch) -> Lattice:
        """Score a few candidates for each token. Only the scorers for hundreds of tags can."""
        raise NotImplementedError

    def pruned(self, lattice: Lattice, tags: np.ndarray | None) -> Lattice:
        """Rule out hopeless tags, except where `tags` gives one."""
        return lattice

    def unused_parts(self) -> set[str]:
        """Return the parts of --awesome that this model has no use for."""
        return set()

    def features_for(self, counts: WordCounts) -> FeatureSet:
        """Return the features that a scorer for these larger counts starts with."""
        return self.config.features.copy()

    def token_features_for(self, text: Batch, counts: WordCounts) -> TokenFeatureIndex:
        """Return the scorer's own index, unless the text's columns or names have more to teach."""
        if self.architecture.takes_features:
            return self.config.features.tokens.including(text, counts)
        if text.features:
            log.warning("ignoring the words' features: the %s takes none", self.architecture)
        return self.config.features.tokens

    def carry_over(self, old: "Scorer", data: Batch) -> None:
        """Take over the parameters of the same scorer for fewer words or tags."""
        copy_into_corners(self, old)

    def learning_from(self, data: Batch) -> AbstractContextManager[None]:
        """Set up whatever lasts only as long as one `optimise`."""
        return nullcontext()

    @remembered
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def chunk_tokens(self) -> int:
        """Return how many tokens training may score at once."""
        compiled = backends.is_compiled(self.device())
        return memory.training_chunk_tokens(self.config, compiled)

    @abstractmethod
    def default_plan(self) -> Plan:
        """Return how to train this kind of model, whatever the corpus."""

    @abstractmethod
    def plan(self, data: Batch, asked: Choices, trained: bool) -> Plan:
        """Fill in what was not asked for, to suit the corpus and any earlier training."""

    @abstractmethod
    def sentences_to_draw(self, data: Batch, plan: Plan) -> np.ndarray:
        """Return the numbers of the sentences that SGD's minibatches come from."""


@torch.no_grad()
def copy_into_corners(larger: nn.Module, smaller: nn.Module) -> None:
    """Copy each array into the leading corner of its namesake.

    Every module numbers new words, tags and features after the old, so this is all it takes to
    carry a trained model over to a larger vocabulary.
    """
    old = smaller.state_dict()
    for name, array in larger.state_dict().items():
        if name in old:  # which has no table for features until it is first given some
            array[tuple(map(slice, old[name].shape))] = old[name]
