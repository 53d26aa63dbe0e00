"""Word vectors from untagged text: words that keep the same company get similar ones."""

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch, tag_ngrams
from tagger.features.sparse import SparseCounts

CONTEXTS = 300  # neighbours that are told apart on each side; all rarer ones count as one
WIDTH = 32  # of a vector
SCALE = 2.0
SAMPLE = 5_000  # the commonest words, which settle the directions that are kept


def context_vectors(text: Batch, num_words: int) -> Tensor:
    """Return a row for each word, which is 0 if the text lacks it.

    A word is described by the square root of p(neighbour | word), over the commonest neighbours on
    each side. The rows are that table's principal components.
    """
    words = text.words.clip(max=num_words)  # novel words, like the boundary, get one more row
    counts = np.bincount(words, minlength=num_words + 1)
    counts[num_words] += len(text)
    by_count = np.argsort(-counts, kind="stable")
    ranks = np.argsort(by_count)
    contexts = ranks.clip(max=CONTEXTS)
    before, after = tag_ngrams(words, text.offsets, num_words, 1)
    neighbours = np.concatenate([contexts[before], contexts[after] + CONTEXTS + 1])
    num_rows = num_words + 1
    num_columns = 2 * (CONTEXTS + 1)
    table = SparseCounts.tally((num_rows, num_columns), np.concatenate([after, before]), neighbours)
    rows, columns = table.index
    values = np.sqrt(table.counts / table.totals(0)[rows], dtype=np.float32)

    sampled = ranks[rows] < SAMPLE
    sample = np.zeros((min(SAMPLE, num_rows), num_columns))
    sample[ranks[rows[sampled]], columns[sampled]] = values[sampled]
    dense = torch.from_numpy(sample)
    eigenvectors = torch.linalg.eigh(dense.T @ dense).eigenvectors  # the largest eigenvalue last
    directions = eigenvectors[:, -WIDTH:].float().contiguous()

    # This multiplies the sparse table by `directions`.
    vectors = nn.functional.embedding_bag(
        torch.from_numpy(np.ascontiguousarray(columns)),
        directions,
        offsets=torch.from_numpy(np.searchsorted(rows, np.arange(num_rows))),
        mode="sum",
        per_sample_weights=torch.from_numpy(values),
    )
    return SCALE * vectors[:num_words]
