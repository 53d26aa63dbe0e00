"""Set some of the tagged training text aside, so that a second model can be tried on it."""

from itertools import chain

from corpus import TaggedCorpus
from tagger.formats.layouts import Passage
from tagger.formats.reader import CorpusFile

# Neighbouring sentences share a topic, and new text does not, so they are held out in long runs.
# There are several, since a file may be sorted by genre.
RUNS, EVERY = 12, 3


class TwoThirds(TaggedCorpus):
    """So many of each file's tagged sentences, with vocabularies of their own.

    `held_out` has the rest, less any that repeat one of those.
    """

    def __init__(self, corpus: TaggedCorpus) -> None:
        self.files, self._batch = {}, None
        rest: list[Passage] = []
        for path, (layout, passages) in corpus.files.items():
            if tagged := [passage for passage in passages if any(passage.tags)]:
                kept: list[Passage] = []
                for i, passage in enumerate(tagged):
                    run = RUNS * i // len(tagged) + 1
                    (kept if run % EVERY else rest).append(passage)
                self.files[path] = CorpusFile(layout, kept)
        self.paths = [path for path in corpus.paths if path in self.files]
        self.passages = list(chain.from_iterable(self.files[path].passages for path in self.paths))
        self.tagset, self.vocab = self._collect_tags(), self._collect_words(1, add_oov=True)
        learned = {tuple(passage.words) for passage in self.passages}
        self.held_out = [passage for passage in rest if tuple(passage.words) not in learned]
