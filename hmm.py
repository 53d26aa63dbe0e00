"""The hidden Markov model: p(tags, words) as a product of transitions and emissions (equation 1).

The parameters give two tables, A and B. The tables give a lattice, and `trellis` does the rest.
What the handout leaves open, such as how to smooth, is up to the model's `recipe`.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
import torch
from torch import Tensor, nn

import trellis
from corpus import TaggedCorpus, Tagset, Vocab
from tagger.batch import Batch
from tagger.errors import log
from tagger.inference.lattice import Lattice
from tagger.layers.config import ModelConfig
from tagger.layers.matrices import Matrices, Tables, editable
from tagger.layers.tables import TagScores, WordScores
from tagger.model import Model, observed_scores
from tagger.scorers import design
from tagger.scorers.awesome_hmm import DICTIONARY_CUTOFF, MIN_TAGS_TO_PRUNE  # noqa: F401
from tagger.scorers.smoothed_hmm import RAW_WEIGHT, SmoothedHMM  # noqa: F401
from tagger.settings import Plan, Smoothing
from tagger.training.optimizer import Optimizer
from tagger.training.sgd import SGD
from tagger.training.smoothing import count_transitions, pooled
from tagger.training.stopping import Monitor


class Parameters(nn.Module):
    """Free real numbers, of which softmax makes probabilities.

    With k tags and V words, log A is (k + 1, k + 1): the last row is BOS and the last column EOS.
    log B is (V, k), the handout's B turned over, so that a word's scores lie together.
    """

    log_frequencies: Tensor

    def __init__(self, blueprint: ModelConfig) -> None:
        super().__init__()
        self.transitions = TagScores(blueprint, torch.float64)  # W^A
        self.emissions = WordScores(blueprint, blueprint.num_tags, torch.float64)  # Θ and E
        frequencies = torch.from_numpy(blueprint.word_counts.word_probabilities())  # p̂(w)
        self.register_buffer("log_frequencies", frequencies.log()[:, None], persistent=False)

    def forward(self) -> Tables:
        """Return log A and log B."""
        w_a = self.transitions()
        w_b: Tensor = self.emissions.theta  # with one-hot words, W^B is Θ itself
        if self.emissions.lexicon is not None:
            w_b = self.emissions.vectors() @ w_b  # equations 17 and 18: θ_t · w
            w_b = w_b + self.log_frequencies  # equation 19
        return w_a.log_softmax(-1), w_b.log_softmax(0)  # equation 15, in logs (equation 25)

    @torch.no_grad()
    def assign(self, log_a: Tensor, log_b: Tensor) -> None:
        """Take on these tables. A B that comes from a lexicon is not free, and is left alone."""
        self.transitions.assign(log_a)
        if self.emissions.lexicon is None:
            self.emissions.theta.copy_(log_b)


class HiddenMarkovModel(Model):
    conditional = False
    scorer: Parameters
    recipe: SmoothedHMM

    def __init__(
        self,
        tagset: Tagset,
        vocab: Vocab,
        lexicon: Tensor | None = None,
        unigram: bool = False,
        *,
        order: int | None = None,
        awesome: bool = False,
        tag_dim: int = 0,
        fine_tune: bool = False,
        ablate: Sequence[str] = (),
        shortlist: bool | None = None,
    ) -> None:
        choices = unigram, order, awesome, 0, tag_dim, fine_tune, None, ablate, shortlist
        super().__init__(tagset, vocab, lexicon, design("hmm", len(tagset) - 2, *choices))

    def _make_scorer(self, blueprint: ModelConfig) -> Parameters:
        self.matrices = Matrices(parameters := Parameters(blueprint))
        return parameters

    # A and B as probabilities. They may be assigned or edited, and their rows are then normalised.

    A = editable("A")  # p(t | s) at [s, t]
    B = editable("B")  # p(w | t) at [t, w]

    def updateAB(self) -> None:
        """Make A, B and the parameters agree. Whatever needs them does this itself."""
        self.matrices.absorb_edits()

    # The lattice

    def lattice(self, batch: Batch, tables: Tables | None = None) -> Lattice:
        """Each token is scored by its word's row of log B, and each step by log A (equation 2)."""
        log_a, log_b = tables or self.matrices.logs()
        return Lattice(self.recipe.look_up(batch, log_b), log_a[None], batch.offsets)

    # The objective

    def objective(self, plan: Plan, prior: Tables, batch: Batch, share: float) -> Tensor:
        """Return these sentences' log-likelihood (equation 13), summing over any missing tags.

        Smoothing pretends to have seen the counts in `prior` too. The batch gets its `share`.
        """
        tables = self.scorer()
        total = share * log_likelihood_of_counts(prior, tables)
        for part, weight in batch.by_supervision(plan.raw_weight):
            lattice = self.lattice(part, tables)
            total = total + weight * self.log_likelihood(lattice, part.tags, plan)
        return total

    def log_likelihood(self, lattice: Lattice, tags: np.ndarray, plan: Plan) -> Tensor:
        """Return the total of log p(words, given tags) over the lattice's sentences."""
        lattice = self.pruned(lattice, tags)
        if plan.method == "mcem" and torch.is_grad_enabled():  # guess the tags (section B.4)
            with torch.no_grad():
                tags = trellis.sample(lattice.restricted(tags)).cpu().numpy()
        return _total_of_possible(observed_scores(lattice, tags))

    # SGD

    def run_sgd(
        self, data: Batch, plan: Plan, prior: Tables, monitor: Monitor, steps: Optimizer | None
    ) -> None:
        """Climb the objective less `plan.reg` times the squared parameters (equation 14).

        Each step remakes A and B, and back-propagates from a few sentences (section B.3).
        With a large B, natural steps have a shortcut: tagger/training/stepwise.py.
        """
        SGD(self, partial(self.objective, plan, prior), plan, steps).run(data, monitor)

    # EM

    @torch.no_grad()
    def run_em(self, data: Batch, plan: Plan, prior: Tables, monitor: Monitor) -> None:
        """Take turns at counting and normalising (section B.5)."""
        for done in range(plan.rounds + 1):
            counts, log_likelihood = self.expected_counts(data, plan)
            log_likelihood += float(log_likelihood_of_counts(prior, self.matrices.logs()))
            if not monitor.evaluate(done, log_likelihood) or done == plan.rounds:
                return
            self.maximise(counts, prior)

    @torch.no_grad()
    def expected_counts(self, data: Batch, plan: Plan) -> tuple[Tables, float]:
        """The E step. Return the counts for A and B, and the log-likelihood."""
        a, b = (torch.zeros_like(table) for table in self.matrices.logs())
        log_likelihood = 0.0
        for part, weight in data.by_supervision(plan.raw_weight):
            for chunk, lattice in self.lattices(part):
                lattice = self.pruned(lattice, chunk.tags)
                if chunk.all_tagged:
                    totals, found = lattice.path_scores(chunk.tags), self.count(chunk)
                elif plan.method == "viterbi-em":  # the best tagging stands in for them all
                    tags, totals = trellis.viterbi(lattice.restricted(chunk.tags))
                    possible = np.flatnonzero((totals != -inf).cpu().numpy())
                    found = self.count(replace(chunk, tags=tags.cpu().numpy()).select(possible))
                else:  # every tagging counts, as much as it is probable (Algorithm 4)
                    totals, emitted, moves = trellis.expected_counts(lattice.restricted(chunk.tags))
                    found = moves[0], self.recipe.sum_by_word(chunk, emitted)
                a.add_(found[0], alpha=weight)
                b.add_(found[1], alpha=weight)
                log_likelihood += weight * float(_total_of_possible(totals))
        return (a, b), log_likelihood

    def count(self, batch: Batch) -> Tables:
        """Count the transitions and emissions whose tags are given."""
        a = count_transitions(batch, self.word_counts.num_tags, self.architecture.order)
        return self.recipe.as_tables(a, self.word_counts.tally(batch))

    @torch.no_grad()
    def maximise(self, counts: Tables, prior: Tables) -> None:
        """The M step: ratios of counts maximise equation 16. A row with none stays as it was."""
        a, b = counts[0] + prior[0], counts[1] + prior[1]
        a = a if self.architecture.order else pooled(a)  # a unigram model has one row for all
        log_a, log_b = self.matrices.logs()
        self.scorer.assign(_normalised(a, -1, log_a), _normalised(b, 0, log_b))

    def start(
        self, corpus: TaggedCorpus, init: str = "counts", smoothing: Smoothing | None = None
    ) -> None:
        """Start from one M step on the given tags (section B.2), or stay "random".

        Later training keeps to the same smoothing.
        """
        data = self._take_on(corpus)
        self.smoothing = smoothing or self.recipe.smoothing
        if init == "counts":
            self.smoothing = smoothing or Smoothing()
            self.recipe.count_and_normalise(data, self.smoothing)


def _normalised(counts: Tensor, axis: int, otherwise: Tensor) -> Tensor:
    totals = counts.sum(axis, keepdim=True)
    return torch.where(totals > 0, (counts / totals).log(), otherwise)


def log_likelihood_of_counts(counts: Tables, tables: Tables) -> Tensor:
    """Return Σ count · log p over both tables, leaving out the cells of probability 0."""
    a, b = (c.flatten() @ t.masked_fill(t == -inf, 0).flatten() for c, t in zip(counts, tables))
    return a + b


def _total_of_possible(log_probs: Tensor) -> Tensor:
    impossible = log_probs == -inf
    if impossible.any():
        log.warning(
            "some training sentences have probability 0, and are left out of the objective; "
            "to learn from them, use --method em with a --lambda above 0"
        )
    return log_probs.masked_fill(impossible, 0).sum()
