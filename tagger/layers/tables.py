"""Scores that do not depend on the context: W^A for pairs of tags, and W^B for words."""

from math import inf
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.layers.config import ModelConfig
from tagger.system.memo import remembered

_LOWEST_FITTED_SCORE = -15.0


class Tables(NamedTuple):
    """An HMM's two tables, of log-probabilities or of counts. It has k tags and V words."""

    transitions: Tensor  # A: (k + 1, k + 1), with BOS as the last row and EOS as the last column
    emissions: Tensor  # B turned over, so that a word's scores lie together: (V, k)


def small_random(*shape: int, dtype: torch.dtype = torch.float32) -> nn.Parameter:
    return nn.Parameter(0.01 * torch.randn(shape, dtype=dtype))


def forbid_empty_sentence(scores: Tensor, impossible: float = -inf, axes: int = 0) -> Tensor:
    """Rule out EOS right after BOS (section C.4). The other structural zeros have no cell.

    The tags are on the last `axes` axes, or by default on all.
    """
    corner = torch.zeros(scores.shape[-axes:], dtype=torch.bool, device=scores.device)
    corner.view(-1)[-1] = True
    return scores.masked_fill(corner, impossible)


class TagScores(nn.Module):
    """W^A: a score for each tag after each history, whole or of low rank (section C.3).

    The parameters have the boundary tag first, so that new tags can be appended.
    """

    def __init__(self, config: ModelConfig, dtype: torch.dtype) -> None:
        super().__init__()
        self.order, rank = config.architecture.order, config.architecture.tag_dim
        size = config.num_tags + 1
        self.left = small_random(*[size] * self.order, rank or size, dtype=dtype)
        self.right = nn.Parameter(torch.randn(rank, size, dtype=dtype) / 3) if rank else None

    @remembered
    def forward(self) -> Tensor:
        """Return scores with the boundary last. Order 0 is order 1 with all its rows alike."""
        scores = roll(self.left if self.right is None else self.left @ self.right, -1)
        return forbid_empty_sentence(scores if self.order else scores.expand(len(scores), -1))

    @torch.no_grad()
    def assign(self, scores: Tensor) -> None:
        """Make `forward` return these scores, or the nearest that the rank allows."""
        scores = roll(scores if self.order else scores[0], 1)
        if self.right is None:
            self.left.copy_(scores)
            return
        rows = scores.reshape(-1, scores.shape[-1]).clamp(min=_LOWEST_FITTED_SCORE)
        u, s, v = torch.linalg.svd(rows - rows.mean(1, keepdim=True), full_matrices=False)
        rank = min(len(s), len(self.right))
        self.left.zero_().view(len(rows), -1)[:, :rank] = (u * s.sqrt())[:, :rank]
        self.right[:rank] = (s.sqrt()[:, None] * v)[:rank]


def roll(scores: Tensor, shift: int) -> Tensor:
    return scores.roll([shift] * scores.dim(), list(range(scores.dim())))


class WordScores(nn.Module):
    """Θ and E of equation 18. With no lexicon, the words are one-hot, and each has a row of Θ."""

    lexicon: Tensor | None

    def __init__(self, config: ModelConfig, width: int, dtype: torch.dtype) -> None:
        super().__init__()
        lexicon, self.num_words = config.lexicon, config.num_words
        inputs = self.num_words if lexicon is None else lexicon.shape[1]
        self.theta = small_random(inputs, width, dtype=dtype)
        words = None if lexicon is None else lexicon.narrow_copy(0, 0, self.num_words).to(dtype)
        self.register_buffer("lexicon", words, persistent=False)
        # Fine-tuning learns a shift of each vector, so that L2 pulls it back to the original.
        tuned = config.architecture.fine_tune and lexicon is not None and not lexicon.is_sparse
        self.shift = nn.Parameter(torch.zeros(self.num_words, inputs).to(dtype)) if tuned else None

    def vectors(self, words: Tensor | None = None) -> Tensor:
        """Return E, or its rows for `words`."""
        parts = [table for table in (self.lexicon, self.shift) if table is not None]
        first, *rest = [table if words is None else table.index_select(0, words) for table in parts]
        return sum(rest, first)

    def forward(self, words: Tensor) -> Tensor:
        """Return θ · w for each of `words` (equation 17)."""
        if self.lexicon is None or self.lexicon.is_sparse:
            table = self.theta if self.lexicon is None else self.lexicon @ self.theta
            return table.index_select(0, words)
        return self.vectors(words) @ self.theta


class TokenVectors(WordScores):
    """A CRF's row for each token. A word never tagged has none, and without a lexicon it is OOV.

    To train OOV's row, a word tagged c times passes for OOV with odds of `hiding` to c.
    """

    def __init__(self, config: ModelConfig, width: int, hiding: float = 0.5) -> None:
        super().__init__(config, width, torch.float32)
        word_counts = config.word_counts
        self.word_counts, self.hiding = word_counts, hiding
        self.oov = self.num_words if word_counts.oov is None else word_counts.oov
        tagged = word_counts.times_tagged > 0
        own_row = tagged | (self.lexicon is not None) | (not tagged.any())
        self.rows = np.append(np.where(own_row, np.arange(self.num_words), self.oov), self.oov)

    def forward(self, batch: Batch) -> Tensor:  # type: ignore[override]
        rows = self.rows.take(batch.words, mode="clip")
        if self.training and self.word_counts.oov is not None:
            counts = self.word_counts.times_tagged.take(batch.words, mode="clip")
            rows[torch.rand(len(rows)).numpy() * (self.hiding + counts) < self.hiding] = self.oov
        return self._look_up(rows)

    def table(self) -> Tensor:
        return self._look_up(self.rows[:-1])

    def _look_up(self, rows: np.ndarray) -> Tensor:
        words = torch.from_numpy(rows).to(self.theta.device)
        vectors = super().forward(words.clamp(max=self.num_words - 1))
        if self.word_counts.oov is None:  # then a novel word says nothing
            return vectors.masked_fill((words == self.oov)[:, None], 0)
        return vectors
