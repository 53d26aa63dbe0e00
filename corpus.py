"""Sentences, and the vocabulary and tag set that a corpus gives rise to (section H.1)."""

import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from integerize import Integerizer
from tagger import arguments
from tagger.batch import UNTAGGED, Batch, offsets_of
from tagger.errors import TaggerError
from tagger.features.given import WordWithFeatures, features_of
from tagger.formats.find import find_data
from tagger.formats.layouts import Passage
from tagger.formats.layouts.in_memory import InMemory, Token
from tagger.formats.options import DETECT, Memory, ReadOptions
from tagger.formats.reader import CorpusFile, check_number_of_tags, read_corpora
from tagger.formats.text import display_name
from tagger.symbols import BOS_TAG, BOS_WORD, EOS_TAG, EOS_WORD, OOV_WORD

if TYPE_CHECKING:  # it imports torch, which reading a corpus does not need
    from tagger.parts import ModelParts

Word = str
Tag = str
TWord = tuple[Word, Tag | None]
Tokens = Sequence[TWord]
Tags = Iterable[Sequence[Tag | None]] | None  # for each of some sentences, or for none
Vocab = Integerizer[Word]
Tagset = Integerizer[Tag]

NUM_BOUNDARIES = 2  # every vocabulary and tag set ends with EOS, then BOS
_RESERVED_WORDS = {OOV_WORD, BOS_WORD, EOS_WORD}
_RESERVED_TAGS = {BOS_TAG, EOS_TAG}


class NovelWord(str):
    """A word outside the vocabulary. It counts as OOV, but keeps its spelling for output."""


class _NovelWithFeatures(NovelWord, WordWithFeatures):
    pass


def as_novel(word: Word) -> Word:
    if isinstance(word, WordWithFeatures):
        return _NovelWithFeatures.of(word, word.features)
    return NovelWord(word)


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
    tokens = unpadded(arguments.listed_pairs(sentence))
    return " ".join(word if tag is None else f"{word}/{tag}" for word, tag in tokens)


def integerize(words: Sequence[Sequence[Word]], tags: Tags, vocab: Vocab, tagset: Tagset) -> Batch:
    """Turn sentences, none of them empty, into one flat batch."""
    word_ids, novel_words = _number(list(chain.from_iterable(words)), vocab, vocab.index(OOV_WORD))
    tag_ids = np.full(len(word_ids), UNTAGGED)
    novel_tags: list[str] = []
    if tags is not None:
        flat = np.fromiter(chain.from_iterable(tags), object, len(word_ids))
        given = flat.astype(bool)
        tag_ids[given], novel_tags = _number(flat[given].tolist(), tagset, None)
    offsets = offsets_of(list(map(len, words)))
    return Batch(word_ids, tag_ids, offsets, novel_words, novel_tags, features_of(words))


def _number(names: list[str], known: Vocab, oov: int | None) -> tuple[np.ndarray, list[str]]:
    """Number the names that are not known after those that are, EOS and BOS aside."""
    size = len(known) - NUM_BOUNDARIES
    ids = np.fromiter(known.indices(names, size), np.int64, len(names))
    is_novel = ids >= size
    if oov is not None:  # a word of the text that is spelled like that symbol is only a word
        is_novel |= ids == oov
    places = np.flatnonzero(is_novel)
    strangers = [names[place] for place in places.tolist()]
    novel: dict[str, int] = defaultdict(count(size).__next__)  # numbers each as it first comes
    ids[places] = np.fromiter(map(novel.__getitem__, strangers), np.int64, len(places))
    return ids, list(novel)


class _Integerized(NamedTuple):
    vocab: Vocab
    tagset: Tagset
    batch: Batch


