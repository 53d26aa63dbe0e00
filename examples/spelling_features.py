"""Spelling features: each suffix and shape of a word has a weight for each tag, which is learned.

python tag.py endev --train ensup --rnn_dim 0 --model-class examples.spelling_features:SpellingCRF
"""

import re
from typing import Any

import torch
from torch import Tensor, nn

from crf import ConditionalRandomField


def features(word: str) -> list[str]:
    """Every word has four. The shape of both Papa and Mama is Aa, and that of 3.14 is 0.0."""
    shape = "".join("A" if c.isupper() else "a" if c.isalpha() else c for c in word)
    shape = re.sub(r"(.)\1+", r"\1", re.sub(r"\d", "0", shape))
    return [f"shape {shape}", *(f"last {n} {word[-n:].lower()}" for n in (1, 2, 3))]


class SpellingCRF(ConditionalRandomField):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        names = sorted({name for word in self.vocab for name in features(word)})
        # Row 0 is for the features that no word of the vocabulary has.
        self.feature_rows = {name: row for row, name in enumerate(names, 1)}
        self.weights = nn.Parameter(torch.zeros(1 + len(names), len(self.tags)))

    def emission_bonus(self, words: list[str], counts: Tensor) -> Tensor:
        rows = [[self.feature_rows.get(name, 0) for name in features(word)] for word in words]
        return self.weights[torch.tensor(rows)].sum(dim=1)  # (words, 4, tags) to (words, tags)
