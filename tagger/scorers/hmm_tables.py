"""What the handout leaves open for an HMM: novel words, smoothing, and the size of its steps.

`Parameters` in hmm.py builds on this class, and has the softmax. The awesome HMM is the same
tables, with the guesser and the tag dictionary of awesome_hmm.py.
"""

from abc import abstractmethod
from functools import cached_property
from math import inf

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.features.sparse import SparseCounts
from tagger.inference.lattice import Lattice
from tagger.inference.rows import add_rows
from tagger.layers.cache import TableCache
from tagger.layers.config import ModelConfig
from tagger.layers.matrices import Matrices, Name, show_emissions, show_transitions
from tagger.layers.tables import Tables, TagScores, WordScores, forbid_empty_sentence, roll
from tagger.scorers.awesome_hmm import MIN_TAGS_TO_PRUNE, Guesser, with_dictionary
from tagger.scorers.base import Choices, Scorer, copy_into_corners
from tagger.scorers.hmm_base import RAW_WEIGHT, HMMScorer, fitted_to_corpus
from tagger.settings import Plan, Smoothing
from tagger.system.memo import remembered
from tagger.training import smoothing
from tagger.training.optimizer import NaturalGradient, SoftmaxTable

# Each natural step goes through all of B, so the minibatches grow with its number of cells.
CELLS_PER_SENTENCE = 1_500
FEWEST_STEPS_IN_A_PASS = 4


