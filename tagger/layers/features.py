"""Sums of feature vectors, and dropout, as both kinds of awesome CRF have them."""

import torch
from torch import Tensor, nn


def summed(table: Tensor, features: Tensor, training: bool) -> Tensor:
    """Add up the table's rows for each row of feature numbers."""
    if training:  # gather the rows in use first, so that the gradient has only those
        rows, features = features.unique(return_inverse=True)
        table = nn.functional.embedding(rows, table, sparse=True)
    return nn.functional.embedding_bag(features, table, mode="sum")


def dropped(vectors: Tensor, rate: float, training: bool) -> Tensor:
    if not (training and rate):
        return vectors
    return vectors * (torch.rand_like(vectors) > rate) / (1 - rate)
