"""Precision, recall and F1 over whole entities, as the CoNLL shared tasks define them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from tagger.batch import Batch
from tagger.schemes import spans


class EntityTally:
    """An entity is right if its type and both its ends are. Only wholly tagged sentences count."""

    def __init__(self) -> None:
        self.counts: list[Counter[str]] = [Counter() for _ in ("right", "predicted", "gold")]

    def add(self, batch: Batch, predicted: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """Return the right, predicted and gold entities of each sentence that counts."""
        tags, sizes = np.array(names, object), []
        for i in np.flatnonzero(batch.tags_per_sentence() == batch.lengths):
            tokens = slice(batch.offsets[i], batch.offsets[i + 1])
            gold, found = ({*spans(tags[both[tokens]])} for both in (batch.tags, predicted))
            for counts, entities in zip(self.counts, (gold & found, found, gold)):
                counts.update(kind for kind, _, _ in entities)
            sizes.append((len(gold & found), len(found), len(gold)))
        return np.array(sizes, np.int64).reshape(-1, 3)

    def report(self) -> dict[str, Any]:
        kinds = sorted(self.counts[1] | self.counts[2])
        types = {kind: f_scores(*(counts[kind] for counts in self.counts)) for kind in kinds}
        return f_scores(*(counts.total() for counts in self.counts)) | {"types": types}


def f_scores(right: int, predicted: int, gold: int) -> dict[str, Any]:
    scores = {"precision": 100 * right / max(predicted, 1), "recall": 100 * right / max(gold, 1)}
    return scores | {"f1": 200 * right / max(predicted + gold, 1), "support": gold}
