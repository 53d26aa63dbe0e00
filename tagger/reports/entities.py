"""Precision, recall and F1 over whole entities, as the CoNLL shared tasks define them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from tagger.inference.schemes import spans
from tagger.words.batch import Batch


class EntityTally:
    """An entity is right if its type and both its ends are. Only wholly tagged sentences count."""

    def __init__(self) -> None:
        self.gold: Counter[str] = Counter()
        self.predicted: Counter[str] = Counter()
        self.right: Counter[str] = Counter()

    def add(self, batch: Batch, predicted: np.ndarray, names: Sequence[str]) -> None:
        for i in np.flatnonzero(batch.tags_per_sentence() == batch.lengths):
            tokens = slice(batch.offsets[i], batch.offsets[i + 1])
            gold, found = (
                set(spans([names[tag] for tag in tags[tokens].tolist()]))
                for tags in (batch.tags, predicted)
            )
            self.gold.update(kind for kind, _, _ in gold)
            self.predicted.update(kind for kind, _, _ in found)
            self.right.update(kind for kind, _, _ in gold & found)

    def report(self) -> dict[str, Any]:
        types = {
            kind: _scores(self.right[kind], self.predicted[kind], self.gold[kind])
            for kind in sorted(self.gold | self.predicted)
        }
        overall = _scores(self.right.total(), self.predicted.total(), self.gold.total())
        return overall | {"types": types}


def _scores(right: int, predicted: int, gold: int) -> dict[str, Any]:
    return {
        "precision": 100 * right / max(predicted, 1),
        "recall": 100 * right / max(gold, 1),
        "f1": 200 * right / max(predicted + gold, 1),
        "support": gold,
    }
