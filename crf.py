"""Conditional random fields: p(tags | words) as a product of potentials over Z (section G).

A scorer turns sentences into log-potentials, those make a lattice, and trellis.py does the rest.
`train`, `log_prob`, `log_forward` and `viterbi_tagging` are the same as the HMM's, and so are in
tagger/model.py. `train` calls `optimise`, at the end of this file.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from tagger.model import Model
from corpus import Tagset, Vocab, without_boundaries
from tagger.batch import Batch, reversal, sentence_of
from tagger.errors import log
from tagger.inference.lattice import Lattice
from tagger.inference.steps import Steps
from tagger.layers.config import ModelConfig
from tagger.layers.tables import TagScores, TokenVectors, forbid_empty_sentence
from tagger.scorers.crf_base import CRFScorer, Potentials
from tagger.scorers.kinds import choose_architecture
from tagger.settings import PAIR_FEATURES, WORD_FEATURES, Plan
from tagger.training.optimizer import scale_steps
from tagger.training.sgd import SGD, total_of_possible
from tagger.training.stopping import Monitor

EMBEDDING = 64  # the length of the biRNN-CRF's word vectors
DROPOUT = 0.4  # of those vectors, in training
HIDING = 1.2  # the odds that a word tagged once passes for OOV then
BLOCK_CELLS = 1 << 19  # of hidden features made at once, which then stay in the processor's cache


class BasicScorer(CRFScorer):
    """Equation 40: the HMM's two tables, no longer normalised."""

    def __init__(self, blueprint: ModelConfig) -> None:
        super().__init__(blueprint)
        self.transitions = TagScores(blueprint, torch.float32)
        self.emissions = TokenVectors(blueprint, blueprint.num_tags)

    def forward(self, batch: Batch) -> Potentials:
        return Potentials(self.emissions(batch), self.transitions()[None])

    def constant_transitions(self) -> Tensor:
        return self.transitions()

    def emission_table(self) -> Tensor:
        return self.emissions.table()


class RecurrentScorer(CRFScorer):
    """Equations 41 to 46. A biRNN reads the words, and small networks score tags in its light.

    A matrix times a concatenation is the sum of its blocks times the parts. So M, M′, U^A and U^B
    are kept as blocks, and each word, state and tag is multiplied once, not once for every arc.
    Tags are one-hot, so their blocks are tables.
    """

    has_table_b = False

    def __init__(self, blueprint: ModelConfig) -> None:
        super().__init__(blueprint)
        k, d = blueprint.num_tags, blueprint.architecture.rnn_dim
        self.order = blueprint.architecture.order
        self.widths = [2 * d, WORD_FEATURES]
        self.words = TokenVectors(blueprint, EMBEDDING, HIDING)  # w: learned, or from a lexicon
        self.boundaries = nn.Parameter(torch.zeros(2, EMBEDDING))  # w for BOS and EOS
        # The blocks of M, M′ and U^B for 1 and w; then those of M and M′ for h and h′.
        self.word_blocks = nn.Linear(EMBEDDING, sum(self.widths))
        self.recurrence = nn.Parameter(torch.randn(2, d, d) / d**0.5)
        # The blocks of U^A for 1, h and h′; then for s and t, with the boundary first.
        self.pair_context = nn.Linear(2 * d, PAIR_FEATURES)
        self.pair_tags = nn.Parameter(torch.randn(k + 1, 2, PAIR_FEATURES))
        # The blocks of U^B for h and h′; then for t.
        self.word_context = nn.Linear(2 * d, WORD_FEATURES, bias=False)
        self.word_tags = nn.Parameter(torch.randn(k, WORD_FEATURES))
        self.theta_a = nn.Parameter(torch.randn(PAIR_FEATURES) / PAIR_FEATURES**0.5)
        self.theta_b = nn.Parameter(torch.randn(WORD_FEATURES) / WORD_FEATURES**0.5)
        self._start_with_memory(d)

    @torch.no_grad()
    def _start_with_memory(self, d: int) -> None:
        """σ has slope 1/4 at most, so under small weights h forgets within a word or two, and no
        gradient says that it should not. Start each unit as a copy of its neighbour's last value.
        """
        self.recurrence[:] = 4 * torch.eye(d).roll(1, 1)
        self.recurrence[:, -1] *= -1  # or else the ring would latch at all 0s or all 1s
        # States hover around 1/2. The biases take that away, to keep each σ where it is steep.
        reading_h = [self.recurrence.sum(1).flatten(), self.word_context.weight.sum(1)]
        self.word_blocks.bias[: 2 * d] = 0
        self.word_blocks.bias.sub_(torch.cat(reading_h) / 2)
        self.pair_context.bias.sub_(self.pair_context.weight.sum(1) / 2)
        scale_steps(8 / d, self.recurrence)  # a unit's d weights all move at once

    def forward(self, batch: Batch) -> Potentials:
        # Lay the sentences out with BOS and EOS: word i of a sentence is at position i.
        offsets = batch.offsets + 2 * np.arange(len(batch) + 1)
        words = np.arange(len(batch.words)) + 2 * sentence_of(batch.offsets) + 1
        rows = np.zeros(offsets[-1], np.int64)  # 0 is BOS, 1 is EOS, and then come the tokens
        rows[offsets[1:] - 1] = 1
        rows[words] = 2 + np.arange(len(words))
        vectors = nn.functional.dropout(self.words(batch), DROPOUT, self.training)
        vectors = torch.cat([self.boundaries, vectors])[rows]
        to_rnn, to_emission = self.word_blocks(vectors).split(self.widths, 1)

        # Equation 42: at position i, `left` is h_{i-1} and `right` is h′_i.
        left, right = states_before(to_rnn.unflatten(1, (2, -1)), offsets, self.recurrence)

        # Equation 44: f^B = σ(U^B [1; h_{i-1}; t; w; h′_i]).
        context = self.word_context(torch.cat([left, right], 1)[words]) + to_emission[words]
        emissions = _potentials(context, self.word_tags, self.theta_b)

        # Equation 43: f^A = σ(U^A [1; h_{i-2}; s; t; h′_i]), for each i from 1 to n + 1.
        arcs = np.flatnonzero(rows)  # every position but BOS
        context = self.pair_context(torch.cat([left[arcs - 1], right[arcs]], 1))
        s, t = self.pair_tags.roll(-1, 0).unbind(1)  # now with the boundary last
        pairs = s[:, None] + t if self.order else t[None]
        transitions = _potentials(context, pairs.flatten(0, 1), self.theta_a)
        transitions = transitions.view(len(arcs), -1, len(t)).expand(-1, len(t), -1)
        return Potentials(emissions, forbid_empty_sentence(transitions, axes=2))


