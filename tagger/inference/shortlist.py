"""A lattice for hundreds of tags, in which each token has a few candidates.

Number a token's candidates from 0, and what remains is an ordinary lattice of a few "tags", its
*slots*, whose transitions change with the position. So the trellis needs no second recursion.
"""

from collections.abc import Callable
from math import inf
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor

from tagger.batch import UNTAGGED, select_spans, tag_ngrams, word_arcs
from tagger.inference.lattice import Lattice, Taggings

EMPTY = -1  # the candidate in a slot that is not used
BLOCK_CELLS = 1 << 20  # of scores for all the tags, made at once
PIECE_CELLS = 1 << 21

Rows = Callable[[np.ndarray], Tensor]  # gives some tokens' emission scores for all the tags


class Moves(Protocol):
    """Transition scores that are worked out for the n-grams that ask for them."""

    @property
    def order(self) -> int: ...

    @property
    def num_tags(self) -> int: ...

    def scores(self, *ngram: np.ndarray) -> Tensor:
        """Take (arcs, c) tags for each place, and score all their combinations, (arcs, c, c[, c]).

        The tag k is the boundary. Any finite score will do where a tag is EMPTY.
        """


class ScaledMoves:
    def __init__(self, moves: Moves, factor: float) -> None:
        self.moves, self.factor = moves, factor
        self.order, self.num_tags = moves.order, moves.num_tags

    def scores(self, *ngram: np.ndarray) -> Tensor:
        return self.factor * self.moves.scores(*ngram)


