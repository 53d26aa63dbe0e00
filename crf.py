"""Conditional random fields: p(tags | words) as a product of potentials over Z (section G).

Each scorer below turns sentences into log-potentials. Everything after that is shared with the HMM.
"""

import logging
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn

import trellis
from corpus import Tag, Word
from integerize import Integerizer
from logsumexp_safe import logsumexp
from model import Model
from tagger import memory
from tagger.batch import Batch, sentence_of_each_token
from tagger.errors import TaggerError
from tagger.features.blueprint import Blueprint
from tagger.features.matrices import show_emissions, show_transitions
from tagger.features.pretrained import PretrainedEncoder
from tagger.features.recurrent import states_before
from tagger.features.subwords import SubwordEncoder
from tagger.features.tables import TagScores, TokenVectors, forbid_empty_sentence
from tagger.inference.lattice import Lattice
from tagger.reports.parameters import format_matrices
from tagger.settings import (
    AWESOME_RNN_DIM,
    DEFAULT_RNN_DIM,
    PAIR_FEATURES,
    WORD_FEATURES,
    Architecture,
    Plan,
)
from tagger.training.sgd import SGD
from tagger.training.stopping import Monitor

log = logging.getLogger(__name__)

EMBEDDING = 64  # the length of the biRNN-CRF's word vectors
DROPOUT = 0.4  # of those vectors, in training
BLOCK_CELLS = 1 << 19  # of hidden features made at once, which then stay in the processor's cache


class BasicScorer(nn.Module):
    """Equation 40: the HMM's two tables, no longer normalised."""

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self.transitions = TagScores(blueprint, torch.float32)
        self.emissions = TokenVectors(blueprint, blueprint.num_tags)

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        return self.emissions(batch), self.transitions()[None]


class RecurrentScorer(nn.Module):
    """Equations 41 to 46. A biRNN reads the words, and small networks score tags in its light.

    A matrix times a concatenation is the sum of its blocks times the parts. So M, M′, U^A and U^B
    are kept as blocks, and each word, state and tag is multiplied once, not once for every arc.
    Tags are one-hot, so their blocks are tables.
    """

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        k, d = blueprint.num_tags, blueprint.architecture.rnn_dim
        a, b = PAIR_FEATURES, WORD_FEATURES
        self.order, self.widths = blueprint.architecture.order, [2 * d, b]
        self.words = TokenVectors(
            blueprint, EMBEDDING
        )  # w: learned, or linear in the lexicon's row
        self.boundaries = nn.Parameter(torch.zeros(2, EMBEDDING))  # w for BOS and EOS
        self.word_blocks = nn.Linear(
            EMBEDDING, 2 * d + b
        )  # the blocks of M, M′ and U^B for 1 and w
        self.recurrence = nn.Parameter(torch.randn(2, d, d) / d**0.5)  # of M and M′ for h and h′
        self.pair_context = nn.Linear(2 * d, a)  # of U^A for 1, h and h′
        self.pair_tags = nn.Parameter(torch.randn(k + 1, 2, a))  # for s and t; the boundary first
        self.word_context = nn.Linear(2 * d, b, bias=False)  # of U^B for h and h′
        self.word_tags = nn.Parameter(torch.randn(k, b))  # for t
        self.theta_a = nn.Parameter(torch.randn(a) / a**0.5)
        self.theta_b = nn.Parameter(torch.randn(b) / b**0.5)

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        # Lay the sentences out with BOS and EOS: word i of a sentence is at position i.
        offsets = batch.offsets + 2 * np.arange(len(batch) + 1)
        words = np.arange(len(batch.words)) + 2 * sentence_of_each_token(batch.offsets) + 1
        rows = np.zeros(offsets[-1], np.int64)  # 0 is BOS, 1 is EOS, and then come the tokens
        rows[words], rows[offsets[1:] - 1] = 2 + np.arange(len(words)), 1
        vectors = nn.functional.dropout(self.words(batch), DROPOUT, self.training)
        vectors = torch.cat([self.boundaries, vectors])[rows]
        to_rnn, to_emission = self.word_blocks(vectors).split(self.widths, 1)

        # Equation 42: at position i, `left` is h_{i-1} and `right` is h′_i.
        left, right = states_before(to_rnn.unflatten(1, (2, -1)), offsets, self.recurrence)

        # Equations 44 and 46: f^B = σ(U^B [1; h_{i-1}; t; w; h′_i]).
        context = self.word_context(torch.cat([left, right], 1)[words]) + to_emission[words]
        emissions = _potentials(context, self.word_tags, self.theta_b)

        # Equations 43 and 45: f^A = σ(U^A [1; h_{i-2}; s; t; h′_i]), for each i from 1 to n + 1.
        arcs = np.flatnonzero(rows)
        context = self.pair_context(torch.cat([left[arcs - 1], right[arcs]], 1))
        s, t = self.pair_tags.roll(-1, 0).unbind(1)
        pairs = s[:, None] + t if self.order else t[None]
        transitions = _potentials(context, pairs.flatten(0, 1), self.theta_a)
        transitions = transitions.view(len(arcs), -1, len(t)).expand(-1, len(t), -1)
        return emissions, forbid_empty_sentence(transitions, axes=2)


