"""An HMM's parameters: made into probabilities by softmax, and set from counts."""

from math import inf

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import UNTAGGED, Batch
from tagger.errors import TaggerError
from tagger.features import matrices
from tagger.features.blueprint import Blueprint
from tagger.features.guesser import Guesser
from tagger.features.tables import TagScores, WordScores, forbid_empty_sentence
from tagger.settings import Plan, Smoothing
from tagger.training import smoothing
from tagger.training.optimizer import NaturalGradient

# Logs or counts: for A, laid out as a lattice's transitions, and for B, with shape (words, tags).
Tables = tuple[Tensor, Tensor]


class Distributions(nn.Module):
    word_bias: Tensor

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self.architecture, self.census = blueprint.architecture, blueprint.census
        self.size = blueprint.num_words, blueprint.num_tags
        self.transitions = TagScores(blueprint, torch.float64)
        self.emissions = WordScores(blueprint, blueprint.num_tags, torch.float64)
        self.guesser = Guesser(blueprint) if blueprint.architecture.has("spelling") else None
        frequencies = torch.from_numpy(blueprint.census.word_probabilities())
        self.register_buffer("word_bias", frequencies.log()[:, None], persistent=False)
        self._cached: tuple[object, Tables] | None = None
        self.A = matrices.Editable(
            lambda: matrices.show_transitions(self.tables()[0]),
            lambda matrix: self.transitions.assign(matrices.read_transitions(matrix)),
        )
        self.B = matrices.Editable(lambda: matrices.show_emissions(self.tables()[1]), self._store_b)

    def forward(self) -> Tables:
        """Return log A and log B (equations 15 and 17 to 19)."""
        scores = self.emissions()
        if self.emissions.lexicon is not None:
            scores = scores + self.word_bias  # a vector says what a word is like, not how common
        return self.transitions().log_softmax(-1), scores.log_softmax(0)

    def tables(self) -> Tables:
        """Like `forward`, but with no gradients wanted it is run only after a change."""
        if torch.is_grad_enabled():
            return self()
        if self._cached is None or self._cached[0] != self.stamp():
            self._cached = self.stamp(), self()
        return self._cached[1]

    def stamp(self) -> object:
        return [(parameter._version, parameter.data_ptr()) for parameter in self.parameters()]

    def look_up(self, batch: Batch, log_b: Tensor) -> Tensor:
        """Return log p(word | tag) for each token, with shape (tokens, tags)."""
        if self.census.oov is None:  # then a novel word is impossible
            log_b = nn.functional.pad(log_b, (0, 0, 0, 1), value=-inf)
        rows = self.census.rows(batch.words)
        if log_b.is_cpu and not log_b.requires_grad:
            # PyTorch's own threads would go on spinning afterwards, on cores that the kernels need.
            emissions = torch.from_numpy(log_b.numpy().take(rows, axis=0))
        else:
            emissions = log_b.index_select(0, torch.from_numpy(rows).to(log_b.device))
        if self.guesser and batch.novel_words:
            emissions.index_add_(0, *self.guesser.evidence(batch))
        return emissions

    def absorb_edits(self) -> None:
        self.A.absorb()
        self.B.absorb()

    @torch.no_grad()
    def assign(self, log_a: Tensor, log_b: Tensor) -> None:
        """Take on these tables. Emissions that come from a lexicon cannot, and are left alone."""
        self.transitions.assign(log_a)
        if self.emissions.lexicon is None:
            self.emissions.theta.copy_(log_b)

    @torch.no_grad()
    def _store_b(self, matrix: Tensor) -> None:
        if self.emissions.lexicon is not None:
            raise TaggerError("B follows from the lexicon; to set it, build the model without one")
        self.emissions.theta.copy_(matrices.read_emissions(matrix))

    def natural_gradient(self, counts: Tables, reg: float) -> NaturalGradient:
        moves = counts[0].sum(-1, keepdim=True)
        moves = moves.roll([1] * moves.dim(), list(range(moves.dim())))  # the boundary comes first
        moves = moves if self.architecture.order else moves.sum()
        tables = (self.transitions.left, -1, moves), (self.emissions.theta, 0, counts[1].sum(0))
        return NaturalGradient(tables, reg)

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self.word_bias)

    def count(self, batch: Batch) -> Tables:
        """Count the transitions and emissions whose tags are given."""
        (words, tags), rows = self.size, self.census.rows(batch.words)
        given = (batch.tags != UNTAGGED) & (rows < words)
        emitted = np.bincount(rows[given] * tags + batch.tags[given], minlength=words * tags)
        moves = smoothing.count_transitions(batch, tags, self.architecture.order)
        return self._tensor(moves), self._tensor(emitted).view(words, tags)

    def sum_by_word(self, batch: Batch, values: Tensor) -> Tensor:
        """Turn a row for each token into a row for each word of the vocabulary."""
        rows = torch.from_numpy(self.census.rows(batch.words)).to(values.device)
        return values.new_zeros(self.size[0] + 1, self.size[1]).index_add_(0, rows, values)[:-1]

    def pseudo_counts(self, data: Batch, choice: Smoothing) -> Tables:
        """Fit any guesser, and return what smoothing adds to the counts."""
        moves = smoothing.count_transitions(data, self.size[1], self.architecture.order)
        a = smoothing.for_transitions(moves, self.architecture, choice.transition)
        if self.guesser:
            self.guesser.fit()
        if choice.emission is not None:
            b = np.full(self.size, choice.emission)
        elif self.guesser:
            b = smoothing.spelling_emissions(self.census, *self.guesser.vocabulary_guesses())
        else:
            b = smoothing.back_off_emissions(self.census)
        return forbid_empty_sentence(self._tensor(a), 0), self._tensor(b)

    @torch.no_grad()
    def prior(self, data: Batch, choice: Smoothing | None, plan: Plan) -> Tables:
        """Return the pseudo-counts for a training run. Zeros stay zeros, unless EM is given a λ."""
        by_counting = plan.method in ("em", "viterbi-em")
        if choice is None and not by_counting:
            choice = Smoothing(0.0, 0.0)
        prior, asked = (
            self.pseudo_counts(data, choice or Smoothing()),
            plan.smoothing or Smoothing(),
        )
        for pseudo, table, given in zip(prior, self.tables(), (asked.transition, asked.emission)):
            if given is None or not by_counting:
                pseudo[table == -inf] = 0
        return prior

    @torch.no_grad()
    def maximise(self, counts: Tables, pseudo_counts: Tables) -> None:
        """The M step: normalise the counts. A row with none keeps the values it had."""
        a, b = (real + pseudo for real, pseudo in zip(counts, pseudo_counts))
        if self.architecture.order == 0:
            a = _pooled(a)
        tables = []
        for table, old, axis in zip((a, b), self.tables(), (-1, 0)):
            totals = table.sum(axis, keepdim=True)
            tables.append(torch.where(totals > 0, (table / totals).log(), old))
        self.assign(*tables)


def _pooled(bigrams: Tensor) -> Tensor:
    """Give all histories one row. A sentence cannot stop before its first word, so only the other
    words are evidence for going on rather than stopping."""
    row = bigrams.sum(0)
    row[:-1] *= (1 - row[-1] / row[:-1].sum()).nan_to_num(1).clamp(min=1e-9)
    return row.expand_as(bigrams)
