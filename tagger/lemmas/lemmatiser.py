"""Look a word up by its tag, and otherwise guess its lemma."""

import json
import zlib
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from tagger.features.dictionary import Dictionary
from tagger.lemmas.examples import Example, Triple, analysed
from tagger.lemmas.guesser import Guesser, Weights, fit
from tagger.packing import Payload, pack_array, unpack_array

LONGEST_WORD = 60  # a longer one, such as a link, is its own lemma unless training showed another
GUESSES_AT_ONCE = 4_000  # so that memory stays flat
MOST_REMEMBERED = 200_000  # guesses

Pair = tuple[str, str]  # a word and its tag


class Lemmatiser:
    """It never changes. To learn more is to make a new one, from the old counts and the new."""

    def __init__(self, counts: Counter[Triple], weights: Weights) -> None:
        self.counts, self.weights = counts, weights
        # The commonest lemma comes last, and so stands. Of equals, the newer does.
        self._known = {(word, tag): lemma for word, tag, lemma in _rarest_first(counts)}
        self._remembered: dict[Pair, str] = {}

    @classmethod
    def learned(cls, counts: Counter[Triple]) -> "Lemmatiser":
        return cls(counts, fit(_examples(counts)))

    @property
    def size(self) -> int:
        """The number of distinct lemmas that training showed."""
        return len({triple.lemma for triple in self.counts})

    @cached_property
    def _guesser(self) -> Guesser:
        return Guesser(_examples(self.counts), self.weights)

    def lemmas(
        self, words: Sequence[str], tags: Sequence[str], dictionary: Dictionary | None = None
    ) -> list[str]:
        """Return each word's lemma, which is never empty. Each distinct pair is guessed once."""
        found = list(map(self._known.get, zip(words, tags, strict=True), repeat("")))
        if dictionary and dictionary.lemmas:
            found = list(map(dictionary.lemma_of, words, tags, found))
        gaps = [i for i, lemma in enumerate(found) if not lemma]
        pairs = [(words[i], tags[i]) for i in gaps]
        guesses = self._guesses(pairs)
        for i, pair in zip(gaps, pairs):
            found[i] = guesses[pair]
        return found

    def forget_guesses(self) -> None:
        self._remembered = {}

    def _guesses(self, pairs: list[Pair]) -> dict[Pair, str]:
        """Return those of these pairs, among others."""
        if len(self._remembered) > MOST_REMEMBERED:
            self.forget_guesses()
        guesses = self._remembered  # another thread may put a new one in its place
        unseen = set(pairs).difference(guesses)
        new = [pair for pair in unseen if 0 < len(pair[0]) <= LONGEST_WORD]
        guesses.update((pair, pair[0]) for pair in unseen.difference(new))
        for start in range(0, len(new), GUESSES_AT_ONCE):
            some = new[start : start + GUESSES_AT_ONCE]
            words, tags = map(list, zip(*some))
            lemmas = self._guesser.guess(words, tags)
            guesses.update(zip(some, (lemma.strip() or word for lemma, word in zip(lemmas, words))))
        return guesses

    def packed(self) -> Payload:
        rows = json.dumps([[*triple, count] for triple, count in self.counts.items()])
        tables = self.weights._asdict().items()
        return {
            "counts": zlib.compress(rows.encode("ascii")),
            "weights": {name: pack_array(w.astype(np.float16), True) for name, w in tables},
        }

    @classmethod
    def unpacked(cls, data: Payload) -> "Lemmatiser":
        rows = json.loads(zlib.decompress(data["counts"]))
        counts = Counter({Triple(word, tag, lemma): count for word, tag, lemma, count in rows})
        tables = {name: unpack_array(w).astype(np.float32) for name, w in data["weights"].items()}
        return cls(counts, Weights(**tables))


def _rarest_first(counts: Counter[Triple]) -> list[Triple]:
    return sorted(counts, key=counts.__getitem__)


def _examples(counts: Counter[Triple]) -> list[Example]:
    triples = _rarest_first(counts)
    return analysed([t for t in triples if max(len(t.word), len(t.lemma)) <= LONGEST_WORD])