class Shortlist(Lattice):
    """`emissions` is (tokens, slots), and so are the trellis's tables, such as the marginals.

    Taggings, whether given or returned, are in the tags' own numbers. Sums and searches run over
    the candidates, but `rows` can score any tag, so a given tag is never ruled out.
    """

    candidates: np.ndarray  # (tokens, slots), in rising order, so that ties go as in any lattice
    moves: Moves
    rows: Rows
    allowed: np.ndarray | None  # the rules of entity tags
    auxiliary: Tensor | float  # a term of training's objective, found while choosing the candidates

    def __new__(
        cls,
        emissions: Tensor,
        moves: Any,
        offsets: np.ndarray,
        candidates: np.ndarray,
        rows: Rows,
        allowed: np.ndarray | None = None,
        auxiliary: Tensor | float = 0.0,
    ) -> "Shortlist":
        self = super().__new__(cls, emissions, moves, offsets)
        vars(self).update(moves=moves, candidates=candidates, rows=rows, allowed=allowed)
        self.auxiliary = auxiliary
        return self

    def but(self, **changes: Any) -> "Shortlist":
        own: dict[str, Any] = {"emissions": self.emissions, "offsets": self.offsets}
        return Shortlist(**own | vars(self) | changes)

    @property
    def order(self) -> int:
        return self.moves.order

    @property
    def positional(self) -> bool:
        return True

    @property
    def piece_cells(self) -> int:
        return PIECE_CELLS

    def is_tagging(self, tags: np.ndarray) -> bool:
        return bool(self._are_tags(tags).all())

    def _are_tags(self, tags: np.ndarray) -> np.ndarray:
        return (tags != UNTAGGED) & (tags < self.moves.num_tags)

    def lacks(self, tags: np.ndarray) -> np.ndarray:
        """Return, for each token, whether it has one of the model's tags and that was pruned."""
        return self._are_tags(tags) & (self.candidates != tags[:, None]).all(1)

    def including(self, tags: np.ndarray) -> "Shortlist":
        """Add a slot for those of `tags` that were pruned away."""
        tokens = np.flatnonzero(lacking := self.lacks(tags))
        if not len(tokens):
            return self
        scores = [
            self.rows(block).gather(1, self.tensor(tags[block, None]))
            for block in blocks(tokens, self.moves.num_tags)
        ]
        column = self.emissions.new_full((len(tags), 1), -inf)
        column = column.index_copy(0, self.tensor(tokens), torch.cat(scores).to(column))
        candidates = np.column_stack([self.candidates, np.where(lacking, tags, EMPTY)])
        return self.but(emissions=torch.cat([self.emissions, column], 1), candidates=candidates)

    def tags_of_columns(self) -> np.ndarray:
        return self.candidates

    def scaled(self, by_token: np.ndarray, moves: float) -> "Shortlist":
        factors = self.tensor(by_token)[:, None]
        return self.but(
            emissions=self.emissions * factors,
            moves=ScaledMoves(self.moves, moves),
            rows=lambda chosen: self.rows(chosen) * factors[self.tensor(chosen)],
        )

    def restricted(self, tags: np.ndarray) -> Lattice:
        wider, given = self.including(tags), tags[:, None]
        return wider.without(self.tensor((given != UNTAGGED) & (given != wider.candidates)))

    def without(self, ruled_out: Tensor) -> "Shortlist":
        return self.but(emissions=self.emissions.masked_fill(ruled_out, -inf))

    def obeying(self, allowed: np.ndarray | None) -> "Shortlist":
        return self.but(allowed=allowed)

    def select(self, sentences: np.ndarray) -> "Shortlist":
        tokens, offsets = select_spans(self.offsets, sentences)
        return self.but(
            emissions=self.emissions[self.tensor(tokens)],
            offsets=offsets,
            candidates=self.candidates[tokens],
            rows=lambda chosen: self.rows(tokens[chosen]),
        )

    def written_out(self) -> Lattice:
        """Return an ordinary lattice over the slots. It is large, so `pieces` asks for a part."""
        # One more slot, and one more token, stand for the boundary.
        table = np.pad(self.candidates, ((0, 1), (0, 1)), constant_values=EMPTY)
        table[-1, -1] = self.moves.num_tags
        tokens = np.arange(len(self.candidates))
        ngram = [table[t] for t in tag_ngrams(tokens, self.offsets, len(tokens), self.order)]
        return Lattice(self.emissions, self._move_scores(ngram), self.offsets)

    def _move_scores(self, ngram: list[np.ndarray]) -> Tensor:
        scores = self.moves.scores(*ngram).to(self.emissions)
        if self.allowed is None:
            return scores
        forbidden = self.tensor(~self.allowed[ngram[-2][:, :, None], ngram[-1][:, None]])
        return scores.masked_fill(forbidden if self.order == 1 else forbidden[:, None], -inf)

    def in_tags(self, answer: Any) -> Any:
        """Turn the slots in an answer about the `pieces` into tags. Scores stay as they are."""
        if isinstance(answer, Taggings):
            return answer._replace(tags=self.in_tags(answer.tags))
        if not isinstance(answer, Tensor) or answer.is_floating_point():
            return answer
        slots = answer.cpu().numpy().reshape(len(answer), -1)
        tags = np.take_along_axis(self.candidates, slots, 1)
        return self.tensor(np.where(tags == EMPTY, self.candidates[:, :1], tags)).view(answer.shape)

    def arc_scores(self, tags: np.ndarray) -> Tensor:
        wider = self.including(tags)
        slots = (wider.candidates == tags[:, None]).argmax(1)
        emitted = wider.emissions.gather(1, self.tensor(slots[:, None]))[:, 0]
        ngram = tag_ngrams(tags, self.offsets, self.moves.num_tags, self.order)
        moved = self._move_scores([column[:, None] for column in ngram]).flatten()
        return moved.index_add(0, self.tensor(word_arcs(self.offsets)), emitted)


def blocks(items: np.ndarray, num_tags: int) -> list[np.ndarray]:
    """Cut tokens or words into runs whose scores for all the tags stay in the processor's cache."""
    size = max(1, BLOCK_CELLS // num_tags)
    return np.split(items, range(size, len(items), size))
