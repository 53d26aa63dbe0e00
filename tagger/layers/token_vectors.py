"""A vector for each token, from its columns and the names that it lies in."""

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch, TokenFeatures
from tagger.layers.config import ModelConfig


class FeatureVectors(nn.Module):
    """They start at 0, so that a trained model which is given features starts as it was."""

    def __init__(self, config: ModelConfig, width: int) -> None:
        super().__init__()
        self.config = config  # whose gazetteer may be replaced
        self.table = nn.Parameter(torch.zeros(len(config.features.tokens), width))

    @classmethod
    def if_needed(cls, config: ModelConfig, width: int) -> "FeatureVectors | None":
        return cls(config, width) if len(config.features.tokens) else None

    def forward(self, batch: Batch, hidden: np.ndarray | None = None) -> Tensor:
        """Return (tokens, width). In training, the `hidden` tokens pass for novel words."""
        index, vocabulary = self.config.features.tokens, self.config.word_counts.words
        if not self.training:  # further training makes up sentences, which have no features
            index.check(batch)
        found = index.find(batch, vocabulary)
        values = found.values * index.gains[found.numbers]
        if hidden is None:
            return summed_features(self.table, found, values, sparse=self.training)
        sees_no_list = torch.rand(len(batch)).numpy() < index.list_hiding
        chances = index.chances_of_keeping(found, hidden, np.repeat(sees_no_list, batch.lengths))
        is_kept = torch.rand(len(chances)).numpy() < chances
        return summed_features(self.table, found, values * is_kept, sparse=True)


def summed_features(
    table: Tensor, found: TokenFeatures, weights: np.ndarray, sparse: bool = False
) -> Tensor:
    """Add up each token's rows of the table. A `sparse` gradient has only the rows in use."""
    numbers, offsets, factors = (
        torch.from_numpy(array).to(table.device)
        for array in (found.numbers, found.offsets, weights)
    )
    return nn.functional.embedding_bag(
        numbers,
        table,
        offsets[:-1],
        mode="sum",
        sparse=sparse,
        per_sample_weights=factors.to(table),
    )
