"""Word vectors from untagged text: words that keep the same company get similar ones."""

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch, tag_ngrams
from tagger.features.sparse import SparseCounts

CONTEXTS, WIDTH, SCALE = 300, 32, 2.0
SAMPLE = 5_000  # the commonest words, which settle the directions that are kept


def context_vectors(text: Batch, num_words: int) -> Tensor:
    """Return a row for each word, which is 0 if the text lacks it.

    A word is described by the square root of p(neighbour | word), over the commonest neighbours on
    each side. The rows are that table's principal components.
    """
    words = text.words.clip(max=num_words)  # novel words, like the boundary, get one more row
    counts = np.bincount(words, minlength=num_words + 1)
    counts[-1] += len(text)
    ranks = np.argsort(by_count := np.argsort(-counts, kind="stable")).clip(max=CONTEXTS)
    before, after = tag_ngrams(words, text.offsets, num_words, 1)
    neighbours = np.concatenate([ranks[before], ranks[after] + CONTEXTS + 1])
    shape = num_words + 1, 2 * (CONTEXTS + 1)
    table = SparseCounts.tally(shape, np.concatenate([after, before]), neighbours)
    rows, columns = table.index
    values = np.sqrt(table.counts / table.totals(0)[rows], dtype=np.float32)

    places, sample = np.argsort(by_count)[rows], np.zeros((min(SAMPLE, shape[0]), shape[1]))
    sample[places[places < SAMPLE], columns[places < SAMPLE]] = values[places < SAMPLE]
    dense = torch.from_numpy(sample)
    directions = torch.linalg.eigh(dense.T @ dense).eigenvectors[:, -WIDTH:].float().contiguous()
    starts = np.searchsorted(rows, np.arange(num_words + 1))
    cells, bags, weights = map(torch.from_numpy, (np.ascontiguousarray(columns), starts, values))
    vectors = nn.functional.embedding_bag(
        cells, directions, bags, mode="sum", per_sample_weights=weights
    )
    return SCALE * vectors[:num_words]
