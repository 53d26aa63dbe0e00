"""The awesome HMM for hundreds of tags. Its parameters are counts, of only what was seen."""

from math import inf
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tagger.batch import UNTAGGED, Batch
from tagger.errors import log
from tagger.features.sparse import SparseCounts
from tagger.inference.ngrams import NGrams
from tagger.inference.shortlist import Shortlist
from tagger.layers.config import ModelConfig
from tagger.scorers.many_tags.counts import Counts
from tagger.scorers.many_tags.emissions import Emissions
from tagger.scorers.many_tags.transitions import count_ngrams, estimate
from tagger.scorers.many_tags.whole_tables import WholeTables
from tagger.scorers.smoothed_hmm import RAW_WEIGHT, SmoothedHMM
from tagger.settings import Plan, Smoothing
from tagger.training.stopping import Monitor

LEAST_POSTERIOR = 0.01  # that counts as having been seen


class ManyTagHMM(SmoothedHMM):
    order, scorer, takes_lexicon, smoothing = 2, Counts, False, Smoothing()

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.counts: Counts = model.scorer
        self._source: tuple[object, ...] = ()
        model.matrices = WholeTables(self)

    def tables(self) -> tuple[NGrams, Emissions]:
        """Return the probabilities, worked out anew only if the counts or the smoothing changed."""
        counts, choice = self.counts, self.model.smoothing or Smoothing()
        source = counts.ngrams.table, counts.pairs.table, choice, self.model.device
        if source != self._source:
            kind = self.architecture
            moves = estimate(counts.ngrams.table, counts.by_parts(), kind, choice.transition)
            self._tables = moves, Emissions(counts.pairs.table, counts.guesser, choice.emission)
            self._source = source
        return self._tables

    def lattice(self, batch: Batch) -> Shortlist:
        moves, emissions = self.tables()
        return emissions.shortlist(batch, moves)

    def look_up(self, batch: Batch, log_b: Tensor) -> Tensor:
        return self.tables()[1].rows(batch, np.arange(len(batch.words)))

    def carry_over(self, old: ModelConfig, scorer: Any, data: Batch) -> None:
        self.counts.ngrams.assign(self.counts.ngrams.table.merged(scorer.ngrams.table))
        self.counts.pairs.assign(self.counts.pairs.table.merged(scorer.pairs.table))
        self._count(data, refit=True)

    def count_and_normalise(self, data: Batch, choice: Smoothing) -> None:
        self._count(data)

    def _count(self, data: Batch, refit: bool = False) -> None:
        """As in the word counts, the larger count stands, so earlier files are not forgotten."""
        ngrams, pairs, old = self.counts.ngrams, self.counts.pairs, self.counts.ngrams.table
        found = count_ngrams(data, self.word_counts.num_tags, self.architecture.order)
        ngrams.assign(found.merged(old, np.maximum))
        pairs.assign(self._given(data).merged(pairs.table, np.maximum))
        if refit or ngrams.table is not old:
            self.counts.by_parts.fit(ngrams.table)

    def _given(self, data: Batch) -> SparseCounts:
        return self.word_counts.count_pairs(data).merged(self.word_counts.weighted, np.maximum)

    def default_plan(self) -> Plan:
        return Plan("em", raw_weight=RAW_WEIGHT, rounds=3, patience=1)

    def plan(self, data: Batch, asked: dict[str, Any]) -> Plan:
        if not self.default_plan().but(**asked).by_counting:
            log.warning(
                f"ignoring --method {asked['method']}: with {self.word_counts.num_tags:,} tags the "
                "awesome HMM holds counts, which EM trains"
            )
            asked = asked | {"method": "em"}
        return super().plan(data, asked)

    @torch.no_grad()
    def fit(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        """Run EM on the emissions. The transitions stay as the given tags have them."""
        self.model.smoothing = plan.smoothing or self.model.smoothing or Smoothing()
        self._count(data)
        for done in range(plan.rounds + 1):
            counts, log_likelihood = self._given(data), 0.0
            for part, weight in data.by_supervision(plan.raw_weight):
                for chunk, lattice in self.model.lattices(part):
                    totals = self.model.log_probs(lattice, chunk.tags)
                    log_likelihood += weight * float(totals[totals != -inf].sum())
                    if not chunk.all_tagged and done < plan.rounds:
                        counts = counts.merged(self._expected(chunk, lattice, plan, weight))
            if not monitor.evaluate(done, log_likelihood) or done == plan.rounds:
                return
            if not data.all_tagged:
                self.counts.pairs.assign(counts)

    def _expected(self, batch: Batch, lattice: Any, plan: Plan, weight: float) -> SparseCounts:
        """The E step, for the tokens that have no tag."""
        lattice, words = lattice.restricted(batch.tags), self.word_counts.rows(batch.words)
        shares = self.model.posteriors(lattice, plan.method == "viterbi-em").numpy()
        wanted = (batch.tags == UNTAGGED) & (words < len(self.word_counts.words))
        tokens, _ = cells = np.nonzero((shares > LEAST_POSTERIOR) & wanted[:, None])
        index = words[tokens], lattice.candidates[cells]
        return SparseCounts.tally(
            self.word_counts.pairs.shape, *index, weights=weight * shares[cells]
        )
