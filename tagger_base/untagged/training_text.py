"""The sentences that self-training works on, and the filling of their gaps."""

from dataclasses import replace
from typing import Any

import numpy as np

from tagger_base.untagged.machine_tags import MachineTagged
from corpus import TaggedCorpus
from tagger.batch import UNTAGGED, Batch


class TrainingText:
    """The training sentences, and among them the `raw` ones, which lack some or all tags."""

    def __init__(self, model: Any, corpus: TaggedCorpus, data: Batch) -> None:
        self.model, self.corpus, self.data = model, corpus, data
        unfinished = data.tags_per_sentence() < data.lengths
        self.raw = data.select(np.flatnonzero(unfinished))
        self.places = np.repeat(unfinished, data.lengths)
        self.gaps = self.raw.tags == UNTAGGED
        # A saved model may have learned from tagged files that are not among these.
        given = model.word_counts.as_given
        self.has_all_tags = given.pairs.within(given.count_pairs(data))

    def filled(self, guesses: np.ndarray) -> Batch:
        tags = self.data.tags.copy()
        tags[self.places] = np.where(self.gaps, guesses, self.raw.tags)
        return replace(self.data, tags=tags)

    def adopt(self, guesses: np.ndarray, repeats: int = 1) -> Batch:
        """Put the guesses into the model's census, from which it takes its features."""
        model, names = self.model, np.array([*self.model.tagset[:-2], None], object)
        corpus = MachineTagged(self.corpus, names[self.filled(guesses).tags].tolist(), repeats)
        model.extend(corpus)
        return corpus.batch(model.vocab, model.tagset)

    def share(self, marked: np.ndarray) -> str:
        return f"{marked[self.gaps].mean():.1%} of the {self.gaps.sum():,} untagged words"
