"""The lattice: all the scores that a model gives to a batch of sentences."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor

from tagger.batch import UNTAGGED, runs, select_spans, sentence_of, tag_ngrams, word_arcs

# Scores this close are tied. The second term allows for rounding along a very long sentence.
TIE_ABSOLUTE = 1e-9
TIE_RELATIVE = 1e-14
# What `softened` charges for a step of probability 0: far more than any possible step costs.
ZERO_PENALTY = 1e4
PIECE_CELLS = 1 << 24

Result = TypeVar("Result")


class Taggings(NamedTuple):
    tags: Tensor  # (tokens,)
    scores: Tensor  # (sentences,): each tagging's score; -inf where the sentence has none


class Counts(NamedTuple):
    """Expected counts under p(tags | words), in the shapes of the scores that they belong to."""

    log_partition: Tensor
    emissions: Tensor
    transitions: Tensor


class Lattice(NamedTuple):
    """Log-domain scores. A tagging scores the sum of its emissions and transitions (equation 35).

    With k tags, each axis of the transitions has k + 1 entries. The last is the boundary: BOS as
    an earlier tag, EOS as the next tag. `transitions[arc, s, t]` scores t after s, and at second
    order `transitions[arc, r, s, t]` scores t after r s. The first axis has one entry if all
    positions share it; otherwise each sentence of n words has n + 1, the last leading to EOS.
    """

    emissions: Tensor  # (tokens, k)
    transitions: Tensor  # (1 or tokens + sentences, k + 1, k + 1[, k + 1])
    offsets: np.ndarray  # (sentences + 1,): where each sentence starts among the tokens

    @property
    def num_tags(self) -> int:
        return self.emissions.shape[1]

    @property
    def num_sentences(self) -> int:
        return len(self.offsets) - 1

    @property
    def order(self) -> int:
        return self.transitions.dim() - 2

    @property
    def positional(self) -> bool:
        return len(self.transitions) > 1

    @property
    def arc_offsets(self) -> np.ndarray:
        return self.offsets + np.arange(len(self.offsets))

    @property
    def cells_per_token(self) -> int:
        return (self.num_tags + 1) ** (self.order + 1)

    @property
    def piece_cells(self) -> int:
        return PIECE_CELLS

    def needs_gradient(self) -> bool:
        wanted = self.emissions.requires_grad or self.transitions.requires_grad
        return wanted and torch.is_grad_enabled()

    def allowed_share(self) -> float:
        """Return the share of the emissions that are not ruled out."""
        return float((self.emissions != -inf).count_nonzero()) / self.emissions.numel()

    def tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self.emissions.device)

    def as_scores(self, array: np.ndarray) -> Tensor:
        """Return an array as a tensor with the precision of the lattice's own scores."""
        return torch.from_numpy(array).to(self.emissions.dtype)

    def per_token(self, values: Tensor) -> Tensor:
        """Repeat one value for each sentence over its tokens."""
        return values[self.tensor(sentence_of(self.offsets))]

    def is_tagging(self, tags: np.ndarray) -> bool:
        """Is one of the lattice's tags given for every token?"""
        return bool(((tags != UNTAGGED) & (tags < self.num_tags)).all())

    def including(self, tags: np.ndarray) -> "Lattice":
        """Return a lattice that has these tags, as this does. A `Shortlist` may not."""
        return self

    def in_tags(self, answer: Result) -> Result:
        """Return an answer about the `pieces` with tags in it, where a `Shortlist` has slots."""
        return answer

    def tags_of_columns(self) -> np.ndarray:
        """Return the tag that each emission is for, in the emissions' shape."""
        return np.broadcast_to(np.arange(self.num_tags), self.emissions.shape)

    def scaled(self, by_token: np.ndarray, moves: float) -> "Lattice":
        """Multiply each token's emissions, and all the transitions, by factors above 0."""
        emissions = self.emissions * self.tensor(by_token)[:, None]
        return Lattice(emissions, self.transitions * moves, self.offsets)

    def restricted(self, tags: np.ndarray) -> "Lattice":
        """Rule out all but the observed tag wherever there is one: the sets τ of Algorithm 1."""
        if not (tags != UNTAGGED).any():
            return self
        given = tags[:, None]
        return self.without(self.tensor((given != UNTAGGED) & (given != range(self.num_tags))))

    def without(self, ruled_out: Tensor) -> "Lattice":
        return self._replace(emissions=self.emissions.masked_fill(ruled_out, -inf))

    def obeying(self, allowed: np.ndarray | None) -> "Lattice":
        """Rule out tag t after tag s, except where `allowed[s, t]`."""
        if allowed is None:
            return self
        return self._replace(transitions=self.transitions.masked_fill(self.tensor(~allowed), -inf))

    def softened(self) -> "Lattice":
        """Rank taggings of probability 0 by how few impossible steps they take.

        This is for sentences with no possible tagging, which still deserve a sensible one.
        """
        emissions = self.emissions.masked_fill(self.emissions == -inf, -ZERO_PENALTY)
        transitions = self.transitions.masked_fill(self.transitions == -inf, -ZERO_PENALTY)
        return Lattice(emissions, transitions, self.offsets)

    def select(self, sentences: np.ndarray) -> "Lattice":
        tokens, offsets = select_spans(self.offsets, sentences)
        transitions = self.transitions
        if self.positional:
            transitions = transitions[self.tensor(select_spans(self.arc_offsets, sentences)[0])]
        return Lattice(self.emissions[self.tensor(tokens)], transitions, offsets)

    def pieces(self, cells_per_token: int = 0) -> Iterator["Lattice"]:
        """Yield runs of sentences small enough to score all their arcs, or more cells, at once."""
        size = self.piece_cells // max(cells_per_token, self.cells_per_token)
        for first, last in runs(self.offsets, size):
            whole = last - first == self.num_sentences
            part = self if whole else self.select(np.arange(first, last))
            yield part.written_out()

    def written_out(self) -> "Lattice":
        """Return a lattice whose transitions are a tensor, as these are. A `Shortlist`'s aren't."""
        return self

    def mirrored(self) -> "Lattice":
        """Return the same first-order lattice with all its tokens in reverse order."""
        transitions = self.transitions.flip(0).transpose(1, 2)
        return Lattice(self.emissions.flip(0), transitions, self.offsets[-1] - self.offsets[::-1])

    def arc_scores(self, tags: np.ndarray) -> Tensor:
        """Return the score of each step of a full tagging, n + 1 steps to a sentence."""
        num_arcs = len(tags) + self.num_sentences
        cells = np.arange(num_arcs) if self.positional else np.zeros(num_arcs, np.int64)
        for column in tag_ngrams(tags, self.offsets, self.num_tags, self.order):
            cells = cells * (self.num_tags + 1) + column
        tokens = np.arange(len(tags))
        emitted = self.emissions.take(self.tensor(tokens * self.num_tags + tags))
        arcs = self.tensor(word_arcs(self.offsets))
        return self.transitions.take(self.tensor(cells)).index_add(0, arcs, emitted)

    def path_scores(self, tags: np.ndarray) -> Tensor:
        """Return the score of one full tagging of each sentence: log of equation 1 or 35."""
        sentences = self.tensor(sentence_of(self.arc_offsets))
        totals = self.emissions.new_zeros(self.num_sentences)
        return totals.index_add(0, sentences, self.arc_scores(tags))

    def increments(self, prefixes: Tensor, totals: Tensor, start: Tensor | float = 0.0) -> Tensor:
        """Given a running log score at each token and each EOS, return what each arc added."""
        running = totals.new_empty(len(prefixes) + len(totals))
        running[self.tensor(word_arcs(self.offsets))] = prefixes
        running[self.tensor(self.arc_offsets[1:] - 1)] = totals
        before = running.roll(1)
        before[self.tensor(self.arc_offsets[:-1])] = start
        return torch.where(running == -inf, -inf, running - before)


def first_best(scores: Tensor) -> Tensor:
    """Return the argmax over the last axis. A tie goes to the lowest number, despite rounding."""
    best = scores.amax(-1, keepdim=True)
    tied = scores >= best - (TIE_ABSOLUTE + TIE_RELATIVE * best.abs())
    return tied.to(torch.uint8).argmax(-1)