class TableScorer(HMMScorer):
    transitions: TagScores
    emissions: WordScores

    def __init__(self, config: ModelConfig) -> None:
        super().__init__(config)
        self.countable = config.lexicon is None and not self.architecture.tag_dim
        self.guesser = Guesser(config) if self.architecture.has("spelling") else None
        self._cache = TableCache()

    @abstractmethod
    def forward(self) -> Tables:
        """Work out log A and log B from the parameters."""

    @abstractmethod
    def assign(self, log_a: Tensor, log_b: Tensor) -> None:
        """Set the parameters so as to give these tables."""

    # The tables between updates

    def tables(self) -> Tables:
        self.absorb_edits()
        return self._cached_tables()

    @remembered
    def _cached_tables(self) -> Tables:
        return self._cache.get(list(self.parameters()), self)

    @cached_property
    def _matrices(self) -> Matrices:
        return Matrices(self.transitions, self.emissions)

    def differentiable_matrix(self, name: Name) -> Tensor:
        log_a, log_b = self.tables()
        return show_transitions(log_a) if name == "A" else show_emissions(log_b)

    @torch.no_grad()
    def matrix(self, name: Name) -> Tensor:
        return self._matrices.get(name, self._cached_tables())

    @torch.no_grad()
    def set_matrix(self, name: Name, values: object) -> None:
        self._matrices.set(name, values, self._cached_tables())

    def absorb_edits(self) -> None:
        self._matrices.absorb_edits()

    # From the rows of B to tokens, and back

    def look_up(self, batch: Batch, log_b: Tensor) -> Tensor:
        """A novel word takes OOV's row, plus what any guesser makes of its spelling."""
        if self.word_counts.oov is None:  # then a novel word is impossible
            log_b = nn.functional.pad(log_b, (0, 0, 0, 1), value=-inf)
        rows = torch.from_numpy(self.word_counts.rows(batch.words))
        emissions = log_b.index_select(0, rows.to(log_b.device))
        if self.guesser and batch.novel_words:
            self.guesser.add_evidence(emissions, batch)
        if self.feature_guesser:
            emissions = emissions + self.feature_guesser.evidence(batch)(np.arange(len(rows)))
        return emissions

    def spelling_scores(self, words: np.ndarray) -> Tensor:
        if self.guesser is None:
            return super().spelling_scores(words)
        return torch.from_numpy(self.guesser.vocabulary_guesses[words]).log()

    def sum_by_word(self, batch: Batch, values: Tensor) -> Tensor:
        """Turn a row for each token into a row for each word of the vocabulary."""
        rows = torch.from_numpy(self.word_counts.rows(batch.words)).to(values.device)
        num_words = self.config.num_words
        table = values.new_zeros(num_words + 1, self.config.num_tags)  # the last is for novel words
        add_rows(table, rows, values.detach())
        return table[:num_words]

    def pruned(self, lattice: Lattice, tags: np.ndarray | None) -> Lattice:
        if self.architecture.has("dictionary") and lattice.num_tags >= MIN_TAGS_TO_PRUNE:
            return with_dictionary(lattice, self.word_counts, tags)
        return lattice

    def unused_parts(self) -> set[str]:
        if not self.architecture.awesome:
            return set()
        used = {
            "dictionary": self.config.num_tags >= MIN_TAGS_TO_PRUNE,
            "relatives": self.guesser is not None,
            "interpolation": self.architecture.order == 2,
        }
        return {part for part in used if not used[part]}

    # Counts and smoothing

    def as_tables(self, a: np.ndarray, b: np.ndarray) -> Tables:
        return Tables(self._as_transitions(a), torch.from_numpy(b).to(self.emissions.theta))

    def _as_transitions(self, counts: np.ndarray) -> Tensor:
        table = torch.from_numpy(counts).to(self.transitions.left)
        return forbid_empty_sentence(table, impossible=0)

    def with_earlier_counts(self, counts: Tables) -> Tables:
        """Add an awesome HMM's counts from earlier files. A machine's tags count for less."""
        if not self.earlier:
            return counts
        earlier, weight = self.earlier, self.word_counts.machine_weight
        a = _as_table(earlier.ngrams) + weight * _as_table(earlier.guessed_ngrams)
        b = earlier.pairs.dense() + weight * earlier.guessed_pairs.dense()
        more = self.as_tables(a, b)
        return Tables(counts.transitions + more.transitions, counts.emissions + more.emissions)

    def pseudo_counts(self, data: Batch, choice: Smoothing) -> Tables:
        """Return what smoothing adds to the counts."""
        if choice.emission is not None:
            b = np.full(self.word_counts.pairs.shape, choice.emission)
        elif self.guesser:
            b = self.guesser.pseudo_counts()
        else:
            b = smoothing.for_emissions(self.word_counts)
        emissions = torch.from_numpy(b).to(self.emissions.theta)
        return Tables(self.transition_pseudo_counts(data, choice), emissions)

    def transition_pseudo_counts(self, data: Batch, choice: Smoothing) -> Tensor:
        counts = smoothing.count_transitions(data, self.config.num_tags, self.architecture.order)
        if self.earlier:
            counts += _as_table(self.earlier.ngrams)
        pseudo = smoothing.for_transitions(counts, self.architecture, choice.transition)
        if self.earlier and len(self.earlier.guessed_ngrams.cells):  # mix as self-training does
            counts += _as_table(self.earlier.guessed_ngrams)
            with_guesses = smoothing.for_transitions(counts, self.architecture, choice.transition)
            pseudo += self.word_counts.machine_weight * (with_guesses - pseudo)
        return self._as_transitions(pseudo)

    @torch.no_grad()
    def prior(self, data: Batch, plan: Plan) -> Tables:
        """Return what a training run adds to its corpus's counts: smoothing, and earlier files.

        Zeros stay zeros, unless EM is given a λ.
        """
        otherwise = Smoothing() if plan.by_counting else Smoothing(0.0, 0.0)
        prior, tables = self.pseudo_counts(data, self.smoothing or otherwise), self.tables()
        asked = plan.smoothing if plan.smoothing and plan.by_counting else Smoothing()
        if asked.transition is None:
            prior.transitions[tables.transitions == -inf] = 0
        if asked.emission is None:
            prior.emissions[tables.emissions == -inf] = 0
        return self.with_earlier_counts(prior)

    @torch.no_grad()
    def carry_over(self, old: Scorer, data: Batch) -> None:
        """Old words and tags keep their parameters. The guesser has been fitted afresh."""
        assert isinstance(old, TableScorer)
        if old.word_counts.pairs.shape != self.word_counts.pairs.shape:
            old.assign(*old.forward())  # the new ones' scores are log-probabilities, so match them
        copy_into_corners(self.transitions, old.transitions)
        copy_into_corners(self.emissions, old.emissions)
        self.fit_features(data, old)

    # Steps of SGD

    def default_plan(self) -> Plan:
        if self.architecture.awesome and self.countable:
            return Plan(
                "em", lr=0.5, raw_weight=RAW_WEIGHT, rounds=3, patience=1, optimizer="natural"
            )
        return self._sgd_plan("natural" if self.countable and self.smoothing else "adam")

    def _sgd_plan(self, optimizer: str) -> Plan:
        if optimizer == "adam":
            return Plan(lr=0.1 if self.config.lexicon is None else 0.02, batch_size=64)
        if optimizer == "natural":
            return Plan(lr=0.5, patience=2, optimizer="natural")
        return Plan()

    def plan(self, data: Batch, asked: Choices, trained: bool) -> Plan:
        usual = self.default_plan()
        plan = usual.but(**asked)
        if plan.by_counting:
            return fitted_to_corpus(plan, data)
        if plan.optimizer != usual.optimizer:
            plan = self._sgd_plan(plan.optimizer).but(**asked)
        if plan.optimizer == "natural" and "batch_size" not in asked:
            plan = self._with_larger_batches(plan, data)
        return fitted_to_corpus(plan, data)

    def _with_larger_batches(self, plan: Plan, data: Batch) -> Plan:
        """A natural step grows with its minibatch, so a pass goes as far in fewer of them."""
        sentences = len(self.sentences_to_draw(data, plan))
        cells = self.config.num_words * self.config.num_tags
        size = min(cells // CELLS_PER_SENTENCE, sentences // FEWEST_STEPS_IN_A_PASS)
        if size <= plan.batch_size:
            return plan
        return plan.but(batch_size=size, eval_interval=plan.eval_interval or sentences)

    @torch.no_grad()
    def natural_optimizer(self, counts: Tables, prior: Tables, reg: float) -> NaturalGradient:
        """`counts` are those that the whole corpus is expected to have."""
        a_totals = (counts.transitions + prior.transitions).sum(-1, keepdim=True)
        a_totals = roll(a_totals, 1)  # in the parameters, the boundary comes first
        if not self.architecture.order:
            a_totals = a_totals.sum()
        b_totals = (counts.emissions + prior.emissions).sum(0)
        tables = [
            SoftmaxTable(self.transitions.left, axis=-1, totals=a_totals),
            SoftmaxTable(self.emissions.theta, axis=0, totals=b_totals),
        ]
        if reg:  # softmax ignores a shift, and L2 does not: start from the shift that costs least
            for scores, axis, _ in tables:
                finite = scores.masked_fill(scores == -inf, torch.nan)
                scores -= finite.nanmean(axis, keepdim=True).nan_to_num()
        return NaturalGradient(tables, reg)


def _as_table(ngrams: SparseCounts) -> np.ndarray:
    """Lay the counts out as A is, with the boundary last."""
    return np.roll(ngrams.dense(), -1, tuple(range(len(ngrams.shape))))
