"""The awesome HMM for hundreds of tags. Its parameters are counts, of only what was seen."""

from collections.abc import Iterable
from functools import partial
from math import inf
from typing import NamedTuple, NoReturn

import numpy as np
import torch
from torch import Tensor

import trellis
from tagger.batch import UNTAGGED, Batch
from tagger.errors import TaggerError, log
from tagger.features.sparse import SparseCounts
from tagger.features.text_counts import TextCounts, count_ngrams
from tagger.inference.lattice import Lattice
from tagger.inference.ngrams import NGrams
from tagger.inference.shortlist import Rows, Shortlist
from tagger.inference.tag_sets import rechosen
from tagger.layers.config import ModelConfig
from tagger.layers.matrices import Name, show_emissions, show_transitions
from tagger.layers.tables import Tables
from tagger.layers.tag_vectors import membership
from tagger.scorers import memory
from tagger.scorers.base import Choices, Scorer
from tagger.scorers.hmm_base import RAW_WEIGHT, CountScorer, LatticeOf, fitted_to_corpus
from tagger.scorers.many_tags.counts import CountTable
from tagger.scorers.many_tags.emissions import CUTOFF, Emissions
from tagger.scorers.many_tags.guesser import Guesser
from tagger.scorers.many_tags.transitions import PartPairs, estimate
from tagger.settings import Plan, Smoothing
from tagger.system import progress
from tagger.training.em import run_em
from tagger.training.stopping import Monitor

LEAST_POSTERIOR = 0.01  # that counts as having been seen


class _Estimates(NamedTuple):
    transitions: NGrams
    emissions: Emissions


class _Scored(NamedTuple):
    """Some training sentences that lack tags."""

    batch: Batch
    lattice: Lattice
    weight: float