def _potentials(contexts: Tensor, tags: Tensor, theta: Tensor) -> Tensor:
    """Return log φ = θ · σ(context + tag) for every context and tag (equation 41)."""
    blocks = contexts.split(max(1, BLOCK_CELLS // tags.numel()))
    return torch.cat([theta @ (block[:, :, None] + tags.T).sigmoid_() for block in blocks])


class EncoderScorer(nn.Module):
    """Emissions are linear in an encoder's vectors, and transitions are constant (footnote 19)."""

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        pretrained = blueprint.architecture.encoder
        self.encoder = PretrainedEncoder(blueprint) if pretrained else SubwordEncoder(blueprint)
        self.output = nn.Linear(self.encoder.width, blueprint.num_tags)
        self.transitions = TagScores(blueprint, torch.float32)

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        return self.output(self.encoder(batch)), self.transitions()[None]


class ConditionalRandomField(Model):
    conditional = True

    def __init__(
        self,
        tagset: Integerizer[Tag],
        vocab: Integerizer[Word],
        lexicon: Tensor | None = None,
        unigram: bool = False,
        rnn_dim: int | None = None,
        *,
        order: int | None = None,
        awesome: bool = False,
        encoder: str | None = None,
        tag_dim: int = 0,
        fine_tune: bool = False,
        ablate: Sequence[str] = (),
    ) -> None:
        if encoder and lexicon is not None:
            log.warning("a pretrained encoder has its own word vectors, so it has no lexicon")
            lexicon = None
        if rnn_dim is None:
            rnn_dim = 0 if encoder else AWESOME_RNN_DIM if awesome else DEFAULT_RNN_DIM
        order = 0 if unigram else 1 if order is None else order
        choices = order, awesome, rnn_dim, tag_dim, fine_tune, encoder and str(encoder), (*ablate,)
        super().__init__(tagset, vocab, lexicon, Architecture("crf", *choices))

    def _make_scorer(self, blueprint: Blueprint) -> nn.Module:
        if self.architecture.awesome or self.architecture.encoder:
            return EncoderScorer(blueprint)
        return RecurrentScorer(blueprint) if self.architecture.rnn_dim else BasicScorer(blueprint)

    def lattice(self, batch: Batch) -> Lattice:
        emissions, transitions = self.scorer(batch)
        return Lattice(emissions.double(), transitions.double(), batch.offsets)

    def shares(self, lattice: Lattice, tags: np.ndarray) -> Tensor:
        """α under the given tags times β under none is Z · p(the tags up to j | words)."""
        restricted = lattice.restricted(tags)
        through = trellis.forward(restricted) + trellis.backward(lattice)
        prefixes, totals = logsumexp(through.flatten(1), 1), trellis.log_partition(restricted)
        return lattice.increments(prefixes, totals, start=trellis.log_partition(lattice))

    def default_plan(self) -> Plan:
        if self.architecture.encoder:
            return Plan(lr=2.5e-3, batch_size=16, rounds=2, anneal=True)
        if self.architecture.awesome:
            average = self.architecture.has("averaging")
            return Plan(lr=8e-3, rounds=20, patience=20, anneal=True, average=average)
        if self.architecture.rnn_dim:
            return Plan(lr=0.02, rounds=10, patience=10, anneal=True, average=True)
        return Plan(lr=0.05, rounds=15, patience=15, anneal=True, average=True)

    def _fit(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        useful = np.flatnonzero(data.tags_per_sentence())
        if len(useful) < len(data):
            log.info(
                "skipping %d untagged sentences: the probabilities of all their taggings add up "
                "to 1 whatever the parameters, so they give a CRF no gradient",
                len(data) - len(useful),
            )
        monitor.untrained = not self.history and len(useful) > 0
        if len(useful):
            SGD(self.scorer, self._objective, plan).run(data.select(useful), monitor)
        else:
            monitor.evaluate(0, None)

    def _objective(self, batch: Batch, share: float) -> Iterator[Tensor]:
        """Yield the conditional log-likelihood (equation 34), summing over any missing tags."""
        for chunk in batch.chunks(memory.chunk_tokens(self.blueprint)):
            if chunk.all_tagged:
                yield -trellis.tagging_loss(self.lattice(chunk), chunk.tags).sum()
            else:
                yield self.log_probs(self.lattice(chunk), chunk.tags).sum()

    @property
    def A(self) -> Tensor:
        """The transition potentials, laid out as an HMM's probabilities are."""
        self.check_parameters_shown()
        return show_transitions(self.scorer.transitions().detach())

    @property
    def B(self) -> Tensor:
        if not isinstance(self.scorer, BasicScorer):
            raise TaggerError("this CRF has no table B: its emission potentials depend on context")
        return show_emissions(self.scorer.emissions.table().detach())

    def updateAB(self) -> None:
        """Do nothing: A and B are made afresh from the parameters whenever they are read."""

    def format_parameters(self) -> str:
        b = self.B.cpu().numpy() if isinstance(self.scorer, BasicScorer) else None
        return format_matrices(self.A.cpu().numpy(), b, self.tagset, self.vocab, "potentials")
