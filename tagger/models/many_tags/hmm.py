"""The awesome HMM for hundreds of tags. Its parameters are counts, of only what was seen."""

from collections.abc import Iterator
from math import inf
from typing import Any, NoReturn

import numpy as np
import torch
from torch import Tensor, nn

from tagger.errors import TaggerError, log
from tagger.inference.ngrams import NGrams
from tagger.inference.shortlist import Shortlist
from tagger.layers.blueprint import Blueprint
from tagger.layers.matrices import Tables, show_emissions, show_transitions
from tagger.layers.tag_vectors import membership
from tagger.models.many_tags.emissions import Emissions
from tagger.models.many_tags.guesser import Guesser
from tagger.models.many_tags.transitions import PartPairs, count_ngrams, estimate
from tagger.models.smoothed_hmm import RAW_WEIGHT, SmoothedHMM
from tagger.settings import Plan, Smoothing
from tagger.system import memory
from tagger.training.stopping import Monitor
from tagger.words.batch import UNTAGGED, Batch
from tagger.words.sparse import SparseCounts

LEAST_POSTERIOR = 0.01  # that counts as having been seen


class CountTable(nn.Module):
    """Sparse counts as buffers, so that they are saved and restored as any parameters are."""

    table: SparseCounts
    cells: Tensor
    counts: Tensor

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self._set(SparseCounts.empty(*shape))

    def assign(self, table: SparseCounts) -> None:
        """Equal counts leave `table` as it is, so that what was worked out from it still holds."""
        old = self.table
        if not (
            np.array_equal(table.cells, old.cells) and np.array_equal(table.counts, old.counts)
        ):
            self._set(table)

    def _set(self, table: SparseCounts) -> None:
        self.table = SparseCounts(table.shape, table.cells, table.counts.astype(float))
        self.register_buffer("cells", torch.from_numpy(self.table.cells))
        self.register_buffer("counts", torch.from_numpy(self.table.counts))

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        cells, counts = (state[prefix + name].cpu().numpy() for name in ("cells", "counts"))
        self.assign(SparseCounts(self.table.shape, cells, counts).checked())


class Counts(nn.Module):
    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        k, members = blueprint.num_tags, membership(blueprint)
        self.ngrams = CountTable(*[k + 1] * (max(1, blueprint.architecture.order) + 1))
        self.pairs = CountTable(blueprint.num_words, k)
        self.by_parts, self.guesser = PartPairs(members), Guesser(blueprint, members)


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

    def carry_over(self, old: Blueprint, scorer: Any, data: Batch) -> None:
        self.counts.ngrams.assign(self.counts.ngrams.table.merged(scorer.ngrams.table))
        self.counts.pairs.assign(self.counts.pairs.table.merged(scorer.pairs.table))
        self._count(data, refit=True)

    def count_and_normalise(self, data: Batch, choice: Smoothing) -> None:
        self._count(data)

    def _count(self, data: Batch, refit: bool = False) -> None:
        """As in the census, the larger count stands, so earlier files are not forgotten."""
        ngrams, pairs, old = self.counts.ngrams, self.counts.pairs, self.counts.ngrams.table
        found = count_ngrams(data, self.census.num_tags, self.architecture.order)
        ngrams.assign(found.merged(old, np.maximum))
        pairs.assign(self._given(data).merged(pairs.table, np.maximum))
        if refit or ngrams.table is not old:
            self.counts.by_parts.fit(ngrams.table)

    def _given(self, data: Batch) -> SparseCounts:
        pairs = self.census.pairs
        return SparseCounts.tally(pairs.shape, *self.census.given_pairs(data)).merged(
            pairs, np.maximum
        )

    def default_plan(self) -> Plan:
        return Plan("em", raw_weight=RAW_WEIGHT, rounds=3, patience=1)

    def plan(self, data: Batch, asked: dict[str, Any]) -> Plan:
        if not self.default_plan().but(**asked).by_counting:
            log.warning(
                f"ignoring --method {asked['method']}: with {self.census.num_tags:,} tags the "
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
            for found, total in self._expect(data, plan):
                counts, log_likelihood = counts.merged(found), log_likelihood + total
            if not monitor.evaluate(done, log_likelihood) or done == plan.rounds:
                return
            if not data.all_tagged:
                self.counts.pairs.assign(counts)

    def _expect(self, data: Batch, plan: Plan) -> Iterator[tuple[SparseCounts, float]]:
        """Yield, chunk by chunk, the untagged tokens' expected counts and the log-likelihood."""
        for part, weight in data.by_supervision(plan.raw_weight):
            for chunk, lattice in self.model.lattices(part):
                totals, found = self.model.log_probs(lattice, chunk.tags), SparseCounts.empty(1, 1)
                if not chunk.all_tagged:
                    lattice = lattice.restricted(chunk.tags)
                    shares = self.model.posteriors(lattice, plan.method == "viterbi-em").numpy()
                    words = self.census.rows(chunk.words)
                    wanted = (chunk.tags == UNTAGGED) & (words < len(self.census.words))
                    cells = np.nonzero((shares > LEAST_POSTERIOR) & wanted[:, None])
                    index, shape = (
                        (words[cells[0]], lattice.candidates[cells]),
                        self.census.pairs.shape,
                    )
                    found = SparseCounts.tally(shape, *index, weights=weight * shares[cells])
                yield found, weight * float(totals[totals != -inf].sum())


class WholeTables:
    """A and B, written out for those who ask to see them. Training and tagging never do."""

    def __init__(self, recipe: ManyTagHMM) -> None:
        self.recipe = recipe

    def _log_a(self) -> Tensor:
        moves = self.recipe.tables()[0]
        memory.check_whole_table(self.recipe.architecture, moves.num_tags)
        return moves.scores(*[np.arange(moves.num_tags + 1)[None]] * (moves.order + 1))[0]

    def logs(self) -> Tables:
        """Return log A, and nothing for log B, since `look_up` works out the rows that it needs."""
        return self._log_a(), torch.empty(0)

    def get(self, name: str) -> Tensor:
        if name == "A":
            return show_transitions(self._log_a())
        words = np.arange(len(self.recipe.census.words))
        vocabulary = Batch(words, np.full(len(words), UNTAGGED), np.array([0, len(words)]))
        return show_emissions(self.recipe.look_up(vocabulary, torch.empty(0)))

    def set(self, name: str, values: object) -> NoReturn:
        raise TaggerError(f"{name} follows from counts; to set it, build with shortlist=False")

    def absorb_edits(self) -> None:
        pass
