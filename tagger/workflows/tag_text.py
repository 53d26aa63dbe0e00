"""What a model does with running text: split it as its training corpus was split, and tag it."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

from tagger.model import Model
from corpus import Tag
from tagger.features.word_counts import WordCounts
from tagger.formats.layouts.running import as_passage
from tagger.formats.reader import CorpusFile, count_sentences, count_words
from tagger.schemes import spans, with_letters
from tagger.settings import Decoder
from tagger.text.choosing import make_splitter
from tagger.text.learned import LearnedTokenizer
from tagger.text.sentence_counts import SentenceCounts
from tagger.text.sentences import Split
from tagger.text.stream import Splitter
from tagger.workflows.lemmas import with_lemmas

CHARACTERS_PER_WORD = 5  # roughly, to tell the size of a job before its text is split


class Token(NamedTuple):
    word: str
    tag: Tag
    start: int
    end: int

    @property
    def lemma(self) -> str | None:
        """None, unless the model has a lemmatiser."""
        return None


class LemmatisedToken(Token):
    """The lemma is no fifth field, since programs unpack a token into four."""

    lemma: str | None = None

    def _replace(self, **fields: str | int) -> "LemmatisedToken":
        token = LemmatisedToken(**(self._asdict() | fields))  # type: ignore[arg-type]
        token.lemma = self.lemma
        return token

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name)!r}" for name in (*self._fields, "lemma"))
        return f"Token({', '.join(fields)})"


class Entity(NamedTuple):
    text: str
    type: str
    start: int
    end: int


class TextSentence(list[Token]):
    """The tokens of a sentence. All offsets count characters from the start of the whole text."""

    def __init__(
        self,
        sentence: Split,
        tags: Sequence[Tag],
        scheme: str | None,
        lemmas: list[str] | None = None,
    ) -> None:
        each = zip(sentence.forms, tags, sentence.spans)
        if lemmas is None:
            super().__init__(Token(word, tag, *span) for word, tag, span in each)
        else:
            tokens = [LemmatisedToken(word, tag, *span) for word, tag, span in each]
            for token, lemma in zip(tokens, lemmas):
                token.lemma = lemma
            super().__init__(tokens)
        self.lemmas = lemmas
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
            passages = [as_passage(sentence, splitter) for sentence in sentences]
            taggings = model.tag([passage.words for passage in passages], decoder, beam)
            if model.parts.lemmatiser:
                passages = with_lemmas(model, passages, list(chain.from_iterable(taggings)))
            for sentence, tags, passage in zip(sentences, taggings, passages):
                tagged.append(TextSentence(sentence, tags, model.scheme, passage.lemmas))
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
