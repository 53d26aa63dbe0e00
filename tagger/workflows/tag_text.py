"""What a model does with running text: split it as its training corpus was split, and tag it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from tagger.model import Model
from corpus import Tag
from tagger.features.word_counts import WordCounts
from tagger.formats.reader import CorpusFile, count_sentences, count_words
from tagger.schemes import spans, with_letters
from tagger.settings import Decoder
from tagger.text.choosing import make_splitter
from tagger.text.learned import LearnedTokenizer
from tagger.text.sentence_counts import SentenceCounts
from tagger.text.sentences import Split
from tagger.text.stream import Splitter

CHARACTERS_PER_WORD = 5  # roughly, to tell the size of a job before its text is split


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

    def __init__(self, sentence: Split, tags: Sequence[Tag], scheme: str | None) -> None:
        places = sentence.spans
        super().__init__(Token(w, tag, *span) for w, tag, span in zip(sentence.forms, tags, places))
        self.text, self.start, self.end = sentence.text, sentence.start, sentence.end
        self.entities = []
        if scheme:
            for kind, first, after_last in spans(with_letters(tags, scheme)):
                start, end = self[first].start, self[after_last - 1].end
                self.entities.append(Entity(sentence.between(start, end), kind, start, end))

    @property
    def tokens(self) -> list[Token]:
        return list(self)


def tag_text(model: Model, text: str, decoder: str, beam: int, lines: bool) -> list[TextSentence]:
    if not isinstance(text, str):
        raise TypeError("tag_text takes one string; model.tag takes lists of words")
    Decoder(decoder, beam)  # which checks them, even if the text is empty
    splitter, tagged = splitter_for(model), []
    with model.job(len(text) // CHARACTERS_PER_WORD):
        for sentences in filter(None, splitter.split([text], lines)):
            taggings = model.tag(map(splitter.spell, sentences), decoder, beam)
            for sentence, tags in zip(sentences, taggings):
                tagged.append(TextSentence(sentence, tags, model.scheme))
    return tagged


class _Made(NamedTuple):
    splitter: Splitter
    counts: WordCounts  # and what it was made from
    tokenizer: LearnedTokenizer | None
    sentences: SentenceCounts | None


# Making a splitter goes through the whole vocabulary, so each model's latest one is kept.
_latest: WeakKeyDictionary[Model, _Made] = WeakKeyDictionary()


def splitter_for(model: Model, beside: Sequence[CorpusFile] = ()) -> Splitter:
    counts = model.word_counts
    tokenizer = model.parts.tokenizer
    sentences = model.parts.sentences
    made = None if beside else _latest.get(model)
    if (
        made
        and made.counts is counts
        and made.tokenizer is tokenizer
        and made.sentences is sentences
    ):
        return made.splitter
    words = Counter(dict(zip(counts.words, counts.occurrences.tolist()))) | count_words(beside)
    if beside and sentences:
        sentences |= count_sentences(beside)
    splitter = make_splitter(words, tokenizer.cut if tokenizer else None, sentences)
    if not beside:
        _latest[model] = _Made(splitter, counts, tokenizer, sentences)
    return splitter
