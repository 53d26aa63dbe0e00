"""Train on a program's own lists of words and tags, score those, and batch a stream of them."""

from collections.abc import Iterable, Iterator, Sequence, Sized
from math import isnan, nan
from reprlib import repr as brief
from typing import TypeVar, cast

from tagger.model import Model
from corpus import Tag, TaggedCorpus
from tagger import arguments
from tagger.errors import log
from tagger.formats.layouts.in_memory import Token
from tagger.settings import Decoder
from tagger.workflows.columns import chosen_columns
from tagger.workflows.tag_text import CHARACTERS_PER_WORD

Item = TypeVar("Item")
Words = Sequence[str]
Sentences = Iterable[Sequence[Token]] | TaggedCorpus
Taggings = Iterable[Sequence[Tag | None] | None] | None


def corpus_of(sentences: Sentences, taggings: Taggings) -> TaggedCorpus:
    """Without `taggings`, the sentences may have tags of their own."""
    if isinstance(sentences, TaggedCorpus):
        if taggings is not None:
            raise TypeError("a TaggedCorpus has its own tags; leave y out")
        return sentences
    if isinstance(sentences, str):
        raise TypeError(f"expected sentences; for a file, give TaggedCorpus({brief(sentences)})")
    if taggings is None:
        return TaggedCorpus.from_sentences(sentences)
    words = arguments.listed_sentences(cast("Iterable[Words]", sentences))
    listed = list(taggings)
    if len(listed) == len(words):  # or else the next line says so
        listed = [_with_gaps(tags, len(sentence)) for tags, sentence in zip(listed, words)]
    tags = arguments.listed_tags(cast("list[Sequence[Tag | None]]", listed), words)
    return TaggedCorpus.from_sentences([list(zip(*one)) for one in zip(words, tags)])


def _with_gaps(tags: Sequence[Tag | None] | None, length: int) -> Sequence[Tag | None]:
    if _is_missing(tags):
        return [None] * length
    assert tags is not None
    if isinstance(tags, Iterable) and any(map(_is_missing, tags)):
        return [None if _is_missing(tag) else tag for tag in tags]
    return tags


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and isnan(value))  # NaN is pandas' null


def accuracy(model: Model, corpus: TaggedCorpus, decoder: Decoder, column: str | None) -> float:
    """Return the share of the corpus's tags that the model gives too, in the chosen columns."""
    gold = [tag or "" for passage in corpus.passages for tag in passage.tags]
    found = list(model.tag_names(model.predict(model.batch_of(corpus), decoder)))
    if chosen := chosen_columns(model, column, given=gold):
        gold, found = chosen.parts_of(gold), chosen.parts_of(found)
    right = [given == tag for given, tag in zip(gold, found) if given]
    if not right:
        log.warning("there are no tags to compare with, so the score is NaN")
    return sum(right) / len(right) if right else nan


def in_batches(items: Iterable[Item], words: int) -> Iterator[list[Item]]:
    """Gather texts, or else sentences, until they have about so many words."""
    if isinstance(items, str):
        raise TypeError("expected texts or sentences, and not one string; tag_text takes that")
    batch: list[Item] = []
    size = 0
    for item in items:
        if batch and isinstance(item, str) != isinstance(batch[0], str):
            yield batch
            batch, size = [], 0
        batch.append(item)
        length = len(item) if isinstance(item, Sized) else 0  # tagging will refuse any other
        size += 1 + (length // CHARACTERS_PER_WORD if isinstance(item, str) else length)
        if size >= words:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
