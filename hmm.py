"""The hidden Markov model: p(tags, words) as a product of transitions and emissions (equation 1).

The parameters give two tables, A and B. The tables give a lattice, and trellis.py does the rest.
This file goes on in the handout's order: the softmax, the lattice, the objective, SGD and EM.
After those, `start` sets the parameters from counts, and `optimise` chooses between SGD and EM.

What a CRF does in the same way is in the base class, `Model` in tagger/model.py:

    log_forward       runs Algorithm 1, `log_partition` in trellis.py, on one sentence's lattice
    viterbi_tagging   runs Algorithm 2, `viterbi` in trellis.py, on it
    train             counts the corpus, calls `optimise` below, and keeps the best parameters
    A, B, updateAB    show the tables as probabilities, which you may edit

What the handout leaves open, such as how to smooth, is in tagger/scorers/hmm_tables.py.
To improve on this model, write a subclass, as step 11 of INSTRUCTIONS.md does.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
import torch
from torch import Tensor

from tagger.model import Model
import trellis
from corpus import TaggedCorpus, Tagset, Vocab, without_boundaries
from tagger.batch import Batch
from tagger.inference.lattice import Lattice
from tagger.layers.config import ModelConfig
from tagger.layers.tables import Tables, TagScores, WordScores
from tagger.scorers.base import Scorer
from tagger.scorers.hmm_base import CountScorer
from tagger.scorers.hmm_tables import TableScorer
from tagger.scorers.kinds import choose_architecture
from tagger.settings import Plan, Smoothing
from tagger.subclassing.by_sentence import counts_by_gradient
from tagger.training import em
from tagger.training.optimizer import Optimizer
from tagger.training.sgd import SGD, total_of_possible
from tagger.training.smoothing import count_transitions, pooled
from tagger.training.stopping import Monitor


class Parameters(TableScorer):
    """Free real numbers, of which softmax makes probabilities.

    With k tags and V words, log A is (k + 1, k + 1): the last row is BOS and the last column EOS.
    log B is (V, k), the handout's B turned over, so that a word's scores lie together.
    """

    log_frequencies: Tensor

    def __init__(self, blueprint: ModelConfig) -> None:
        """`blueprint` has the tags, the words' counts and any lexicon."""
        super().__init__(blueprint)
        self.transitions = TagScores(blueprint, torch.float64)  # W^A
        self.emissions = WordScores(blueprint, blueprint.num_tags, torch.float64)  # Θ and E
        frequencies = torch.from_numpy(self.word_counts.word_probabilities())  # p̂(w)
        self.register_buffer("log_frequencies", frequencies.log()[:, None], persistent=False)

    def forward(self) -> Tables:
        """Return log A and log B. `tables()` gives the same, from a cache between updates."""
        w_a = self.transitions()
        w_b: Tensor = self.emissions.theta  # with one-hot words, W^B is Θ itself
        if self.emissions.lexicon is not None:
            w_b = self.emissions.vectors() @ w_b  # equations 17 and 18: θ_t · w
            w_b = w_b + self.log_frequencies  # equation 19
        # Equation 15, in logs (equation 25).
        return Tables(w_a.log_softmax(-1), w_b.log_softmax(0))

    @torch.no_grad()
    def assign(self, log_a: Tensor, log_b: Tensor) -> None:
        """Take on these tables. A B that comes from a lexicon is not free, and is left alone."""
        self.transitions.assign(log_a)
        if self.emissions.lexicon is None:
            self.emissions.theta.copy_(log_b)


