"""F1 of tokens, words, sentences and tags by character spans, of a treebank split afresh."""

from collections import Counter
from collections.abc import Sequence
from math import nan

from tagger.reports.alignment import PlacedWord, align
from tagger.text.sentences import Split


def _words(sentences: Sequence[Split]) -> list[PlacedWord]:
    return [
        PlacedWord(*span, len(numbers) > 1, sentence.forms[i].lower())
        for sentence in sentences
        for numbers, span in sentence.tokens()
        for i in numbers
    ]


class SplittingTally:
    def __init__(self) -> None:
        self.right: Counter[str] = Counter()
        self.sizes: Counter[str] = Counter()  # of both sides together

    def add(
        self, gold: Sequence[Split], tags: Sequence[str | None], found: Sequence[Split]
    ) -> list[str | None]:
        """Compare two splittings of one stretch. Return the gold tag of each word found, if any."""
        return [None if g is None else tags[g] for g in self.matched(gold, tags, found)]

    def matched(
        self, gold: Sequence[Split], tags: Sequence[str | None], found: Sequence[Split]
    ) -> list[int | None]:
        """The same, but return the number of each found word's match among the gold words."""
        ours = _words(found)
        theirs = _words(gold)
        pairs = list(align(theirs, ours))
        self._add_spans("tokens", theirs, ours)
        self._add_spans("sentences", gold, found)
        self.right["words"] += len(pairs)
        self.sizes["words"] += len(theirs) + len(ours)
        if any(tags):  # a word with no gold tag is left out, and so is its match
            unscored = tags.count(None) + sum(tags[g] is None for g, _ in pairs)
            self.sizes["tags"] += len(theirs) + len(ours) - unscored
        matches = {f: g for g, f in pairs}
        return [matches.get(f) for f in range(len(ours))]

    def include(self, other: "SplittingTally") -> None:
        self.right += other.right
        self.sizes += other.sizes

    def _add_spans(
        self, name: str, gold: Sequence[PlacedWord | Split], found: Sequence[PlacedWord | Split]
    ) -> None:
        gold_spans = {(one.start, one.end) for one in gold}
        found_spans = {(one.start, one.end) for one in found}
        self.right[name] += len(gold_spans & found_spans)
        self.sizes[name] += len(gold_spans) + len(found_spans)

    def report(self, right_tags: float) -> dict[str, float]:
        names = "tokens", "words", "sentences", "tags"
        right = {name: self.right[name] for name in names} | {"tags": right_tags}
        return {n: 200 * right[n] / self.sizes[n] if self.sizes[n] else nan for n in names}
