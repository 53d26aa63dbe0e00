"""Step 4: mark where the parts of a compound meet, if the training lemmas do so."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tagger.lemmas.examples import HYPHEN, Example, Mark
from tagger.lemmas.hashing import HashCounts, Strings, as_column, feature, hashes_of, magnitude
from tagger.lemmas.ranking import NONE, Labelled, Options, best
from tagger.lemmas.tags import TagHashes

SIZES = 1, 2, 3, 4, 5  # of the stretches on each side of a place
SHORTEST_PART = 2
LONG = 7  # greater lengths count as this one


class _Places(NamedTuple):
    """Each array has a value for each place between two characters."""

    lemma: np.ndarray
    place: np.ndarray


def _with_marks(lemma: str, marks: Sequence[Mark]) -> str:
    for place, sign in reversed(marks):
        lemma = lemma[:place] + sign + lemma[place:].removeprefix(HYPHEN)
    return lemma


def _parts(lemma: str, marks: Sequence[Mark]) -> Iterator[str]:
    for start, end in pairwise([0, *(mark.place for mark in marks), len(lemma)]):
        yield lemma[start:end].removeprefix(HYPHEN)


class Compounds:
    def __init__(self, examples: Sequence[Example]) -> None:
        self.signs = sorted({mark.sign for one in examples for mark in one.marks})
        self._known: dict[str, tuple[Mark, ...]] = {}
        if not self.signs:
            examples = []
        for (lemma, marks), _ in Counter((one.plain, one.marks) for one in examples).most_common():
            self._known.setdefault(lemma, marks)
        parts = [list(_parts(lemma, marks)) for lemma, marks in self._known.items()]
        self._firsts = HashCounts(hashes_of([part for own in parts for part in own[:-1]]))
        self._lasts = HashCounts(hashes_of([part for own in parts for part in own[1:]]))
        self._parts = HashCounts(hashes_of([part for own in parts for part in own]))
        self._forms = HashCounts(hashes_of([one.folded for one in examples]))
        simple = Strings(list({part for own in parts for part in own}))
        self._starts = HashCounts(simple.beginnings(SIZES[1:]).ravel())
        at = np.arange(len(simple.codes))
        ends = np.repeat(simple.ends, simple.lengths)
        inner = [simple.between(at, np.minimum(at + size, ends)) for size in (2, 3)]
        self._within_parts = HashCounts(np.concatenate(inner))

    def apply(
        self, weights: np.ndarray, lemmas: list[str], cased: list[str], tags: TagHashes
    ) -> list[str]:
        """Return the `cased` lemmas with their marks. `lemmas` has them in lower case."""
        if not self.signs:
            return cased
        marks = list(map(self._known.get, lemmas))
        options, places = self._options(lemmas, [own is None for own in marks], tags)
        chosen = best(weights, options)
        found = chosen != NONE
        signs = (chosen[found] % len(self.signs)).tolist()
        for i, place, sign in zip(
            places.lemma[found].tolist(), places.place[found].tolist(), signs
        ):
            marks[i] = (*(marks[i] or ()), Mark(place, self.signs[sign]))
        return [_with_marks(lemma, own) if own else lemma for lemma, own in zip(cased, marks)]

    def labelled(self, examples: Sequence[Example], tags: TagHashes) -> Labelled:
        lemmas = [one.plain for one in examples]
        is_novel = [bool(self.signs) and lemma not in self._known for lemma in lemmas]
        options, places = self._options(lemmas, is_novel, tags)
        is_right = [
            (place, sign) in examples[lemma].marks
            for lemma, place in zip(places.lemma.tolist(), places.place.tolist())
            for sign in self.signs
        ]
        return Labelled(options, np.array(is_right, bool))

    def _options(
        self, lemmas: list[str], is_novel: list[bool], tags: TagHashes
    ) -> tuple[Options, _Places]:
        """Each place in a novel lemma is a choice, with an option for each sign."""
        text = Strings(lemmas)
        lemma = np.repeat(np.arange(len(lemmas)), text.lengths)
        at = np.arange(len(lemma))
        room = np.minimum(at - text.starts[lemma], text.ends[lemma] - at)
        is_open = np.array(is_novel, bool)[lemma] & (room >= SHORTEST_PART)
        is_open &= text.codes[at - 1] != ord(HYPHEN)
        at, lemma = at[is_open], lemma[is_open]

        start, end, category = text.starts[lemma], text.ends[lemma], tags.category[lemma]
        is_hyphen = text.codes[at] == ord(HYPHEN)
        after = at + is_hyphen
        left_length, right_length = np.minimum([at - start, end - after], LONG)
        has_long_parts = (left_length > 2) & (right_length > 3)
        left, right = text.between(start, at), text.between(after, end)
        # Each of these two packs a few facts about one side into a small number.
        left_known = 4 * np.minimum(self._firsts.of(left), 2) + 2 * (self._parts.of(left) > 0)
        left_known += self._forms.of(left) > 0
        right_known = 2 * np.minimum(self._lasts.of(right), 2) + (self._parts.of(right) > 0)

        # These have a row for each size.
        lefts = text.between(np.maximum(start, at - as_column(SIZES)), at)
        rights = text.between(after, np.minimum(end, after + as_column(SIZES)))
        across = text.between(at - as_column([1, 2, 1]), at + as_column([1, 1, 2]))
        start_counts = self._starts.of(rights[1:])

        features = [
            feature(lefts, is_hyphen),
            feature(rights, is_hyphen),
            feature(across),
            feature(magnitude(self._within_parts.of(across)), has_long_parts),
            feature(magnitude(start_counts), has_long_parts),
            feature((start_counts > 0).sum(0), left_known > 0, has_long_parts),
            feature(left_known, left_length),
            feature(right_known, right_length),
            feature(left_known, right_known),
            feature(left_known > 0, right_length),
            feature(right_known > 0, left_length),
            feature(left_length, right_length),
            feature(category, is_hyphen),
            feature(category, left_known > 0, right_known > 0),
        ]
        return Options.for_labels(features, max(1, len(self.signs))), _Places(lemma, at - start)