def states_before(inputs: Tensor, offsets: np.ndarray, recurrence: Tensor) -> tuple[Tensor, Tensor]:
    """Run h = σ(input + h R) from each end of each sentence, starting from h = 0 (equation 42).

    `inputs` is (tokens, 2, d) and `recurrence` is (2, d, d), with left-to-right first. Return each
    direction's state just before it reads each token.
    """
    steps = Steps(offsets, inputs.device)
    turn = torch.from_numpy(reversal(offsets)).to(inputs.device)
    inputs = torch.stack([inputs[:, 0], inputs[:, 1].index_select(0, turn)], 1)
    h, states = inputs.new_zeros(2, len(offsets) - 1, inputs.shape[2]), []
    for step in steps.split(inputs):
        h = h[:, : len(step)]
        states.append(h.transpose(0, 1))
        h = torch.baddbmm(step.transpose(0, 1), h, recurrence).sigmoid()
    left, right = steps.join(states).unbind(1)
    return left, right.index_select(0, turn)


def _potentials(contexts: Tensor, tags: Tensor, theta: Tensor) -> Tensor:
    """Return log φ = θ · σ(context + tag) for every context and tag (equation 41)."""
    blocks = contexts.split(max(1, BLOCK_CELLS // tags.numel()))
    return torch.cat([theta @ (block[:, :, None] + tags.T).sigmoid_() for block in blocks])


class ConditionalRandomField(Model):
    conditional = True
    scorer: CRFScorer

    def __init__(
        self,
        tagset: Tagset,
        vocab: Vocab,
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
        shortlist: bool | None = None,
    ) -> None:
        architecture = choose_architecture(
            "crf",
            len(without_boundaries(tagset)),
            order=0 if unigram else order,
            awesome=awesome,
            rnn_dim=rnn_dim,
            tag_dim=tag_dim,
            fine_tune=fine_tune,
            encoder=encoder,
            ablate=ablate,
            shortlist=shortlist,
        )
        super().__init__(tagset, vocab, lexicon, architecture)

    def _make_scorer(self, config: ModelConfig) -> CRFScorer:
        return RecurrentScorer(config) if config.architecture.rnn_dim else BasicScorer(config)

    def lattice(self, batch: Batch) -> Lattice:
        emissions, transitions = self.scorer(batch)  # which runs the scorer's `forward`
        lattice = Lattice(emissions.double(), transitions.double(), batch.offsets)
        return self.adjusted(lattice, batch)  # by your subclass, if it has a bonus

    def objective(self, batch: Batch, share: float) -> Tensor:
        """Return the conditional log-likelihood (equation 34), summing over any missing tags.

        Every step of SGD calls this. `share` is the batch's share of the corpus, by which to
        multiply any term that belongs to the corpus as a whole.
        """
        lattice = self.working_lattice(batch)  # `lattice`, unless there are hundreds of tags
        log_probs = self.sentence_log_probs(batch, lattice)
        total = total_of_possible(log_probs, remedy="rule out none of their tags")
        total = total - share * self.training_penalty()  # which only a subclass has
        if self.scorer.training:  # the handout's CRFs add 0 here
            total = total + self.scorer.auxiliary_objective(lattice, batch)
        return total

    def run_sgd(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        """Climb the objective. `SGD.step`, in tagger/training/sgd.py, is one update."""
        optimizer, chunk_tokens = self.scorer.make_optimizer(plan), self.scorer.chunk_tokens()
        sgd = SGD(self.as_module(), plan, optimizer, chunk_tokens=chunk_tokens, conditional=True)
        sgd.run(self.objective, data, monitor)

    def optimise(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        useful = self.scorer.sentences_to_draw(data, plan)
        if len(useful) < len(data):
            log.info(
                f"skipping {len(data) - len(useful)} untagged sentences: the probabilities of all "
                "their taggings add up to 1 whatever the parameters, so they give a CRF no gradient"
            )
        self.run_sgd(data.select(useful), plan, monitor)


def __getattr__(name: str) -> object:
    """Earlier releases had `EncoderScorer` here."""
    from tagger.scorers.moved import find_moved

    return find_moved("crf", name)
