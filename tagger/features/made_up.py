"""Make up tagged sentences from counts, by the story that an HMM tells (equation 1)."""

import numpy as np

from tagger.batch import Batch, offsets_of
from tagger.features.sparse import SparseCounts

BOUNDARY = 0  # as `count_ngrams` numbers it
LONGEST = 60  # words; a sentence that has not ended by then is cut short


def make_up(
    ngrams: SparseCounts, pairs: SparseCounts, size: int, random: np.random.Generator
) -> Batch:
    """Draw each tag by the n-gram counts, and then each tag's word by the (word, tag) counts.

    There are `size` sentences, unless the counts have no way for one to start.
    """
    num_outcomes, words_by_tag = ngrams.shape[-1], pairs.turned()
    num_histories = num_outcomes ** (len(ngrams.shape) - 1)
    words, tags = np.full((2, size, LONGEST), -1)
    going, histories = np.arange(size), np.zeros(size, np.int64)
    for position in range(LONGEST):
        outcomes = _draw(ngrams, histories, random)
        drawn = _draw(words_by_tag, outcomes - 1, random)
        goes_on = (outcomes > BOUNDARY) & (drawn >= 0)
        going, outcomes = going[goes_on], outcomes[goes_on]
        words[going, position], tags[going, position] = drawn[goes_on], outcomes - 1
        histories = (histories[goes_on] * num_outcomes + outcomes) % num_histories
    lengths = (words >= 0).sum(1)
    return Batch(words[words >= 0], tags[words >= 0], offsets_of(lengths[lengths > 0]))


def _draw(table: SparseCounts, rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Draw a column from each of these rows, in proportion to the counts, or -1 if it has none.

    The columns are the table's last axis, and the rows are all the others, flattened.
    """
    width = table.shape[-1]
    totals = np.append(0, table.counts.cumsum())  # before each cell
    first = totals[np.searchsorted(table.cells, rows * width)]
    last = totals[np.searchsorted(table.cells, (rows + 1) * width)]
    points = first + (last - first) * random.random(len(rows))
    cells = np.append(table.cells, 0)[np.searchsorted(totals, points, "right") - 1]
    return np.where(last > first, cells % width, -1)
