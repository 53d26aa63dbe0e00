"""Sentences, and the vocabulary and tag set that a corpus gives rise to (section H.1)."""

import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, count
from pathlib import Path

import numpy as np

from integerize import Integerizer
from tagger.batch import UNTAGGED, Batch, offsets_of
from tagger.errors import TaggerError
from tagger.formats.find import find_data
from tagger.formats.layouts import Passage
from tagger.formats.options import DETECT, Memory, ReadOptions
from tagger.formats.reader import check_number_of_tags, read_corpora
from tagger.formats.text import display_name

Word = str
Tag = str
TWord = tuple[Word, Tag | None]
Tokens = Sequence[TWord]
Tags = Iterable[Sequence[Tag | None]] | None  # for each of some sentences, or for none
Vocab = Integerizer[Word]
Tagset = Integerizer[Tag]

OOV_WORD: Word = "_OOV_"
BOS_WORD: Word = "_BOS_WORD_"
EOS_WORD: Word = "_EOS_WORD_"
BOS_TAG: Tag = "_BOS_TAG_"
EOS_TAG: Tag = "_EOS_TAG_"
_RESERVED_WORDS = {OOV_WORD, BOS_WORD, EOS_WORD}
_RESERVED_TAGS = {BOS_TAG, EOS_TAG}


class NovelWord(str):
    """A word outside the vocabulary. It counts as OOV, but keeps its spelling for output."""


class Sentence(list[TWord]):
    """Pairs of a word and its tag or None, with BOS first and EOS last."""

    @classmethod
    def padded(cls, tokens: Iterable[TWord]) -> "Sentence":
        return cls([(BOS_WORD, BOS_TAG), *tokens, (EOS_WORD, EOS_TAG)])

    def desupervise(self) -> "Sentence":
        """Return a copy with no tags but BOS and EOS."""
        return Sentence((word, tag if tag in _RESERVED_TAGS else None) for word, tag in self)

    def is_supervised(self) -> bool:
        return all(tag is not None for _, tag in self)

    def __str__(self) -> str:
        return sentence_str(self)


def unpadded(sentence: Tokens) -> Tokens:
    padded = len(sentence) > 1 and (sentence[0][0], sentence[-1][0]) == (BOS_WORD, EOS_WORD)
    return sentence[1:-1] if padded else sentence


def sentence_str(sentence: Tokens) -> str:
    return " ".join(word if tag is None else f"{word}/{tag}" for word, tag in unpadded(sentence))


def integerize(words: Sequence[Sequence[Word]], tags: Tags, vocab: Vocab, tagset: Tagset) -> Batch:
    """Turn sentences, none of them empty, into one flat batch."""
    word_ids, novel_words = _number(list(chain.from_iterable(words)), vocab, vocab.index(OOV_WORD))
    tag_ids = np.full(len(word_ids), UNTAGGED)
    novel_tags: list[str] = []
    if tags is not None:
        flat = np.fromiter(chain.from_iterable(tags), object, len(word_ids))
        given = flat.astype(bool)
        tag_ids[given], novel_tags = _number(flat[given].tolist(), tagset, None)
    return Batch(word_ids, tag_ids, offsets_of(list(map(len, words))), novel_words, novel_tags)


def _number(names: list[str], known: Vocab, reserved: int | None) -> tuple[np.ndarray, list[str]]:
    """Number the names that are not known after those that are, EOS and BOS aside."""
    size = len(known) - 2
    ids = np.fromiter(known.indices(names, size), np.int64, len(names))
    places = np.flatnonzero((ids >= size) | (ids == reserved if reserved is not None else False))
    strangers = [names[place] for place in places.tolist()]
    novel: dict[str, int] = defaultdict(count(size).__next__)  # numbers each as it first comes
    ids[places] = np.fromiter(map(novel.__getitem__, strangers), np.int64, len(places))
    return ids, list(novel)


