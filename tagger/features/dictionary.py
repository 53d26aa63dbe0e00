"""A tag dictionary: the tags that each of some words may have, and perhaps their lemmas."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count, repeat

import numpy as np

from tagger.batch import Batch
from tagger.inference.tag_sets import TagSets
from tagger.packing import Payload
from tagger.settings import JOINT


@dataclass
class Dictionary:
    """Many words have the same tags, so each set of them is kept once. Set 0 is for other words."""

    words: dict[str, int]  # each word's place in `sets`
    sets: list[tuple[str, ...]]
    lemmas: dict[str, dict[str, str]] = field(default_factory=dict)  # by word, and then by tag
    _tables: dict[tuple[str, ...], np.ndarray] = field(
        default_factory=dict, repr=False, compare=False
    )

    @classmethod
    def of(cls, entries: Iterable[tuple[str, Iterable[str]]]) -> "Dictionary":
        """Take pairs of a word and its tags. A word that comes again adds to them."""
        numbers: dict[tuple[str, ...], int] = defaultdict(count(1).__next__, {(): 0})
        tags_of: dict[str, tuple[str, ...]] = {}
        for word, tags in entries:
            tags_of[word] = tuple(dict.fromkeys([*tags_of.get(word, ()), *tags]))
        return cls({word: numbers[tags] for word, tags in tags_of.items()}, list(numbers))

    @cached_property
    def tags(self) -> list[str]:
        return list(dict.fromkeys(chain.from_iterable(self.sets)))

    def tags_of(self, word: str) -> tuple[str, ...]:
        """Return none for a word that is not listed."""
        return self.sets[self.words.get(word, 0)]

    def lemma_of(self, word: str, tag: str, default: str) -> str:
        """A lemma that is listed with NOUN serves NOUN¦Number=Plur too, unless that has its own."""
        by_tag = self.lemmas.get(word)
        if by_tag is None:
            return default
        return next((by_tag[name] for name in (tag, *tag.split(JOINT)) if name in by_tag), default)

    def tags_not_in(self, model_tags: Sequence[str]) -> list[str]:
        meanings = _meanings(model_tags)
        return [tag for tag in self.tags if tag not in meanings]

    def tag_sets(self, batch: Batch, vocabulary: Sequence[str], tags: Sequence[str]) -> TagSets:
        """Say which of a model's tags each token may have."""
        words, of_token = np.unique(batch.words, return_inverse=True)
        spellings = batch.spell(words, vocabulary)
        rows = np.fromiter(map(self.words.get, spellings, repeat(0)), np.int64, len(words))
        table = self._table(tuple(tags))
        rows[table[rows].all(1)] = 0
        sets = TagSets(table, rows[of_token])
        return sets.freeing(batch.tags) if batch.keeps_tags else sets

    def _table(self, tags: tuple[str, ...]) -> np.ndarray:
        """A word with none of the model's tags is free, like one that is not listed."""
        if tags not in self._tables:
            meanings = _meanings(tags)
            table = np.zeros((len(self.sets), len(tags)), bool)
            for row, listed in zip(table, self.sets):
                row[[number for tag in listed for number in meanings.get(tag, ())]] = True
            table[~table.any(1)] = True
            self._tables = {tags: table}
        return self._tables[tags]

    def packed(self) -> Payload:
        """As compressed JSON, since a pickle of a million strings is slow to check and to open."""
        text = json.dumps({"words": self.words, "sets": self.sets, "lemmas": self.lemmas})
        return {"json": zlib.compress(text.encode("ascii"), 1)}

    @classmethod
    def unpacked(cls, data: Payload) -> "Dictionary":
        contents = json.loads(zlib.decompress(data["json"]))
        return cls(
            contents["words"], list(map(tuple, contents["sets"])), contents.get("lemmas", {})
        )


def _meanings(model_tags: Sequence[str]) -> dict[str, list[int]]:
    """Return the model's tags that a listed tag allows: NOUN allows NOUN¦Number=Plur too."""
    meanings: dict[str, list[int]] = defaultdict(list)
    for number, tag in enumerate(model_tags):
        for name in {tag, *tag.split(JOINT)}:
            meanings[name].append(number)
    return dict(meanings)
