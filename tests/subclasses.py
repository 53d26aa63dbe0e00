"""Subclasses as students write them, in a module so that pickle can import them."""

import math
from collections import Counter

import torch
from torch import nn

import logsumexp_safe  # noqa: F401
from corpus import Sentence
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel

CALLS = Counter()


class PassingOn:
    """Overrides each of the course's methods, and changes nothing."""

    def log_prob(self, sentence, corpus=None):
        CALLS["log_prob"] += 1
        return super().log_prob(sentence, corpus)

    def log_forward(self, sentence, corpus=None):
        CALLS["log_forward"] += 1
        return super().log_forward(sentence, corpus)

    def viterbi_tagging(self, sentence, corpus=None):
        CALLS["viterbi_tagging"] += 1
        return super().viterbi_tagging(sentence, corpus)

    def posterior_tagging(self, sentence, corpus=None):
        CALLS["posterior_tagging"] += 1
        return super().posterior_tagging(sentence, corpus)

    def updateAB(self):
        CALLS["updateAB"] += 1
        super().updateAB()


class PassingHMM(PassingOn, HiddenMarkovModel):
    pass


class PassingCRF(PassingOn, ConditionalRandomField):
    pass


class ByHand:
    """Algorithm 1 as the course has it written: from self.A and self.B, in the corpus's numbers."""

    safe = True

    def log_forward(self, sentence, corpus):
        CALLS["log_forward"] += 1
        CALLS["with gradient"] += torch.is_grad_enabled()
        log_a, log_b, k = self.A.log(), self.B.log(), len(corpus.tagset)
        (_, bos), *rest = corpus.integerize_sentence(sentence)
        alpha = torch.where(torch.arange(k) == bos, 0.0, -math.inf)
        for word, tag in rest:
            alpha = torch.logsumexp(alpha[:, None] + log_a, 0, safe_inf=self.safe) + log_b[:, word]
            if tag is not None:
                alpha = alpha.masked_fill(torch.arange(k) != tag, -math.inf)
        return torch.logsumexp(alpha, 0, safe_inf=True)


class HandHMM(ByHand, HiddenMarkovModel):
    pass


class HandCRF(ByHand, ConditionalRandomField):
    pass


class Tempered:
    """Its updateAB has a parameter of its own, and would compound if it reached the others."""

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.power = nn.Parameter(torch.tensor(1.5))

    def updateAB(self):
        super().updateAB()
        a = (self.A + 1e-30) ** self.power * (self.A > 0)
        self.A = a / a.sum(-1, keepdim=True).clamp(min=1e-30)


class TemperedHMM(Tempered, HiddenMarkovModel):
    pass


class TemperedCRF(Tempered, ConditionalRandomField):
    pass


class ByLength:
    """A bonus from a parameter and a module."""

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.scale = nn.Parameter(torch.tensor(0.5))
        self.lengths = nn.Sequential(nn.Embedding(6, 200), nn.Dropout(0.1))  # room for new tags

    def emission_bonus(self, words, counts):
        lengths = torch.tensor([min(len(word), 5) for word in words])
        return self.scale * self.lengths(lengths)[:, : len(self.tags)]


class LengthHMM(ByLength, HiddenMarkovModel):
    pass


class LengthCRF(ByLength, ConditionalRandomField):
    pass


class AllNouns(HiddenMarkovModel):
    def __init__(self, tagset, vocab, lexicon=None):
        super().__init__(tagset, vocab, lexicon)
        self.favourite = "N"

    def viterbi_tagging(self, sentence, corpus):
        assert not any(tag for _, tag in sentence[1:-1])
        return Sentence.padded((word, self.favourite) for word, _ in sentence[1:-1])


def built(kind, corpus, **keywords):
    torch.manual_seed(0)
    if kind.conditional:
        keywords = {"rnn_dim": 0, **keywords}
    return kind(corpus.tagset, corpus.vocab, **keywords)


def overriding(name, function):
    return type("Mistaken", (HiddenMarkovModel,), {name: function})
