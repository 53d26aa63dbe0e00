"""What a CRF for hundreds of tags knows of each token."""

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch
from tagger.layers.config import ModelConfig
from tagger.layers.feature_sums import dropped, hidden_by_count
from tagger.layers.lstm import BiLSTM
from tagger.layers.tables import WordScores
from tagger.layers.tag_vectors import TagVectors
from tagger.layers.token_vectors import FeatureVectors
from tagger.layers.word_vectors import INITIAL_SCALE, INITIAL_TRUST, WordVectors
from tagger.scorers.awesome_crf import WORD_HIDING
from tagger.scorers.pretrained import PretrainedEncoder

EMBEDDING = 96
DROPOUT = 0.4
OWN_TAGS = 4  # a word's commonest
MOST_COUNTED = 5  # larger counts are trusted alike
FREQUENT = 8  # a word tagged this often gets a vector of its own
WORD_DROPOUT = 0.1
PADDED = 1_280  # tokens at once in the LSTM; small groups of sentences waste less on padding


class TokenEncoder(nn.Module):
    """Adds to a word's vector the vectors of the tags that it had in training.

    A training token is left out of its own word's counts. So a word seen once looks novel, and
    the model learns how far counts of each size can be trusted on new text.
    """

    def __init__(self, config: ModelConfig, members: Tensor) -> None:
        super().__init__()
        self.word_counts = word_counts = config.word_counts
        self.words = WordVectors(config, members, EMBEDDING)
        self.tags = TagVectors(members, EMBEDDING)
        self.trust = nn.Parameter(torch.full(((MOST_COUNTED + 1) ** 2, 1), INITIAL_TRUST))
        self.own_tags, self.own_counts = word_counts.pairs.largest(
            OWN_TAGS, len(word_counts.words) + 1
        )
        frequent = config.features.frequent
        frequent += np.setdiff1d(
            np.flatnonzero(word_counts.times_tagged >= FREQUENT), frequent
        ).tolist()
        self.rows = np.zeros(len(word_counts.words) + 1, np.int64)
        self.rows[frequent] = 1 + np.arange(len(frequent))
        self.identities = nn.Parameter(INITIAL_SCALE * torch.randn(len(frequent) + 1, EMBEDDING))
        one_hot = config.lexicon is None
        self.lexicon = None if one_hot else WordScores(config, EMBEDDING, torch.float32)
        self.given = FeatureVectors.if_needed(config, EMBEDDING)
        self.dropout = 0.0 if "dropout" in config.architecture.ablate else DROPOUT

    def forward(self, batch: Batch) -> Tensor:
        types, tokens = np.unique(batch.words, return_inverse=True)
        description = self.words.describe(types, batch)
        if not self.training:  # then a word's tokens are all alike
            vectors = (self.words(description) + self._memory(types, None))[self._tensor(tokens)]
        else:
            vectors = self.words(description.take(tokens)) + self._memory(batch.words, batch.tags)
        if self.given:
            hidden = None
            if self.training and self.dropout:
                hidden = hidden_by_count(self.word_counts, batch.words, WORD_HIDING)
            vectors = vectors + self.given(batch, hidden)
        return dropped(vectors, self.dropout, self.training)

    def _memory(self, words: np.ndarray, left_out: np.ndarray | None) -> Tensor:
        """Return what training has shown of these very words."""
        known = words.clip(max=len(self.word_counts.words))
        if self.training and self.dropout:
            known[torch.rand(len(known)).numpy() < WORD_DROPOUT] = len(self.word_counts.words)
        tags, counts = self.own_tags[known], self.own_counts[known]
        if left_out is not None:
            counts = (counts - (tags == left_out[:, None])).clip(min=0)
        totals = counts.sum(1, keepdims=True)
        sizes = counts.clip(max=MOST_COUNTED) * (MOST_COUNTED + 1) + totals.clip(max=MOST_COUNTED)
        shares = self._tensor(np.sqrt(counts / totals.clip(min=1), dtype=np.float32))
        trust = nn.functional.embedding(self._tensor(sizes), self.trust)[..., 0] * shares
        vectors = nn.functional.embedding_bag(
            self._tensor(tags), self.tags(), mode="sum", per_sample_weights=trust
        )
        vectors = vectors + nn.functional.embedding(self._tensor(self.rows[known]), self.identities)
        if self.lexicon is None:
            return vectors
        rows = self.word_counts.rows(words).clip(max=len(self.word_counts.words) - 1)
        return vectors + self.lexicon(self._tensor(rows))

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self.trust.device)


class ContextEncoder(nn.Module):
    """Adds to each token's own vector what a biLSTM makes of them all, or what a transformer does.

    A transformer's vector is of the word's first piece. The token's own supplies the ending.
    """

    def __init__(self, config: ModelConfig, members: Tensor) -> None:
        super().__init__()
        self.tokens, hidden = TokenEncoder(config, members), config.architecture.rnn_dim
        self.pretrained = PretrainedEncoder(config) if config.architecture.encoder else None
        self.lstm = BiLSTM(EMBEDDING, hidden, PADDED) if hidden and not self.pretrained else None
        width = self.pretrained.width if self.pretrained else 2 * hidden
        self.narrow = nn.Linear(EMBEDDING + width, EMBEDDING)

    def forward(self, batch: Batch) -> Tensor:
        parts = [own := self.tokens(batch)]
        if self.pretrained:
            parts.append(self.pretrained(batch))
        if self.lstm:
            parts.append(dropped(self.lstm(own, batch.offsets), self.tokens.dropout, self.training))
        return own + self.narrow(torch.cat(parts, 1))
