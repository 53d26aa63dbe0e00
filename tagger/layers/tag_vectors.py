"""A vector for each tag, the sum of one of its own and one for each of its parts."""

from itertools import chain

import numpy as np
import torch
from torch import Tensor, nn

from tagger.features.parts import find_parts
from tagger.layers.config import ModelConfig
from tagger.system.memo import remembered

INITIAL_SCALE = 0.05


def membership(config: ModelConfig) -> Tensor:
    """Return whether each tag has each part, as a matrix. The parts are saved with the model."""
    if not config.loading:
        config.features.tag_parts = find_parts(config.tags, config.features.tag_parts)
    holders = list(config.features.tag_parts.values())
    matrix = torch.zeros(config.num_tags, len(holders))
    parts = np.repeat(np.arange(len(holders)), list(map(len, holders)))
    matrix[list(chain.from_iterable(holders)), parts] = 1
    return matrix


class TagVectors(nn.Module):
    parts: Tensor  # each tag's parts, laid end to end
    starts: Tensor

    def __init__(self, members: Tensor, width: int) -> None:
        super().__init__()
        tags, parts = members.nonzero().T
        starts = torch.searchsorted(tags.contiguous(), torch.arange(len(members)))
        self.register_buffer("parts", parts.contiguous(), persistent=False)
        self.register_buffer("starts", starts, persistent=False)
        self.shared = nn.Parameter(INITIAL_SCALE * torch.randn(members.shape[1], width))
        self.own = nn.Parameter(INITIAL_SCALE * torch.randn(len(members), width))

    @remembered
    def forward(self) -> Tensor:
        """Return the vectors, with shape (tags, width)."""
        if not len(self.parts):
            return self.own.clone()  # which, unlike the parameter, heeds `no_grad`
        return self.own + nn.functional.embedding_bag(
            self.parts, self.shared, self.starts, mode="sum"
        )
