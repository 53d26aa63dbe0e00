"""The hidden Markov model: p(tags, words) as a product of transitions and emissions (equation 1).

The parameters give two tables, A and B. The tables give a lattice, and `trellis` does the rest.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import ceil, inf, log
from typing import Any

import numpy as np
import torch
from torch import Tensor

import trellis
from corpus import Tag, TaggedCorpus, Word
from integerize import Integerizer
from model import Model, observed_scores
from tagger import memory
from tagger.batch import UNTAGGED, Batch
from tagger.features.blueprint import Blueprint, inherit
from tagger.features.distributions import Distributions, Tables
from tagger.inference.lattice import Lattice
from tagger.reports.parameters import format_matrices
from tagger.settings import Architecture, Plan, Smoothing
from tagger.training.sgd import SGD
from tagger.training.stopping import Monitor

logger = logging.getLogger(__name__)

RAW_WEIGHT = 0.1  # untagged text would otherwise pull the tags away from their meanings
DICTIONARY_CUTOFF = log(1e-4)  # a word's tag is dropped if this much less likely than its best
MIN_TAGS_TO_PRUNE = 7


class HiddenMarkovModel(Model):
    conditional = False
    scorer: Distributions
    _start: tuple[Any, ...] = ()  # the data that `start` saw, and its result

    def __init__(
        self,
        tagset: Integerizer[Tag],
        vocab: Integerizer[Word],
        lexicon: Tensor | None = None,
        unigram: bool = False,
        *,
        order: int | None = None,
        awesome: bool = False,
        tag_dim: int = 0,
        fine_tune: bool = False,
        ablate: Sequence[str] = (),
    ) -> None:
        if awesome and lexicon is not None:
            logger.warning(
                "the awesome HMM describes words by their spelling, so it has no lexicon"
            )
            lexicon = None
        order = 0 if unigram else (2 if awesome else 1) if order is None else order
        architecture = Architecture("hmm", order, awesome, 0, tag_dim, fine_tune, None, (*ablate,))
        super().__init__(tagset, vocab, lexicon, architecture)

    def _make_scorer(self, blueprint: Blueprint) -> Distributions:
        return Distributions(blueprint)

    # From parameters to scores

    def lattice(self, batch: Batch) -> Lattice:
        self.updateAB()
        return self._lattice(batch, self.scorer.tables())

    def _lattice(self, batch: Batch, tables: Tables) -> Lattice:
        log_a, log_b = tables
        return Lattice(self.scorer.look_up(batch, log_b), log_a[None], batch.offsets)

    def pruned(self, lattice: Lattice, tags: np.ndarray | None = None) -> Lattice:
        """Apply the tag dictionary: keep a word's tags whose p(t) p(w | t) is near the best."""
        if not self.architecture.has("dictionary") or lattice.num_tags < MIN_TAGS_TO_PRUNE:
            return lattice
        joint = lattice.emissions.detach() + lattice.tensor(np.log(self.census.tag_counts + 1.0))
        hopeless = joint < joint.amax(1, keepdim=True) + DICTIONARY_CUTOFF
        if tags is not None:
            hopeless &= lattice.tensor(tags == UNTAGGED)[:, None]
        return lattice.without(hopeless)

    def shares(self, lattice: Lattice, tags: np.ndarray) -> Tensor:
        """The sum of α at position j is the probability of all that is observed up to j."""
        if (tags != UNTAGGED).all():
            return lattice.arc_scores(tags)
        return lattice.increments(*trellis.prefix_totals(lattice.restricted(tags)))

    # The tables, as the course shows them

    @property
    def A(self) -> Tensor:
        """p(t | s) at [s, t]. It may be assigned, or edited in place; rows are then normalised."""
        return self.scorer.A.get(self.scorer.stamp())

    @A.setter
    def A(self, matrix: Tensor) -> None:
        self.scorer.A.set(matrix, self.scorer.stamp())

    @property
    def B(self) -> Tensor:
        """p(w | t) at [t, w], which may be changed in the same ways."""
        return self.scorer.B.get(self.scorer.stamp())

    @B.setter
    def B(self, matrix: Tensor) -> None:
        self.scorer.B.set(matrix, self.scorer.stamp())

    def updateAB(self) -> None:
        """Make A, B and the parameters agree. Whatever needs them does this itself."""
        self.scorer.absorb_edits()

    def format_parameters(self) -> str:
        self.updateAB()
        return format_matrices(self.A.cpu().numpy(), self.B.cpu().numpy(), self.tagset, self.vocab)

    def __reduce__(self) -> Any:
        self.updateAB()
        return super().__reduce__()

    # Training

    @property
    def _is_tabular(self) -> bool:
        """Is the model just smoothed counts, with a parameter for each probability?"""
        free = self.blueprint.lexicon is None and not self.architecture.tag_dim
        return free and self.smoothing is not None

    def default_plan(self) -> Plan:
        if self.architecture.awesome and not self.architecture.tag_dim:
            return Plan(method="em", lr=0.5, raw_weight=RAW_WEIGHT, rounds=3, patience=1)
        if self._is_tabular:
            return Plan(lr=0.5, patience=2)
        return Plan(lr=0.1 if self.blueprint.lexicon is None else 0.02, batch_size=64)

    def extend(self, corpus: TaggedCorpus, lexicon: Tensor | None = None) -> None:
        self.updateAB()
        super().extend(corpus, lexicon)

    @torch.no_grad()
    def _carry_over(self, old: Distributions, data: Batch) -> None:
        """New words and tags start from their smoothed counts. The old keep their parameters."""
        if self.scorer.size != old.size:
            self._estimate(data, Smoothing())
            old.assign(*old())  # puts the old scores on the same scale
        inherit(self.scorer.transitions, old.transitions)
        inherit(self.scorer.emissions, old.emissions)
        if self.scorer.guesser:
            self.scorer.guesser.fit()

    def start(
        self, corpus: TaggedCorpus, init: str = "counts", smoothing: Smoothing | None = None
    ) -> None:
        """Start from the smoothed counts of the given tags (section B.1), or stay "random".

        Later training keeps to the same smoothing.
        """
        self.extend(corpus)
        data = corpus.batch(self.vocab, self.tagset)
        self.smoothing = smoothing
        if init == "counts" or self.architecture.awesome:
            self.smoothing = smoothing or Smoothing()
        if init == "counts":
            self._estimate(data, self.smoothing or Smoothing())
            self._start = data, self.scorer.stamp()

    def _estimate(self, data: Batch, smoothing: Smoothing) -> None:
        self.scorer.maximise(self.scorer.count(data), self.scorer.pseudo_counts(data, smoothing))

    def _fit(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        if self.architecture.awesome and self.smoothing is None:  # it has not been started
            self.smoothing = plan.smoothing or Smoothing()
            self._estimate(data, self.smoothing)
        self.smoothing = plan.smoothing or self.smoothing
        if plan.raw_weight is None:
            mixed = plan.method in ("sgd", "mcem") and (data.tags != UNTAGGED).any()
            plan = plan.but(raw_weight=RAW_WEIGHT if mixed else 1.0)
        prior = self.scorer.prior(data, self.smoothing, plan)
        if plan.method in ("em", "viterbi-em"):
            self._run_em(data, plan, prior, monitor)
            return
        untouched = self._start and self._start[0] is data and self._start[1] == self.scorer.stamp()
        if untouched and self._is_tabular and data.all_tagged and not plan.has_fixed_length:
            logger.info("every word is tagged, so the smoothed counts are already the optimum")
            plan = plan.but(iterations=0)
        self._run_sgd(data, plan, prior, monitor)

    def _run_sgd(self, data: Batch, plan: Plan, prior: Tables, monitor: Monitor) -> None:
        size, optimizer = data.weighted_size(plan.raw_weight), None
        if self._is_tabular:
            a, b = self.expected_counts(data, plan)[0]
            optimizer = self.scorer.natural_gradient((a + prior[0], b + prior[1]), plan.reg)
            # Tagged sentences matter only through their counts. Those give an exact gradient at
            # every step, where minibatches of them would add noise and nothing else.
            tagged = data.tags_per_sentence() == data.lengths
            if not tagged.all():
                a, b = self.scorer.count(data.select(np.flatnonzero(tagged)))
                prior, data = (a + prior[0], b + prior[1]), data.select(np.flatnonzero(~tagged))
        objective = partial(self._objective, plan, prior)

        @torch.no_grad()
        def measure() -> float:
            chunks = data.chunks(memory.chunk_tokens(self.blueprint))
            return -sum(next(objective(c, len(c) / len(data))).item() for c in chunks) / size

        centre = [p.detach().clone() for p in self.parameters()] if self.smoothing else None
        SGD(self.scorer, objective, plan, centre, optimizer).run(data, monitor, measure)

    def _objective(self, plan: Plan, prior: Tables, batch: Batch, share: float) -> Iterator[Tensor]:
        """Yield the log-likelihood (equation 13), plus this batch's share of the smoothing."""
        tables = self.scorer.tables()
        total = share * log_likelihood_of_counts(prior, tables)
        for part, weight in batch.by_supervision(plan.raw_weight):
            lattice, tags = self.pruned(self._lattice(part, tables), part.tags), part.tags
            if plan.method == "mcem" and torch.is_grad_enabled():  # section B.4
                with torch.no_grad():
                    tags = trellis.sample(lattice.restricted(tags)).cpu().numpy()
            total = total + weight * _total_of_possible(observed_scores(lattice, tags))
        yield total

    @torch.no_grad()
    def _run_em(self, data: Batch, plan: Plan, prior: Tables, monitor: Monitor) -> None:
        """Take turns at counting and normalising (section B.5)."""
        passes = plan.rounds if plan.iterations is None else plan.iterations
        if plan.max_sentences is not None:
            passes = min(passes, ceil(plan.max_sentences / len(data)))
        if data.all_tagged and plan.iterations is None:  # then the counts never change
            passes, monitor.keep_last = min(passes, 1), True
        for done in range(passes + 1):
            expected, log_likelihood = self.expected_counts(data, plan)
            log_likelihood += float(log_likelihood_of_counts(prior, self.scorer.tables()))
            objective = -log_likelihood / data.weighted_size(plan.raw_weight)
            if not monitor.evaluate(done, objective) or done == passes:
                return
            self.scorer.maximise(expected, prior)

    @torch.no_grad()
    def expected_counts(self, data: Batch, plan: Plan) -> tuple[Tables, float]:
        """The E step (equation 16). Return the counts for A and B, and the log-likelihood."""
        a, b = (torch.zeros_like(table) for table in self.scorer.tables())
        log_likelihood = 0.0
        for part, weight in data.by_supervision(plan.raw_weight):
            for chunk, lattice in self.lattices(part):
                lattice = self.pruned(lattice, chunk.tags)
                if chunk.all_tagged:
                    totals, found = lattice.path_scores(chunk.tags), self.scorer.count(chunk)
                elif plan.method == "viterbi-em":  # the best tagging stands in for them all
                    tags, totals = trellis.viterbi(lattice.restricted(chunk.tags))
                    possible = np.flatnonzero((totals != -inf).cpu().numpy())
                    best = replace(chunk, tags=tags.cpu().numpy()).select(possible)
                    found = self.scorer.count(best)
                else:
                    totals, emitted, moves = trellis.expected_counts(lattice.restricted(chunk.tags))
                    found = moves[0], self.scorer.sum_by_word(chunk, emitted)
                a.add_(found[0], alpha=weight)
                b.add_(found[1], alpha=weight)
                log_likelihood += weight * float(_total_of_possible(totals))
        return (a, b), log_likelihood


def log_likelihood_of_counts(counts: Tables, tables: Tables) -> Tensor:
    """Return Σ count · log p over both tables, leaving out the cells of probability 0."""
    a, b = (c.flatten() @ t.masked_fill(t == -inf, 0).flatten() for c, t in zip(counts, tables))
    return a + b


def _total_of_possible(log_probs: Tensor) -> Tensor:
    impossible = log_probs == -inf
    if impossible.any():
        logger.warning(
            "some training sentences have probability 0, and are left out of the objective; "
            "to learn from them, use --method em with a --lambda above 0"
        )
    return log_probs.masked_fill(impossible, 0).sum()
