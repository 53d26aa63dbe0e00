"""Precision, recall and F1 over whole entities, as the CoNLL shared tasks define them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tagger.batch import Batch
from tagger.reports.entity_errors import EntityErrorTally, entity_errors
from tagger.schemes import WordSpan, spans

# By a sentence's number, its predicted entities that no tags can show, as they end inside a word
# or run on past the sentence. They are all wrong.
Misaligned = Mapping[int, Sequence[WordSpan]]


class EntityTally:
    """An entity is right if its type and both its ends are. Only wholly tagged sentences count."""

    def __init__(self) -> None:
        # Each counts entities by type.
        self.right: Counter[str] = Counter()
        self.predicted: Counter[str] = Counter()
        self.gold: Counter[str] = Counter()
        self.errors = EntityErrorTally()

    def add(
        self,
        batch: Batch,
        predicted: np.ndarray,
        names: Sequence[str],
        vocabulary: Sequence[str] | None = None,
        misaligned: Misaligned | None = None,
    ) -> np.ndarray:
        """Return the right, predicted and gold entities of each sentence that counts.

        With the `vocabulary`, which spells their examples, the `errors` are counted too.
        """
        tags = np.array(names, object)
        sizes = []
        for i in np.flatnonzero(batch.tags_per_sentence() == batch.lengths).tolist():
            tokens = slice(batch.offsets[i], batch.offsets[i + 1])
            gold = set(spans(tags[batch.tags[tokens]]))
            found = set(spans(tags[predicted[tokens]]))
            others = misaligned.get(i, ()) if misaligned else ()
            right = gold & found
            self.right.update(kind for kind, _, _ in right)
            self.predicted.update(kind for kind, _, _ in (*found, *others))
            self.gold.update(kind for kind, _, _ in gold)
            sizes.append((len(right), len(found) + len(others), len(gold)))
            if vocabulary is not None and (gold != found or others):
                words = batch.spell(batch.words[tokens], vocabulary)
                self.errors.add(entity_errors(gold, found, others), words)
        return np.array(sizes, np.int64).reshape(-1, 3)

    def report(self) -> dict[str, Any]:
        types = {
            kind: f_scores(self.right[kind], self.predicted[kind], self.gold[kind])
            for kind in sorted(self.predicted | self.gold)
        }
        overall = f_scores(self.right.total(), self.predicted.total(), self.gold.total())
        return overall | {"types": types}


def f_scores(right: int, predicted: int, gold: int) -> dict[str, Any]:
    return {
        "precision": 100 * right / max(predicted, 1),
        "recall": 100 * right / max(gold, 1),
        "f1": 200 * right / max(predicted + gold, 1),
        "support": gold,
    }
