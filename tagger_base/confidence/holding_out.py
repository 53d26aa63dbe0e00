"""Set some of the tagged training text aside, so that a second model can be tried on it."""

from itertools import chain

from corpus import TaggedCorpus
from tagger.formats.layouts import Passage
from tagger.formats.reader import CorpusFile

# One run of sentences, since neighbours share a topic and new text does not.
HELD_OUT = 1 / 3


class FirstPart(TaggedCorpus):
    """The start of each file's tagged sentences, with vocabularies of its own.

    `held_out` has the rest, less any that repeat a sentence of the start.
    """

    def __init__(self, corpus: TaggedCorpus) -> None:
        self.files, self._batch = {}, None
        rest: list[Passage] = []
        for path, (layout, passages) in corpus.files.items():
            if tagged := [passage for passage in passages if any(passage.tags)]:
                cut = len(tagged) - int(HELD_OUT * len(tagged))
                self.files[path] = CorpusFile(layout, tagged[:cut])
                rest += tagged[cut:]
        self.paths = [path for path in corpus.paths if path in self.files]
        self.passages = list(chain.from_iterable(self.files[path].passages for path in self.paths))
        self.tagset, self.vocab = self._collect_tags(), self._collect_words(1, add_oov=True)
        learned = {tuple(passage.words) for passage in self.passages}
        self.held_out = [passage for passage in rest if tuple(passage.words) not in learned]
