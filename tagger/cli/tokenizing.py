"""--tokenizer: learn to split text once, in time for any running text among the training files."""

from collections.abc import Sequence

from corpus import TaggedCorpus
from tagger.formats.reader import CorpusFile, count_words
from tagger.model import Model
from tagger.text.choosing import make_splitter
from tagger.text.learned import LearnedCutter
from tagger.text.learning import learn_from
from tagger.text.stream import Splitter
from tagger.workflows.teach import Lesson


class NewTokenizer:
    def __init__(self) -> None:
        self.cutter: LearnedCutter | None = None

    def splitter(self, beside: Sequence[CorpusFile]) -> Splitter:
        self.cutter = self.cutter or learn_from(beside)
        return make_splitter(count_words(beside), self.cutter.cut)

    def give_to(self, model: Model, corpus: TaggedCorpus) -> None:
        if isinstance(corpus, Lesson):
            corpus.resources.pop("tokenizer", None)  # or the teacher's would take its place
        if self.cutter:
            model.config.resources["tokenizer"] = self.cutter.packed()
        else:
            model.learn_tokenizer(corpus)