class TaggedCorpus:
    """The sentences of some files, which may be tagged, untagged or partly tagged.

    `tagset` and `vocab` come from the files unless they are given. Both end with EOS, then BOS.
    A file that is named twice counts twice.
    """

    def __init__(
        self,
        *paths: Path | str,
        tagset: Tagset | None = None,
        vocab: Vocab | None = None,
        vocab_threshold: int = 1,
        add_oov: bool = True,
        options: ReadOptions = DETECT,
        known_tags: Collection[Tag] = (),
    ) -> None:
        self.paths = [find_data(path) for path in paths]
        known_tags = {*known_tags, *(tagset or ())}
        self.files = read_corpora(self.paths, options, known_tags, learning=tagset is None)
        self.passages = [passage for path in self.paths for passage in self.files[path].sentences]
        self.tagset = self._collect_tags() if tagset is None else tagset
        self.vocab = self._collect_words(vocab_threshold, add_oov) if vocab is None else vocab
        self._batch: tuple[Vocab, Tagset, Batch] | None = None

    def _collect_tags(self) -> Tagset:
        tags: dict[Tag, None] = {}
        for path, file in self.files.items():
            tags |= file.tags()
            check_number_of_tags(tags, display_name(path))
        self.refuse(_RESERVED_TAGS.intersection(tags), "tags")
        return Integerizer([*tags, EOS_TAG, BOS_TAG])

    def _collect_words(self, threshold: int, add_oov: bool) -> Vocab:
        counts = Counter(chain.from_iterable(passage.words for passage in self.passages))
        self.refuse(_RESERVED_WORDS.intersection(counts), "words")
        words = [word for word, times in counts.items() if times >= threshold]
        return Integerizer([*words, *[OOV_WORD] * add_oov, EOS_WORD, BOS_WORD])

    def refuse(self, reserved: set[str], field: str) -> None:
        """Name the first line that has one of these among its "words" or its "tags"."""
        for path, (_, passages) in self.files.items() if reserved else ():
            for passage in passages:
                for position, name in enumerate(getattr(passage, field)):
                    if name in reserved:
                        raise TaggerError(
                            f"{display_name(path)}, line {passage.line_of(position)}: "
                            f"{name} is one of the tagger's own symbols; spell it another way"
                        )

    def columns(self) -> list[Memory]:
        """Say where the tags were, in each tagged file that has columns."""
        files = self.files.values()
        return [f.layout.choice.memory() for f in files if f.layout.choice and f.has_tags]

    def batch(self, vocab: Vocab, tagset: Tagset) -> Batch:
        """Return the whole corpus in a model's numbering. It is integerized only once."""
        if not (self._batch and self._batch[0] is vocab and self._batch[1] is tagset):
            self._batch = vocab, tagset, integerize_passages(self.passages, vocab, tagset)
        return self._batch[2]

    def distinct_sentences(self) -> np.ndarray:
        """Return the numbers of the sentences, leaving out the repeats of a file."""
        first = [path not in self.paths[:i] for i, path in enumerate(self.paths)]
        sizes = [len(self.files[path].sentences) for path in self.paths]
        return np.flatnonzero(np.repeat(first, sizes))

    def __len__(self) -> int:
        return len(self.passages)

    def __iter__(self) -> Iterator[Sentence]:
        return self.get_sentences()

    def __str__(self) -> str:
        return "\n".join(map(str, self))

    def get_sentences(self) -> Iterator[Sentence]:
        for passage in self.passages:
            words = (word if word in self.vocab else NovelWord(word) for word in passage.words)
            yield Sentence.padded(zip(words, passage.tags))

    def get_tokens(self, oovs: bool = True) -> Iterator[TWord]:
        """Yield every token, with EOS after each sentence. Novel words become OOV if `oovs`."""
        for sentence in self:
            for word, tag in sentence[1:]:
                yield OOV_WORD if oovs and isinstance(word, NovelWord) else word, tag

    def num_tokens(self) -> int:
        """Count the words, and each sentence's EOS."""
        return sum(len(passage.words) + 1 for passage in self.passages)

    def draw_sentences_forever(self, randomize: bool = True) -> Iterator[Sentence]:
        sentences = list(self)
        while sentences:
            yield from random.sample(sentences, len(sentences)) if randomize else sentences

    def integerize_word(self, word: Word) -> int:
        index = self.vocab.index(word if word in self.vocab else OOV_WORD)
        if index is None:
            raise KeyError(f"{word} is not in the vocabulary, which has no OOV")
        return index

    def integerize_tag(self, tag: Tag) -> int:
        index = self.tagset.index(tag)
        if index is None:
            raise KeyError(f"{tag} is not in the tag set")
        return index

    def integerize_sentence(self, sentence: Tokens) -> list[tuple[int, int | None]]:
        return [
            (self.integerize_word(word), None if tag is None else self.integerize_tag(tag))
            for word, tag in sentence
        ]


def integerize_passages(passages: Sequence[Passage], vocab: Vocab, tagset: Tagset) -> Batch:
    sentences = [passage for passage in passages if passage.words]
    return integerize([s.words for s in sentences], (s.tags for s in sentences), vocab, tagset)


def with_boundaries(words: Iterable[Word], tags: Iterable[Tag]) -> tuple[Vocab, Tagset]:
    return Integerizer([*words, EOS_WORD, BOS_WORD]), Integerizer([*tags, EOS_TAG, BOS_TAG])


def extended(vocab: Vocab, tagset: Tagset, corpus: TaggedCorpus) -> tuple[Vocab, Tagset]:
    """Add the corpus's vocabulary and tags after those given, whose numbers do not change."""
    batch = corpus.batch(vocab, tagset)
    corpus.refuse(_RESERVED_TAGS.intersection(batch.novel_tags), "tags")
    words = [w for w in batch.novel_words if w in corpus.vocab and w not in _RESERVED_WORDS]
    if not (words or batch.novel_tags):
        return vocab, tagset
    return with_boundaries([*vocab[:-2], *words], [*tagset[:-2], *batch.novel_tags])
