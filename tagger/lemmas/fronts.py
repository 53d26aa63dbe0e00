"""Step 1: cut or add a prefix, such as one for negation or a superlative."""

from collections.abc import Sequence

import numpy as np

from tagger.batch import offsets_of
from tagger.lemmas.examples import NO_EDIT, Example
from tagger.lemmas.hashing import HashCounts, Strings, as_column, feature, together
from tagger.lemmas.ranking import NONE, Labelled, Options, best
from tagger.lemmas.tags import TagHashes

STARTS = 3, 4, 5, 6  # the sizes of the beginnings that are looked for among the lemmas'


class Fronts:
    def __init__(self, examples: Sequence[Example]) -> None:
        self.edits = sorted({one.front for one in examples} - {NO_EDIT})
        self._cuts = Strings([edit.cut for edit in self.edits])
        self._adds = Strings([edit.add for edit in self.edits])
        lemmas = Strings(list({one.plain for one in examples}) if self.edits else [])
        self._starts = HashCounts(lemmas.beginnings(STARTS).ravel())

    def apply(self, weights: np.ndarray, words: list[str], tags: TagHashes) -> list[str]:
        if not self.edits:
            return words
        options, edits = self._options(words, tags)
        chosen = best(weights, options)
        fronted = list(words)
        for i in np.flatnonzero(chosen != NONE).tolist():
            cut, add = self.edits[edits[chosen[i]]]
            fronted[i] = add + words[i][len(cut) :]
        return fronted

    def labelled(self, examples: Sequence[Example], tags: TagHashes) -> Labelled:
        options, edits = self._options([one.folded for one in examples], tags)
        numbers = {edit: number for number, edit in enumerate(self.edits)}
        right = [numbers.get(one.front, NONE) for one in examples]
        return Labelled(options, edits == np.repeat(right, np.diff(options.offsets)))

    def _options(self, words: list[str], tags: TagHashes) -> tuple[Options, np.ndarray]:
        """Return also each option's number among the edits."""
        text, cuts, adds = Strings(words), self._cuts, self._adds
        fits = text.beginnings(cuts.lengths) == cuts.whole()[:, None]  # (edits, words)
        fits &= text.lengths > cuts.lengths[:, None]
        word, edit = np.nonzero(fits.T)
        tags = tags.select(word)

        # The word's beginnings as they are, and as they would be. Both are (sizes, options).
        start, end, sizes = text.starts[word], text.ends[word], as_column(STARTS)
        before = text.between(start, np.minimum(end, start + sizes))
        stem = start + cuts.lengths[edit]
        rest = text.between(stem, (stem + sizes - adds.lengths[edit]).clip(stem, end))
        after = text.joined(adds.whole()[edit], adds.lengths[edit], rest)
        was_known = (self._starts.of(before) > 0).sum(0)
        is_known = (self._starts.of(after) > 0).sum(0)

        which = together(cuts.whole(), adds.whole())[edit]
        ending = text.between(np.maximum(start, end - 2), end)
        length = np.minimum(end - stem, 8)
        contexts = np.vstack([which, tags.whole, tags.parts, before, ending])
        features = [
            feature(contexts, which),
            feature(tags.parts[1:], tags.category, which),
            feature(was_known, is_known),
            feature(was_known, is_known, which),
            feature(length, which),
        ]
        return Options.of(features, offsets_of(fits.sum(0))), edit