class HiddenMarkovModel(Model):
    conditional = False
    scorer: Parameters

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
        architecture = choose_architecture(
            "hmm",
            len(without_boundaries(tagset)),
            order=0 if unigram else order,
            awesome=awesome,
            tag_dim=tag_dim,
            fine_tune=fine_tune,
            ablate=ablate,
            shortlist=shortlist,
        )
        super().__init__(tagset, vocab, lexicon, architecture)

    def _make_scorer(self, config: ModelConfig) -> Parameters:
        return Parameters(config)

    # The lattice

    def lattice(self, batch: Batch, tables: Tables | None = None) -> Lattice:
        """Each token is scored by its word's row of log B, and each step by log A (equation 2)."""
        log_a, log_b = tables or self.scorer.tables()
        lattice = Lattice(self.scorer.look_up(batch, log_b), log_a[None], batch.offsets)
        return self.adjusted(lattice, batch)  # by your subclass, if it has a bonus

    # The objective

    def objective(self, plan: Plan, prior: Tables, batch: Batch, share: float) -> Tensor:
        """Return these sentences' log-likelihood (equation 13), summing over any missing tags.

        Every step of SGD calls this. Smoothing pretends to have seen the counts in `prior` too,
        of which the batch gets its `share`.
        """
        tables = self.scorer()  # which runs `Parameters.forward`: the softmax, afresh
        total = share * (log_likelihood_of_counts(prior, tables) - self.training_penalty())
        for part, weight in batch.by_supervision(plan.raw_weight):
            if self.has_own_log_prob():  # a subclass's, which takes one sentence at a time
                log_likelihood = _total_of_possible(self.log_probs_by_sentence(part))
            else:
                log_likelihood = self.log_likelihood(self.lattice(part, tables), part.tags, plan)
            total = total + weight * log_likelihood
        return total

    def log_likelihood(self, lattice: Lattice, tags: np.ndarray, plan: Plan) -> Tensor:
        """Return the total of log p(words, given tags) over the lattice's sentences."""
        lattice = self.pruned(lattice, tags)  # only an awesome HMM prunes anything
        if plan.method == "mcem" and torch.is_grad_enabled():  # guess the tags (section B.4)
            with torch.no_grad():
                tags = trellis.sample(lattice.restricted(tags)).cpu().numpy()
        return _total_of_possible(trellis.observed_scores(lattice, tags))  # Algorithm 1

    # SGD (section B.3)

    def run_sgd(
        self, data: Batch, plan: Plan, prior: Tables, monitor: Monitor, steps: Optimizer | None
    ) -> None:
        """Climb the objective less `plan.reg` times the squared parameters (equation 14).

        `SGD.step`, in tagger/training/sgd.py, is one update: it calls `objective` on a minibatch,
        back-propagates, and has an optimizer move the parameters. That is `steps`, or the plan's.
        """
        chunk_tokens = self.scorer.chunk_tokens()
        sgd = SGD(self.as_module(), plan, steps, chunk_tokens=chunk_tokens, conditional=False)
        sgd.run(partial(self.objective, plan, prior), data, monitor)

    # EM (section B.5)

    @torch.no_grad()
    def run_em(self, data: Batch, plan: Plan, prior: Tables, monitor: Monitor) -> None:
        def e_step() -> tuple[Tables, float]:
            counts, log_likelihood = self.expected_counts(data, plan)
            of_prior = log_likelihood_of_counts(prior, self.scorer.tables())
            return counts, log_likelihood + float(of_prior)

        def m_step(counts: Tables) -> None:
            self.maximise(counts, prior)

        em.run_em(e_step, m_step, plan.rounds, monitor.evaluate)

    @torch.no_grad()
    def expected_counts(self, data: Batch, plan: Plan) -> tuple[Tables, float]:
        """The E step. Return the counts for A and B, and the log-likelihood."""
        counts = Tables(*map(torch.zeros_like, self.scorer.tables()))
        log_likelihood = 0.0
        for part, weight in data.by_supervision(plan.raw_weight):
            for chunk, lattice in self.lattices(part):
                found, log_probs = self._counts_in(chunk, self.pruned(lattice, chunk.tags), plan)
                counts.transitions.add_(found.transitions, alpha=weight)
                counts.emissions.add_(found.emissions, alpha=weight)
                log_likelihood += weight * float(_total_of_possible(log_probs))
        return counts, log_likelihood

    def _counts_in(self, batch: Batch, lattice: Lattice, plan: Plan) -> tuple[Tables, Tensor]:
        """Return these sentences' counts, and each one's log-probability."""
        if plan.method == "viterbi-em" and self.overrides("viterbi_tagging"):
            batch = batch.filled(self.decode(batch, lattice))
        if batch.all_tagged:
            return self.count(batch), self.sentence_log_probs(batch, lattice)
        if plan.method != "viterbi-em" and self.has_own_log_prob():
            return counts_by_gradient(self.log_probs_by_sentence, batch, self.scorer.tables)
        lattice = lattice.restricted(batch.tags)
        if plan.method == "viterbi-em":  # the best tagging stands in for them all
            best = trellis.viterbi(lattice)
            tagged = replace(batch, tags=best.tags.cpu().numpy())
            possible = np.flatnonzero((best.scores != -inf).cpu().numpy())
            return self.count(tagged.select(possible)), best.scores
        # Every tagging counts, as much as it is probable (Algorithm 4).
        expected = trellis.expected_counts(lattice)
        by_word = self.scorer.sum_by_word(batch, expected.emissions)
        return Tables(expected.transitions[0], by_word), expected.log_partition

    def count(self, batch: Batch) -> Tables:
        """Count the transitions and emissions whose tags are given."""
        transitions = count_transitions(batch, self.config.num_tags, self.architecture.order)
        return self.scorer.as_tables(transitions, self.word_counts.tally(batch))

    @torch.no_grad()
    def maximise(self, counts: Tables, prior: Tables) -> None:
        """The M step: ratios of counts maximise equation 16. A row with none stays as it was."""
        a, b = _sum(counts, prior)
        if self.architecture.order == 0:  # a unigram model has one row for all histories
            a = pooled(a)
        old_a, old_b = self.scorer.tables()
        self.scorer.assign(_log_ratios(a, -1, old_a), _log_ratios(b, 0, old_b))

    # Training, from its start

    def start(
        self, corpus: TaggedCorpus, init: str = "counts", smoothing: Smoothing | None = None
    ) -> None:
        """Start from one M step on the given tags (section B.2), or stay "random".

        Later training keeps to the same smoothing.
        """
        self.extend(corpus)
        if init == "counts":
            self.smoothing = smoothing or Smoothing()
            self.count_and_normalise(self.batch_of(corpus), self.smoothing)
        else:
            self.smoothing = smoothing or self.scorer.default_smoothing

    def count_and_normalise(self, data: Batch, smoothing: Smoothing) -> None:
        if isinstance(self.scorer, CountScorer):  # with hundreds of tags there are no whole tables
            self.scorer.count(data)
            return
        counts = self.scorer.with_earlier_counts(self.count(data))
        self.maximise(counts, self.scorer.pseudo_counts(data, smoothing))

    def optimise(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        """Run EM or SGD, as the plan says."""
        if isinstance(self.scorer, CountScorer):
            self.scorer.run_em(data, plan, monitor, self.working_lattice)
            return
        if self.smoothing is None and self.scorer.default_smoothing:  # awesome, and not yet started
            self.smoothing = plan.smoothing or self.scorer.default_smoothing
            self.count_and_normalise(data, self.smoothing)
        self.smoothing = plan.smoothing or self.smoothing
        prior = self.scorer.prior(data, plan)  # smoothing's pseudo-counts
        monitor.smoothing_term = lambda: log_likelihood_of_counts(prior, self.scorer.tables())
        if plan.by_counting:
            self.run_em(data, plan, prior, monitor)
        elif plan.optimizer == "natural":
            self._run_natural_sgd(data, plan, prior, monitor)
        else:
            self.run_sgd(data, plan, prior, monitor, steps=None)

    def _run_natural_sgd(self, data: Batch, plan: Plan, prior: Tables, monitor: Monitor) -> None:
        """SGD that divides each parameter's gradient by its expected count (the natural gradient).

        This is the default after `start`, as plain steps would blur the good counts of rare words.
        """
        counts, _ = self.expected_counts(data, plan)
        optimizer = self.scorer.natural_optimizer(counts, prior, plan.reg)
        # Minibatches come from the sentences that lack tags. The others matter only through their
        # counts, which join the prior, so that every minibatch gets its share of them all.
        drawn = self.scorer.sentences_to_draw(data, plan)
        others = data.select(np.setdiff1d(np.arange(len(data)), drawn))
        prior_and_tagged = _sum(self.count(others), prior)
        self.run_sgd(data.select(drawn), plan, prior_and_tagged, monitor, optimizer)

    def _carry_over(self, old: Scorer, data: Batch) -> None:
        """In further training, any new words and tags start from their smoothed counts."""
        if old.word_counts.pairs.shape != self.word_counts.pairs.shape:
            self.count_and_normalise(data, Smoothing())
        super()._carry_over(old, data)


def _sum(counts: Tables, more: Tables) -> Tables:
    return Tables(*(table + other for table, other in zip(counts, more)))


def log_likelihood_of_counts(counts: Tables, tables: Tables) -> Tensor:
    """Return Σ count · log p over both tables, leaving out the cells of probability 0."""
    of_a, of_b = (
        count.flatten() @ log_p.masked_fill(log_p == -inf, 0).flatten()
        for count, log_p in zip(counts, tables)
    )
    return of_a + of_b


def _log_ratios(counts: Tensor, axis: int, otherwise: Tensor) -> Tensor:
    totals = counts.sum(axis, keepdim=True)
    return torch.where(totals > 0, (counts / totals).log(), otherwise)


def _total_of_possible(log_probs: Tensor) -> Tensor:
    return total_of_possible(log_probs, remedy="use --method em with a --lambda above 0")


def __getattr__(name: str) -> object:
    """Earlier releases had three constants here, such as RAW_WEIGHT."""
    from tagger.scorers.moved import find_moved

    return find_moved("hmm", name)