class TaggedCorpus:
    """The sentences of some files, which may be tagged, untagged or partly tagged.

    `tagset` and `vocab` come from the files unless they are given. Both end with EOS, then BOS.
    A file that is named twice counts twice. `files` holds their contents, if already read.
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
        files: Mapping[Path, CorpusFile] | None = None,
    ) -> None:
        if any(isinstance(path, list | tuple) for path in paths):
            remedy = "write TaggedCorpus(*names) for files, or use TaggedCorpus.from_sentences"
            raise TypeError(f"expected the names of files, not a list; {remedy}")
        if files is None:
            self.paths = [find_data(path) for path in paths]
            known_tags = {*known_tags, *(tagset or ())}
            self.files = read_corpora(self.paths, options, known_tags, learning=tagset is None)
        else:
            self.paths = [Path(path) for path in paths]
            self.files = dict(files)
        self.passages = [passage for path in self.paths for passage in self.files[path].sentences]
        self.tagset = self._collect_tags() if tagset is None else tagset
        self.vocab = self._collect_words(vocab_threshold, add_oov) if vocab is None else vocab
        # A model that trains on this corpus takes from here the parts that it lacks.
        self.inherited: ModelParts | None = None
        self._before_guesses: TaggedCorpus | None = None
        self.is_taught = False  # are its guessed tags a teacher's, and not the model's own?
        self._batch: _Integerized | None = None

    @classmethod
    def from_sentences(
        cls,
        sentences: Iterable[Sequence[Token]],
        *,
        tagset: Tagset | None = None,
        vocab: Vocab | None = None,
        vocab_threshold: int = 1,
        add_oov: bool = True,
    ) -> "TaggedCorpus":
        """Make a corpus from lists of words, or of (word, tag or None) pairs."""
        layout, passages = InMemory(), []
        sentences = list(sentences)
        layout.check_not_one_sentence(sentences)
        for number, tokens in enumerate(sentences, 1):
            tokens = unpadded(tokens) if isinstance(tokens, Sentence) else tokens
            passages.append(layout.passage(tokens, number))
        path = Path(layout.name)
        return cls(
            path,
            files={path: CorpusFile(layout, passages)},
            tagset=tagset,
            vocab=vocab,
            vocab_threshold=vocab_threshold,
            add_oov=add_oov,
        )

    def retagged(self, taggings: Iterable[Sequence[Tag | None]], tagset: Tagset) -> "TaggedCorpus":
        """Return the same sentences with these tags. `files` still has them as they were read."""
        other = TaggedCorpus(*self.paths, files=self.files, tagset=tagset, vocab=self.vocab)
        pairs = zip(self.passages, taggings, strict=True)
        other.passages = [passage._replace(tags=list(tags)) for passage, tags in pairs]
        other.inherited = self.inherited
        return other

    def with_guesses(self, guesses: Iterable[Tag | None]) -> "TaggedCorpus":
        """Fill the gaps from a model's tag, or None, for every word. The given tags stand.

        The result trains as any corpus does, but a word with only guessed tags stays "seen".
        """
        remaining = iter(guesses)
        taggings = ([tag or guess for tag, guess in zip(p.tags, remaining)] for p in self.passages)
        filled = self.retagged(taggings, self.tagset)
        filled._before_guesses = self
        return filled

    @property
    def as_given(self) -> "TaggedCorpus":
        """The corpus without any guessed tags."""
        return self if self._before_guesses is None else self._before_guesses

    @property
    def name(self) -> str:
        return ", ".join(map(display_name, self.paths))

    @property
    def short_name(self) -> str:
        """The files' names without their folders."""
        return ", ".join(display_name(path.name) for path in self.paths)

    @property
    def tags(self) -> list[Tag]:
        """The tag set without EOS and BOS."""
        return without_boundaries(self.tagset)

    def _collect_tags(self) -> Tagset:
        tags: dict[Tag, None] = {}
        for path, file in self.files.items():
            tags |= file.tags()
            check_number_of_tags(tags, display_name(path), file.layout.tag_name)
        self.refuse(_RESERVED_TAGS.intersection(tags), "tags")
        return Integerizer([*tags, EOS_TAG, BOS_TAG])

    def _collect_words(self, threshold: int, add_oov: bool) -> Vocab:
        counts = Counter(chain.from_iterable(passage.words for passage in self.passages))
        self.refuse(_RESERVED_WORDS.intersection(counts), "words")
        words = [str(word) for word, times in counts.items() if times >= threshold]
        if add_oov:
            words.append(OOV_WORD)
        return Integerizer([*words, EOS_WORD, BOS_WORD])

    def refuse(self, reserved: set[str], field: str) -> None:
        """Name the first line that has one of these among its "words" or its "tags"."""
        if not reserved:
            return
        for path, file in self.files.items():
            for passage in file.passages:
                for position, name in enumerate(getattr(passage, field)):
                    if name in reserved:
                        raise TaggerError(
                            f"{display_name(path)}, line {passage.line_of(position)}: "
                            f"{name} is one of the tagger's own symbols; spell it another way"
                        )

    def columns(self) -> list[Memory]:
        """Say where the tags were, in each tagged file that has columns."""
        if not any(any(passage.tags) for passage in self.passages):  # they may have been set aside
            return []
        files = self.files.values()
        return [f.layout.choice.memory() for f in files if f.layout.choice and f.has_tags]

    def batch(self, vocab: Vocab, tagset: Tagset) -> Batch:
        """Return the whole corpus in a model's numbering. It is integerized only once."""
        if not (self._batch and self._batch.vocab is vocab and self._batch.tagset is tagset):
            batch = integerize_passages(self.passages, vocab, tagset)
            self._batch = _Integerized(vocab, tagset, batch)
        return self._batch.batch

    def sentences_by_file(self) -> list[slice]:
        """Say where each file's sentences are among them all."""
        offsets = offsets_of([len(self.files[path].sentences) for path in self.paths])
        return [slice(start, end) for start, end in pairwise(offsets)]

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

    def __repr__(self) -> str:
        words = sum(len(passage.words) for passage in self.passages)
        untagged = sum(passage.tags.count(None) for passage in self.passages)
        sizes = f"{len(self):,} sentences, {words:,} words ({words - untagged:,} tagged)"
        return f"<TaggedCorpus {self.short_name}: {sizes}, {len(self.tags):,} tags>"

    def get_sentences(self) -> Iterator[Sentence]:
        for passage in self.passages:
            words = (word if word in self.vocab else as_novel(word) for word in passage.words)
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
            for word, tag in arguments.listed_pairs(sentence)
        ]


