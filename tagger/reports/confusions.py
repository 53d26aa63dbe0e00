"""Which tags are taken for which, and on what words."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from tagger.batch import UNTAGGED, Batch
from tagger.formats.options import split_joint
from tagger.reports.entities import f_scores
from tagger.reports.examples import Examples


class Confusions:
    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()  # by gold tag, then predicted tag
        self.words: defaultdict[tuple[str, str], Examples] = defaultdict(Examples)

    def add(self, batch: Batch, predicted: np.ndarray, names: list[str], vocab: list[str]) -> None:
        given = batch.tags != UNTAGGED
        cells, counts = np.unique((batch.tags * len(names) + predicted)[given], return_counts=True)
        for cell, count in zip(cells.tolist(), counts.tolist()):
            gold, found = divmod(cell, len(names))
            self.counts[names[gold], names[found]] += count
        wrong = np.flatnonzero(given & (batch.tags != predicted))
        words = batch.spell(batch.words[wrong], vocab)
        for word, gold, found in zip(words, batch.tags[wrong].tolist(), predicted[wrong].tolist()):
            self.words[names[gold], names[found]].add(word)

    def by_column(self, names: list[str]) -> dict[str, float]:
        """Return the accuracy in percent of each column of joint tags."""
        right = np.zeros(len(names))
        total = self.counts.total() or np.nan
        for pair, count in self.counts.items():
            gold, found = (split_joint(tag, len(names)) for tag in pair)
            right += [count if a == b else 0 for a, b in zip(gold, found)]
        return dict(zip(names, (100 * right / total).tolist()))

    def by_tag(self) -> dict[str, dict[str, Any]]:
        """Return each tag's precision, recall, F1 and support, the commonest gold tag first."""
        gold = Counter[str]()
        found = Counter[str]()
        for (given, predicted), count in self.counts.items():
            gold[given] += count
            found[predicted] += count
        tags = sorted(gold | found, key=lambda tag: (-gold[tag], tag))
        return {tag: f_scores(self.counts[tag, tag], found[tag], gold[tag]) for tag in tags}

    def commonest(self, number: int) -> Iterator[dict[str, Any]]:
        ranked = sorted(self.words, key=lambda pair: (-self.counts[pair], pair))
        for gold, found in ranked[:number]:
            count = self.counts[gold, found]
            words = self.words[gold, found].commonest()
            yield {"gold": gold, "predicted": found, "count": count, "words": words}
