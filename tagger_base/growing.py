"""Take on a training corpus's new words and tags, keeping all that was learned."""

import numpy as np
from torch import Tensor

from tagger_base.core import Core
from corpus import TaggedCorpus, extended
from lexicon import extended_lexicon
from tagger.errors import TaggerError
from tagger.inference.schemes import detect_scheme
from tagger.layers.blueprint import Blueprint
from tagger.words.batch import Batch
from tagger.words.census import Census


class Growing(Core):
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
        vocab, tagset = extended(self.vocab, self.tagset, corpus)
        data, tags = corpus.batch(vocab, tagset), tagset[:-2]
        census = Census.empty(vocab[:-2], self.census.oov, len(tags))
        census = census.counting(data.select(corpus.distinct_sentences()), self.census)
        old, scorer, device = self.blueprint, self.scorer, self.device
        more_tags = census.tagged.sum() > old.census.tagged.sum()  # no count ever falls
        if more_tags or not np.array_equal(census.occurrences, old.census.occurrences):
            scheme = detect_scheme(tags, data) if more_tags else self.scheme
            lexicon = extended_lexicon(old.lexicon, self.vocab, vocab, lexicon, corpus.vocab)
            self._set_up(Blueprint(self.architecture, census, lexicon, old.resources), tags, scheme)
            self.vocab, self.tagset = vocab, tagset  # equal, but these are the ones `corpus` knows
            self.to(device).recipe.carry_over(old, scorer, data)
        self._counted = data

    def _take_on(self, corpus: TaggedCorpus) -> Batch:
        self.extend(corpus)
        return corpus.batch(self.vocab, self.tagset)
