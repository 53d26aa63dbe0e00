"""Step 2: replace the end of the word.

A word's options are the edits that fit it, and those that make it a known lemma which starts as it
does. The second kind gets at changes inside a stem, which are each too rare to have been seen.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tagger.batch import offsets_of
from tagger.lemmas.examples import NO_EDIT, Edit, Example
from tagger.lemmas.hashing import (
    HashCounts,
    HashIndex,
    Strings,
    as_column,
    feature,
    hashes_of,
    magnitude,
    together,
)
from tagger.lemmas.ranking import Labelled, Options, best, near_best
from tagger.lemmas.tags import TagHashes

CUTS = range(10)  # the numbers of characters that may be cut
LONGEST_ADDED = 30
LEAST_ADDITIONS = 4  # an edit that cuts nothing fits every word, so it must be common
MOST_WITH_CUT, MOST_WITH_STEM = 64, 32  # options, so that no language has too many
SHORTEST_STEM, LONGEST_REST = 3, 4  # of a known lemma that is offered
ROUGH_SUFFIXES, OTHER_SUFFIXES = (0, 1, 2, 3), (4, 5, 6)  # the sizes of those that are features
MARGIN = 2.5  # in nats. Options that the rough features put further behind the best are dropped
TAILS = 1, 2, 3, 4, 5  # characters of the stem, which with what is added end the lemma
LONGEST_TAIL = 14


class _Candidates(NamedTuple):
    """Each array has a value for each option."""

    word: np.ndarray
    cut: np.ndarray  # how many characters
    add: np.ndarray  # a number among the additions

    @property
    def offsets(self) -> np.ndarray:
        """Where each word's options start. Every word has one, which is to stay as it is."""
        return offsets_of(np.bincount(self.word))

    def select(self, wanted: np.ndarray) -> "_Candidates":
        return _Candidates(*(array[wanted] for array in self))


def _edits_to_offer(counts: Counter[Edit]) -> list[Edit]:
    """The commonest come first."""
    edits = [NO_EDIT]
    for edit in sorted(counts, key=lambda edit: (-counts[edit], edit)):
        is_short = len(edit.cut) in CUTS and len(edit.add) <= LONGEST_ADDED
        if is_short and (edit.cut or (edit.add and counts[edit] >= LEAST_ADDITIONS)):
            edits.append(edit)
    return edits


