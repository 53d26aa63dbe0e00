"""What a model does with running text: split it as its training corpus was split, and tag it."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, chain, repeat
from typing import NamedTuple
from weakref import WeakKeyDictionary

from tagger.model import Model
from corpus import Tag
from tagger.decoding.columns import ChosenColumns
from tagger.features.word_counts import WordCounts
from tagger.formats.layouts.running import as_passage
from tagger.formats.options import joint_names, split_joint
from tagger.formats.reader import CorpusFile, count_sentences, count_words
from tagger.schemes import spans, with_letters
from tagger.settings import Decoder
from tagger.system import forks
from tagger.text.choosing import make_splitter
from tagger.text.learned import LearnedTokenizer
from tagger.text.sentence_counts import SentenceCounts
from tagger.text.sentences import Split
from tagger.text.stream import Splitter
from tagger.workflows.lemmas import with_lemmas

BETWEEN_TEXTS = "\n\n\n"  # which ends a paragraph, even after a carriage return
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

    @property
    def columns(self) -> dict[str, str]:
        """The value of each, such as "xpos", if the model tags several together."""
        return {}


class AnnotatedToken(Token):
    """The lemma and the columns are no more fields, since programs unpack a token into four."""

    lemma: str | None = None
    _whole_tag: Tag = ""
    _column_names: Sequence[str] = ()

    @property
    def columns(self) -> dict[str, str]:
        return dict(zip(self._column_names, split_joint(self._whole_tag, len(self._column_names))))

    def _replace(self, **fields: str | int) -> "AnnotatedToken":
        token = AnnotatedToken(**(self._asdict() | fields))  # type: ignore[arg-type]
        vars(token).update(vars(self))
        return token

    def __repr__(self) -> str:
        names = self._fields if self.lemma is None else (*self._fields, "lemma")
        return f"Token({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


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
        tokens: Sequence[Token],
        scheme: str | None,
        lemmas: list[str] | None = None,
    ) -> None:
        super().__init__(tokens)
        self.lemmas = lemmas
        self.text, self.start, self.end = sentence.text, sentence.start, sentence.end
        self.entities = []
        if scheme:
            tags = [token.tag for token in tokens]
            for kind, first, after_last in spans(with_letters(tags, scheme)):
                start, end = self[first].start, self[after_last - 1].end
                self.entities.append(Entity(sentence.between(start, end), kind, start, end))

    @property
    def tokens(self) -> list[Token]:
        return list(self)


def tag_text(model: Model, text: str, decoder: str, beam: int, lines: bool) -> list[TextSentence]:
    return tag_texts(model, [text], Decoder(decoder, beam), lines)[0]


def tag_texts(
    model: Model,
    texts: Sequence[str],
    decoder: Decoder,
    lines: bool,
    chosen: ChosenColumns | None = None,
) -> list[list[TextSentence]]:
    """Return each text's sentences. Many short texts cost no more than one long one."""
    if not all(isinstance(text, str) for text in texts):
        raise TypeError("tag_text takes one string; tag takes words that are already split")
    splitter, tagged = splitter_for(model), [list[TextSentence]() for _ in texts]
    starts = list(accumulate((len(text) + len(BETWEEN_TEXTS) for text in texts), initial=0))
    with forks.delayed(), model.job(sum(map(len, texts)) // CHARACTERS_PER_WORD):
        for sentences in filter(None, splitter.split([BETWEEN_TEXTS.join(texts)], lines)):
            passages = [as_passage(sentence, splitter) for sentence in sentences]
            words = [passage.words for passage in passages]
            taggings = model.tag(words, decoder.name, decoder.beam)
            if model.parts.lemmatiser:
                passages = with_lemmas(model, passages, list(chain.from_iterable(taggings)))
            for sentence, tags, passage in zip(sentences, taggings, passages):
                number = bisect_right(starts, sentence.start) - 1
                own = sentence.shifted(-starts[number])
                tagged[number].append(_annotated(model, own, tags, passage.lemmas, chosen))
    return tagged


def _annotated(
    model: Model,
    sentence: Split,
    tags: list[Tag],
    lemmas: list[str] | None,
    chosen: ChosenColumns | None,
) -> TextSentence:
    names, shown = joint_names(model.columns), chosen.parts_of(tags) if chosen else tags
    is_annotated = bool(names) or lemmas is not None
    make = AnnotatedToken if is_annotated else Token
    tokens = [
        make(word, tag, *span) for word, tag, span in zip(sentence.forms, shown, sentence.spans)
    ]
    if is_annotated:
        for token, tag, lemma in zip(tokens, tags, lemmas or repeat(None)):
            vars(token).update(lemma=lemma, _whole_tag=tag, _column_names=names)
    return TextSentence(sentence, tokens, model.scheme, lemmas)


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
