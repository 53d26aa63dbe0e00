"""A tag dictionary: a word that was tagged in training may only have the tags that it had there.

python tag.py endev --train ensup --lexicon words-gs-50.txt \\
    --model-class examples.tag_dictionary:DictHMM
"""

from math import inf

import torch
from torch import Tensor

from hmm import HiddenMarkovModel


class DictHMM(HiddenMarkovModel):
    def emission_bonus(self, words: list[str], counts: Tensor) -> Tensor:
        is_known = counts.sum(dim=1, keepdim=True) > 0  # (words, 1)
        return torch.where(is_known & (counts == 0), -inf, 0.0)  # (words, tags)
