"""Take on a training corpus's new words and tags, keeping all that was learned."""

import numpy as np
from torch import Tensor

from tagger_base.entities import Entities
from tagger_base.untagged.machine_tags import as_given
from corpus import TaggedCorpus, extended
from lexicon import extended_lexicon
from tagger.batch import Batch
from tagger.errors import TaggerError
from tagger.features.word_counts import WordCounts
from tagger.formats.options import Memory
from tagger.layers.config import ModelConfig


class Growing(Entities):
    _counted: Batch | None = None  # the latest training corpus

    def extend(self, corpus: TaggedCorpus, lexicon: Tensor | None = None) -> None:
        """Count a training corpus, and take on its new words and tags. Training calls this.

        `lexicon`, with a row for each word of `corpus.vocab`, describes the new words.
        """
        self.updateAB()
        if corpus.batch(self.vocab, self.tagset) is self._counted:
            return
        if not len(corpus):
            raise TaggerError("the training corpus has no sentences; check its files")
        self.config.resources.update(getattr(corpus, "resources", {}))  # see untagged/
        vocab, tagset = extended(self.vocab, self.tagset, corpus)
        data, tags = corpus.batch(vocab, tagset), tagset[:-2]
        given, distinct = as_given(corpus).batch(vocab, tagset), corpus.distinct_sentences()
        word_counts = WordCounts.empty(vocab[:-2], self.word_counts.oov, len(tags))
        word_counts = word_counts.counting(given.select(distinct), self.word_counts)
        if given is not data:
            word_counts = word_counts.guessing(data.select(distinct), given.select(distinct))
        old, scorer, device = self.config, self.scorer, self.device
        more_tags = _totals(word_counts) != _totals(old.word_counts)  # no count ever falls
        if more_tags or not np.array_equal(word_counts.occurrences, old.word_counts.occurrences):
            lexicon = extended_lexicon(old.lexicon, self.vocab, vocab, lexicon, corpus.vocab)
            config = ModelConfig(self.architecture, word_counts, lexicon, old.resources)
            self._set_up(config, tags, self.scheme)
            self.vocab, self.tagset = vocab, tagset  # equal, but these are the ones `corpus` knows
            self.to(device).recipe.carry_over(old, scorer, given)
        shown = (
            given if word_counts.as_given.tag_counts.any() else data
        )  # a machine may break rules
        if shown is not self._counted and shown.tags_per_sentence().any():
            self._learn_scheme(corpus, shown)
        self.remember_columns(corpus.columns())
        self._counted = data

    @property
    def columns(self) -> list[Memory]:
        """Return where the words and tags were in the training files, the latest first."""
        name = self.config.resources.get("column")  # all that format 1 kept
        return self.config.resources.get("columns", [{"tag_name": name}] if name else [])

    def remember_columns(self, memories: list[Memory]) -> None:
        if memories:
            both = [*memories, *self.columns]
            distinct = [memory for i, memory in enumerate(both) if memory not in both[:i]]
            self.config.resources["columns"] = distinct

    def _take_on(self, corpus: TaggedCorpus) -> Batch:
        self.extend(corpus)
        return corpus.batch(self.vocab, self.tagset)


def _totals(word_counts: WordCounts) -> tuple[int, int]:
    return word_counts.tag_counts.sum(), word_counts.as_given.tag_counts.sum()