class Endings:
    def __init__(self, examples: Sequence[Example], tags: TagHashes) -> None:
        forms = {(one.fronted, one.plain): one.ending for one in examples}
        counts = Counter(forms.values())
        edits = _edits_to_offer(counts)
        lemmas = sorted({lemma for _, lemma in forms})
        splits = [
            (lemma[:size], lemma[size:])
            for lemma in lemmas
            for size in range(max(SHORTEST_STEM, len(lemma) - LONGEST_REST), len(lemma) + 1)
        ]
        self.additions = sorted({edit.add for edit in edits} | {rest for _, rest in splits})
        numbers = {addition: number for number, addition in enumerate(self.additions)}
        added = Strings(self.additions)
        self._added, self._added_length = added.whole(), added.lengths
        self._added_first = added.beginnings([1])[0]

        cuts = hashes_of([edit.cut for edit in edits])
        adds = np.array([numbers[edit.add] for edit in edits])
        self._by_cut = HashIndex(cuts, adds, MOST_WITH_CUT)
        times = [counts[edit] or 1 for edit in edits]
        self._edits = HashCounts(np.repeat(together(cuts, self._added[adds]), times))
        rests = np.array([numbers[rest] for _, rest in splits], np.int64)
        self._by_stem = HashIndex(hashes_of([stem for stem, _ in splits]), rests, MOST_WITH_STEM)

        plain = hashes_of([one.plain for one in examples])
        self._lemmas = HashCounts(hashes_of([lemma for _, lemma in forms]))
        self._with_category = HashCounts(together(plain, tags.category))
        self._forms = HashCounts(hashes_of([word for word, _ in forms]))
        known = Strings(lemmas)
        sizes = range(1, LONGEST_TAIL + 1)
        self._tails = HashCounts(known.endings(sizes)[as_column(sizes) <= known.lengths])

    def apply(
        self, rough_weights: np.ndarray, weights: np.ndarray, words: list[str], tags: TagHashes
    ) -> list[str]:
        text = Strings(words)
        candidates = self._candidates(text)
        rough = Options.of(self._rough_features(text, tags, candidates), candidates.offsets)
        candidates = candidates.select(near_best(rough_weights, rough, MARGIN))
        options = self._options(text, tags, candidates)
        chosen = candidates.select(best(weights, options, least=-np.inf))  # a copy is an option
        stems = zip(words, (text.lengths - chosen.cut).tolist(), chosen.add.tolist())
        return [word[:size] + self.additions[add] for word, size, add in stems]

    def labelled(self, examples: Sequence[Example], tags: TagHashes) -> tuple[Labelled, Labelled]:
        """Return the options with only their rough features, and with all."""
        text = Strings([one.fronted for one in examples])
        candidates = self._candidates(text)
        right = hashes_of([one.plain for one in examples])[candidates.word]
        is_right = self._results(text, candidates) == right
        rough = Options.of(self._rough_features(text, tags, candidates), candidates.offsets)
        return Labelled(rough, is_right), Labelled(self._options(text, tags, candidates), is_right)

    def _candidates(self, text: Strings) -> _Candidates:
        # These three are (words, cuts), flattened.
        places = (text.ends[:, None] - CUTS).ravel()
        starts, ends = np.repeat(text.starts, len(CUTS)), np.repeat(text.ends, len(CUTS))
        possible = np.flatnonzero(places >= starts)
        places, starts, ends = places[possible], starts[possible], ends[possible]
        cuts = text.between(places, ends)

        seen = self._by_cut.matches(cuts)
        near = self._by_stem.matches(text.between(starts, places))
        first_cut = text.between(places, np.minimum(places + 1, ends))[near.asked]
        is_new = self._added_first[near.values] != first_cut  # or else a longer stem has it
        is_new &= self._edits.of(together(cuts[near.asked], self._added[near.values])) == 0

        where = possible[np.append(seen.asked, near.asked[is_new])]
        adds = np.append(seen.values, near.values[is_new])
        found = _Candidates(where // len(CUTS), where % len(CUTS), adds)
        found = found.select(np.argsort(found.word, kind="stable"))
        return found.select(
            text.lengths[found.word] - found.cut + self._added_length[found.add] > 0
        )

    def _results(self, text: Strings, candidates: _Candidates) -> np.ndarray:
        word, cut, add = candidates
        stem = text.between(text.starts[word], text.ends[word] - cut)
        return text.joined(stem, text.lengths[word] - cut, self._added[add])

    def _rough_features(
        self, text: Strings, tags: TagHashes, candidates: _Candidates
    ) -> list[np.ndarray]:
        """These are quick to find, and enough to rule most options out."""
        word, cut, add = candidates
        end = text.ends[word]
        edit = together(text.between(end - cut, end), self._added[add])
        contexts = [
            feature(text.endings(ROUGH_SUFFIXES)),
            feature(tags.category),
            feature(tags.whole),
        ]
        is_known = self._lemmas.of(self._results(text, candidates)) > 0
        return [
            np.vstack(contexts).take(word, axis=1) + feature(edit),
            feature(is_known, np.minimum(text.lengths[word] - cut, 8)),
            feature(is_known, cut),
        ]

    def _options(self, text: Strings, tags: TagHashes, candidates: _Candidates) -> Options:
        word, cut, add = candidates
        end = text.ends[word] - cut  # of the stem
        removed = text.between(end, end + cut)
        edit = together(removed, self._added[add])
        contexts = [
            feature(text.endings(OTHER_SUFFIXES)),
            feature(tags.parts[1:]),
            feature(text.endings([1, 2]), tags.whole),
        ]
        of_edit = np.vstack(contexts).take(word, axis=1) + feature(edit)

        # The rest are about the lemma that would result.
        result, category = self._results(text, candidates), tags.category[word]
        stem_length, added_length = text.lengths[word] - cut, self._added_length[add]
        # Here and below, all lengths past some limit count as one.
        length = np.minimum(stem_length + added_length, 7)
        is_copy = cut + added_length == 0
        num_forms = np.minimum(self._lemmas.of(result), 2)
        is_known = num_forms > 0
        # From 0 to 5: whether it has no known forms, one or more, and whether one in this category
        how_known = 2 * num_forms + (self._with_category.of(together(result, category)) > 0)
        is_form = (self._forms.of(result) > 0) & ~is_copy
        edit_count = magnitude(self._edits.of(edit))
        is_seen = edit_count > 0

        # A novel lemma should at least end as known ones do. These two are (tails, options).
        kept = np.minimum(stem_length, as_column(TAILS))
        tails = text.joined(text.between(end - kept, end), kept, self._added[add])
        tail_counts = self._tails.of(tails)
        depth = ((tail_counts > 0) & (kept == as_column(TAILS))).sum(0)

        of_result = [
            feature(how_known, length),
            feature(how_known, category, is_copy),
            feature(how_known, edit),
            feature(how_known, edit_count),
            feature(how_known, is_seen, np.minimum(stem_length, 8)),
            feature(is_known, is_seen, cut),
            feature(is_known, is_seen, removed),
            feature(num_forms, is_form, length),
            feature(depth, is_known, added_length),
            feature(depth, is_known, np.minimum(stem_length, 6)),
            feature(depth, edit),
            feature(magnitude(tail_counts[:2]), added_length),
            feature(tails[:2], category),
        ]
        rough = self._rough_features(text, tags, candidates)
        return Options.of([*rough, of_edit, *of_result], candidates.offsets)
