"""An earlier way to call the two functions of tagger/workflows/teach.py."""

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.workflows.teach import for_teacher, teach


class Lesson:
    def __init__(self, corpus: TaggedCorpus, teacher: Model, student: Model | None = None) -> None:
        self.corpus, self.teacher = for_teacher(corpus, teacher, student), teacher
        self.tagset, self.vocab = self.corpus.tagset, self.corpus.vocab

    def taught(self) -> TaggedCorpus:
        return teach(self.corpus, self.teacher)
