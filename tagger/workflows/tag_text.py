"""What a model does with running text: split it as its training corpus was split, and tag it."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tagger_base.core import Core
from corpus import Tag, TaggedCorpus
from tagger.formats.reader import CorpusFile, count_words
from tagger.schemes import spans
from tagger.text.choosing import make_splitter
from tagger.text.learned import LearnedCutter
from tagger.text.learning import learn_from
from tagger.text.sentences import Split
from tagger.text.stream import Splitter


class Token(NamedTuple):
    word: str
    tag: Tag
    start: int
    end: int


class Entity(NamedTuple):
    text: str
    type: str
    start: int
    end: int


class TextSentence(list[Token]):
    """The tokens of a sentence. All offsets count characters from the start of the whole text."""

    def __init__(self, sentence: Split, tags: Sequence[Tag], has_entities: bool) -> None:
        places = sentence.spans
        super().__init__(Token(w, tag, *span) for w, tag, span in zip(sentence.forms, tags, places))
        self.text, self.start, self.end = sentence.text, sentence.start, sentence.end
        self.entities = []
        for kind, first, last in spans(tags) if has_entities else ():
            start, end = places[first][0], places[last - 1][1]
            self.entities.append(Entity(sentence.between(start, end), kind, start, end))

    @property
    def tokens(self) -> list[Token]:
        return list(self)


class RunningText(Core):
    tag: Callable[..., list[list[Tag]]]
    _made: tuple[object, object, Splitter] | None = None  # the latest, after what it was made from

    def tag_text(self, text: str, decoder: str = "viterbi", beam: int = 5) -> list[TextSentence]:
        """Split running text into sentences and words, and tag them."""
        if not isinstance(text, str):
            raise TypeError("tag_text takes one string; model.tag takes lists of words")
        splitter, tagged = self.splitter(), []
        for sentences in filter(None, splitter.split([text])):
            found = zip(sentences, self.tag(map(splitter.spell, sentences), decoder, beam))
            tagged += [TextSentence(one, tags, bool(self.scheme)) for one, tags in found]
        return tagged

    def learn_tokenizer(self, corpus: TaggedCorpus) -> None:
        """Learn to split text as the corpus's CoNLL-U files do, in place of any earlier way."""
        self.config.resources["tokenizer"] = learn_from(list(corpus.files.values())).packed()

    def splitter(self, beside: Sequence[CorpusFile] = ()) -> Splitter:
        """Return the learned tokenizer, or else rules that suit the vocabulary and those files."""
        saved, word_counts = self.config.resources.get("tokenizer"), self.word_counts
        if beside or not (self._made and self._made[0] is word_counts and self._made[1] is saved):
            counts = Counter(dict(zip(word_counts.words, word_counts.occurrences.tolist())))
            learned = saved and LearnedCutter.unpacked(saved).cut
            splitter = make_splitter(counts | count_words(beside), learned)
            if beside:
                return splitter
            self._made = word_counts, saved, splitter
        return self._made[2]