class SparseHMMScorer(CountScorer):
    def __init__(self, config: ModelConfig) -> None:
        super().__init__(config)
        members, places = membership(config), max(1, self.architecture.order) + 1
        self.ngrams = CountTable(*[config.num_tags + 1] * places)
        self.pairs = CountTable(config.num_words, config.num_tags)
        self.by_parts = PartPairs(members)
        self.guesser = Guesser(config, members)
        self._estimated_from: tuple[object, ...] = ()

    def _estimates(self) -> _Estimates:
        """Return the probabilities, worked out anew only if the counts or the smoothing changed."""
        ngrams, pairs, choice = self.ngrams.table, self.pairs.table, self.smoothing or Smoothing()
        source = ngrams, pairs, choice, self.guesser.bias.device
        if source != self._estimated_from:
            transitions = estimate(ngrams, self.by_parts(), self.architecture, choice.transition)
            self._latest = _Estimates(transitions, Emissions(pairs, self.guesser, choice.emission))
            self._estimated_from = source  # last, since another thread may be looking
        return self._latest

    def shortlist(self, batch: Batch) -> Shortlist:
        transitions, emissions = self._estimates()
        lattice = emissions.shortlist(batch, transitions)
        if self.feature_guesser is None:
            return lattice
        informed = lattice.but(rows=self._rows(batch))
        rare = np.flatnonzero(self.feature_guesser.are_rare(batch.words))
        return rechosen(informed, rare, CUTOFF, np.log1p(self.word_counts.tag_counts))

    def _rows(self, batch: Batch) -> Rows:
        """Return what scores some tokens for every tag, by their words and any features."""
        of_words = partial(self._estimates().emissions.rows, batch)
        if self.feature_guesser is None:
            return of_words
        evidence = self.feature_guesser.evidence(batch)
        return lambda tokens: of_words(tokens) + evidence(tokens).cpu()

    def spelling_scores(self, words: np.ndarray) -> Tensor:
        vectors = self.guesser.vectors(self.guesser.words.vocabulary.take(words))
        return self.guesser(vectors, self.guesser.tags())

    # Whole tables, for those who ask to see them. Training and tagging never do.

    def tables(self) -> Tables:
        """log B is left empty, since `look_up` works out the rows that it needs."""
        memory.check_whole_table(self.architecture, self.config.num_tags)
        transitions = self._estimates().transitions
        every_tag = np.arange(self.config.num_tags + 1)[None]
        log_a = transitions.scores(*[every_tag] * (transitions.order + 1))[0]
        return Tables(log_a, torch.empty(0))

    def look_up(self, batch: Batch, log_b: Tensor) -> Tensor:
        return self._rows(batch)(np.arange(len(batch.words)))

    def differentiable_matrix(self, name: Name) -> Tensor:
        if name == "A":
            return show_transitions(self.tables().transitions)
        words = np.arange(self.config.num_words)
        vocabulary = Batch(words, np.full(len(words), UNTAGGED), np.array([0, len(words)]))
        return show_emissions(self._estimates().emissions.rows(vocabulary, words))

    def set_matrix(self, name: Name, values: object) -> NoReturn:
        raise TaggerError(f"{name} follows from counts; to set it, build with shortlist=False")

    # Counting. The larger of two counts stands, so that counting a corpus again changes nothing.

    def count(self, data: Batch) -> None:
        before = self.ngrams.table
        self._merge_counts(data, before, self.pairs.table)
        if self.ngrams.table is not before:
            self.by_parts.fit(self.ngrams.table)

    def start_from(self, text: TextCounts) -> None:
        """Take in what an HMM with whole tables has counted."""
        self.ngrams.assign(text.ngrams)
        self.pairs.assign(text.pairs.merged(self.word_counts.weighted, np.maximum))
        self.by_parts.fit(self.ngrams.table)

    def carry_over(self, old: Scorer, data: Batch) -> None:
        assert isinstance(old, SparseHMMScorer)
        self._merge_counts(data, old.ngrams.table, old.pairs.table)
        self.by_parts.fit(self.ngrams.table)
        self.fit_features(data, old)

    def _merge_counts(self, data: Batch, ngrams: SparseCounts, pairs: SparseCounts) -> None:
        found = count_ngrams(data, self.config.num_tags, self.architecture.order)
        if self.earlier:
            found = found.merged(self.earlier.ngrams)
        self.ngrams.assign(found.merged(ngrams, np.maximum))
        self.pairs.assign(self._given_pairs(data).merged(pairs, np.maximum))

    def _given_pairs(self, data: Batch) -> SparseCounts:
        found = self.word_counts.count_pairs(data)
        if self.earlier:
            found = found.merged(self.earlier.pairs)
        return found.merged(self.word_counts.weighted, np.maximum)

    # EM

    def default_plan(self) -> Plan:
        return Plan("em", raw_weight=RAW_WEIGHT, rounds=3, patience=1)

    def plan(self, data: Batch, asked: Choices, trained: bool) -> Plan:
        plan = self.default_plan().but(**asked)
        if not plan.by_counting:
            log.warning(
                f"ignoring --method {plan.method}: with {self.config.num_tags:,} tags the "
                "awesome HMM holds counts, which EM trains"
            )
            plan = plan.but(method="em")
        return fitted_to_corpus(plan, data)

    @torch.no_grad()
    def run_em(
        self, data: Batch, plan: Plan, monitor: Monitor, lattice_of: LatticeOf | None = None
    ) -> None:
        """Run EM on the emissions. The transitions stay as the given tags have them."""
        self.smoothing = plan.smoothing or self.smoothing or Smoothing()
        self.count(data)

        def e_step() -> tuple[Iterable[SparseCounts], float]:
            unfinished, log_likelihood = self._score(data, plan, lattice_of or self.shortlist)
            # The counts cost more than the likelihood, so they wait until an M step reads them.
            return (self._expected(scored, plan) for scored in unfinished), log_likelihood

        def m_step(expected: Iterable[SparseCounts]) -> None:
            if data.all_tagged:
                return
            counts = self._given_pairs(data)
            for more in expected:
                counts = counts.merged(more)
            self.pairs.assign(counts)

        run_em(e_step, m_step, plan.rounds, monitor.evaluate)

    def _score(self, data: Batch, plan: Plan, lattice_of: LatticeOf) -> tuple[list[_Scored], float]:
        """Return the lattices of the sentences that lack tags, and the log-likelihood of all."""
        unfinished, log_likelihood = [], 0.0
        for part, weight in data.by_supervision(plan.raw_weight):
            chunks = part.chunks(memory.chunk_tokens(self.config))
            for chunk in progress.logged(chunks, len(part), "scoring"):
                lattice = lattice_of(chunk).including(chunk.tags)
                totals = trellis.observed_scores(lattice, chunk.tags)
                log_likelihood += weight * float(totals[totals != -inf].sum())
                if not chunk.all_tagged:
                    unfinished.append(_Scored(chunk, lattice, weight))
        return unfinished, log_likelihood

    def _expected(self, scored: _Scored, plan: Plan) -> SparseCounts:
        """Return the expected counts of the tokens that have no tag."""
        lattice = scored.lattice.restricted(scored.batch.tags)
        if plan.method == "viterbi-em":  # the best tagging stands in for them all
            lattice = lattice.restricted(trellis.viterbi(lattice).tags.cpu().numpy())
        posteriors = trellis.marginals(lattice).numpy()
        words = self.word_counts.rows(scored.batch.words)
        wanted = (scored.batch.tags == UNTAGGED) & (words < self.config.num_words)
        tokens, slots = np.nonzero((posteriors > LEAST_POSTERIOR) & wanted[:, None])
        tags = lattice.tags_of_columns()[tokens, slots]
        counts = scored.weight * posteriors[tokens, slots]
        return SparseCounts.tally(self.pairs.table.shape, words[tokens], tags, weights=counts)
