"""A sparse A: training pays for the entropy of each row, so that few tags may follow each tag.

python tag.py endev --train ensup --model-class examples.sparse_transitions:SparseHMM
"""

from torch import Tensor

from hmm import HiddenMarkovModel


class SparseHMM(HiddenMarkovModel):
    strength = 200.0  # in nats of the corpus's log-likelihood, for each nat of entropy

    def training_penalty(self) -> Tensor:
        p = self.A[self.A > 0]  # 0 log 0 is 0
        return self.strength * -(p * p.log()).sum()
