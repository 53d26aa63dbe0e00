"""A vector for any word, from its spelling and from the tags of its neighbours."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.features import neighbours
from tagger.features.letters import HashIndex, Letters, mixed
from tagger.layers.config import ModelConfig
from tagger.layers.feature_sums import chances_of_keeping, summed
from tagger.layers.tag_vectors import TagVectors
from tagger.system.memo import remembered

INITIAL_SCALE = 0.03  # small, since a rare feature keeps much of its starting noise
INITIAL_TRUST = 0.3
FEATURE_DROPOUT = 0.15
HIDING = 2.0  # a feature that c other words have is also dropped, with odds of this to c


class Description(NamedTuple):
    """Each array has a row for each word."""

    features: np.ndarray  # 0 is no feature
    tags: np.ndarray  # of its neighbours
    closeness: np.ndarray

    def take(self, rows: np.ndarray) -> "Description":
        return Description(*(array.take(rows, axis=0) for array in self))


class WordVectors(nn.Module):
    """Sums the vectors of a word's features, and those of its neighbours' tags, each weighted by
    a trust that is learned for how closely that neighbour matches."""

    def __init__(self, config: ModelConfig, members: Tensor, width: int) -> None:
        super().__init__()
        self.word_counts, ablated = config.word_counts, config.architecture.ablate
        self.spelled, self.hides = "spelling" not in ablated, "dropout" not in ablated
        self.neighbours = (
            None if "relatives" in ablated else neighbours.Neighbours(self.word_counts)
        )
        hashes = config.features.hashes
        if not config.loading:
            known = self._vocabulary.features[self.word_counts.times_tagged > 0]
            found, counts = np.unique(known, return_counts=True)
            hashes += np.setdiff1d(found[counts > 1], [0, *hashes]).tolist()
        self.index = HashIndex(hashes)
        self.features = nn.Parameter(INITIAL_SCALE * torch.randn(len(hashes) + 1, width))
        self.tags = nn.ModuleList(TagVectors(members, width) for _ in range(2))  # for each end
        self.trust = nn.Parameter(
            torch.full((neighbours.COUNT * neighbours.DEGREES, 1), INITIAL_TRUST)
        )

    def _hashed(self, spellings: Sequence[str], words: np.ndarray) -> Description:
        letters, none = Letters.of(spellings), np.zeros((len(words), 0), np.int64)
        tags, closeness, columns = none, none, [mixed(np.zeros(len(words)))]  # which all words have
        if self.neighbours:
            tags, closeness, endings = self.neighbours.find(letters, words)
            columns += endings
        if self.spelled:
            columns += letters.features()
        hashes = np.stack(columns, 1).view(np.int64)
        # The template's number is mixed in, to tell a prefix from a suffix.
        return Description((hashes ^ np.arange(len(columns))) * (hashes != 0), tags, closeness)

    def _numbered(self, hashed: Description) -> Description:
        return hashed._replace(features=self.index.look_up(hashed.features))

    @cached_property
    def _vocabulary(self) -> Description:
        return self._hashed(self.word_counts.words, np.arange(len(self.word_counts.words)))

    @cached_property
    def vocabulary(self) -> Description:
        return self._numbered(self._vocabulary)

    @cached_property
    def _chances(self) -> Tensor:
        known = self.vocabulary.features[self.word_counts.times_tagged > 0]
        chances = chances_of_keeping(known, len(self.features), HIDING)
        return torch.from_numpy((1 - FEATURE_DROPOUT) * chances)

    def describe(self, words: np.ndarray, batch: Batch) -> Description:
        """Describe some of the batch's words, given by number. Repeats cost time."""
        novel = words >= len(self.word_counts.words)
        if not novel.any():
            return self.vocabulary.take(words)
        places = (words[novel] - len(self.word_counts.words)).tolist()
        spellings = list(map(batch.novel_words.__getitem__, places))
        fresh = self._numbered(self._hashed(spellings, words[novel]))
        if novel.all():
            return fresh
        description = self.vocabulary.take(np.where(novel, 0, words))
        for array, rows in zip(description, fresh):
            array[novel] = rows
        return description

    def forward(self, description: Description) -> Tensor:
        table: Tensor = self.features
        features, tags, closeness = (torch.from_numpy(a).to(table.device) for a in description)
        if self.training and self.hides:
            kept = torch.rand(features.shape) < self._chances[description.features]
            features = features * kept.to(table.device)
        vectors = summed(table, features, self.training)
        if self.neighbours is None:
            return vectors
        which = torch.arange(neighbours.COUNT, device=table.device)
        trust = nn.functional.embedding(closeness + which * neighbours.DEGREES, self.trust)[..., 0]
        tags = tags + which // 2 * self.word_counts.num_tags
        return vectors + nn.functional.embedding_bag(
            tags, self._tags_at_both_ends(), mode="sum", per_sample_weights=trust
        )

    @remembered
    def _tags_at_both_ends(self) -> Tensor:
        return torch.cat([vectors_of_tags() for vectors_of_tags in self.tags])
