"""All that it takes to build a model's parameters, and the growing of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn

from tagger.features.word_counts import WordCounts
from tagger.settings import Architecture


@dataclass(frozen=True)
class ModelConfig:
    architecture: Architecture
    word_counts: WordCounts
    lexicon: Tensor | None = None  # a row for each word, then EOS and BOS; None is one-hot
    # Plain data that modules keep here to have it saved, such as the names of their features.
    resources: dict[str, Any] = field(default_factory=dict)
    loading: bool = False  # if so, the resources are complete and the parameters will follow
    tags: Sequence[str] = ()  # their names

    @property
    def num_words(self) -> int:
        return len(self.word_counts.words)

    @property
    def num_tags(self) -> int:
        return self.word_counts.num_tags


def small_random(*shape: int, dtype: torch.dtype = torch.float32) -> nn.Parameter:
    return nn.Parameter(0.01 * torch.randn(shape, dtype=dtype))


@torch.no_grad()
def inherit(larger: nn.Module, smaller: nn.Module) -> None:
    """Copy each array into the leading corner of its namesake.

    Every module numbers new words, tags and features after the old, so this is all it takes to
    carry a trained model over to a larger vocabulary.
    """
    old = smaller.state_dict()
    for name, array in larger.state_dict().items():
        array[tuple(map(slice, old[name].shape))] = old[name]