def integerize_passages(passages: Sequence[Passage], vocab: Vocab, tagset: Tagset) -> Batch:
    sentences = [passage for passage in passages if passage.words]
    tags = [sentence.tags for sentence in sentences]
    has_tags = any(map(any, tags))
    return integerize([s.words for s in sentences], tags if has_tags else None, vocab, tagset)


def with_boundaries(words: Iterable[Word], tags: Iterable[Tag]) -> tuple[Vocab, Tagset]:
    return Integerizer([*words, EOS_WORD, BOS_WORD]), Integerizer([*tags, EOS_TAG, BOS_TAG])


def without_boundaries(names: Vocab | Tagset) -> list[str]:
    return names[:-NUM_BOUNDARIES]


def extended(vocab: Vocab, tagset: Tagset, corpus: TaggedCorpus) -> tuple[Vocab, Tagset]:
    """Add the corpus's vocabulary and tags after those given, whose numbers do not change."""
    batch = corpus.batch(vocab, tagset)
    corpus.refuse(_RESERVED_TAGS.intersection(batch.novel_tags), "tags")
    words = [str(w) for w in batch.novel_words if w in corpus.vocab and w not in _RESERVED_WORDS]
    if not (words or batch.novel_tags):
        return vocab, tagset
    tags = [*without_boundaries(tagset), *batch.novel_tags]
    return with_boundaries([*without_boundaries(vocab), *words], tags)
