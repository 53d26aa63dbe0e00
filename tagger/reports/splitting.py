"""F1 of tokens, words, sentences and tags by character spans, as the CoNLL 2018 shared task has it.

A span counts only where both its ends are right. Inside multiword tokens, whose words have no
spans of their own, the words are matched by their forms in lower case.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import nan
from typing import NamedTuple

from tagger.text.sentences import Split


class _Word(NamedTuple):
    start: int  # of its token
    end: int
    multiword: bool
    form: str


def _words(sentences: Sequence[Split]) -> list[_Word]:
    return [
        _Word(*span, len(numbers) > 1, sentence.forms[i].lower())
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
        ours = _words(found)
        theirs = _words(gold)
        pairs = list(_align(theirs, ours))
        self._add_spans("tokens", theirs, ours)
        self._add_spans("sentences", gold, found)
        self.right["words"] += len(pairs)
        self.sizes["words"] += len(theirs) + len(ours)
        if any(tags):  # a word with no gold tag is left out, and so is its match
            unscored = tags.count(None) + sum(tags[g] is None for g, _ in pairs)
            self.sizes["tags"] += len(theirs) + len(ours) - unscored
        matches = {f: tags[g] for g, f in pairs}
        return [matches.get(f) for f in range(len(ours))]

    def _add_spans(
        self, name: str, gold: Sequence[_Word | Split], found: Sequence[_Word | Split]
    ) -> None:
        gold_spans = {(one.start, one.end) for one in gold}
        found_spans = {(one.start, one.end) for one in found}
        self.right[name] += len(gold_spans & found_spans)
        self.sizes[name] += len(gold_spans) + len(found_spans)

    def report(self, right_tags: float) -> dict[str, float]:
        right = {**self.right, "tags": right_tags}
        names = "tokens", "words", "sentences", "tags"
        return {n: 200 * right[n] / self.sizes[n] if self.sizes[n] else nan for n in names}


def _align(gold: list[_Word], found: list[_Word]) -> Iterator[tuple[int, int]]:
    g = f = 0
    while g < len(gold) and f < len(found):
        if gold[g].multiword or found[f].multiword:
            golds, founds = _multiword_region(gold, found, g, f)
            common = _in_common([gold[i].form for i in golds], [found[i].form for i in founds])
            yield from ((golds[i], founds[j]) for i, j in common)
            g = golds.stop
            f = founds.stop
        elif gold[g].start == found[f].start and gold[g].end == found[f].end:
            yield g, f
            g += 1
            f += 1
        elif gold[g].start <= found[f].start:
            g += 1
        else:
            f += 1


def _multiword_region(gold: list[_Word], found: list[_Word], g: int, f: int) -> tuple[range, range]:
    """Return the words of each side in a run of multiword tokens that overlap."""
    # A plain word that starts before the first multiword token is no part of the run.
    if gold[g].multiword:
        end = gold[g].end
        if not found[f].multiword and found[f].start < gold[g].start:
            f += 1
    else:
        end = found[f].end
        if gold[g].start < found[f].start:
            g += 1
    first_gold = g
    first_found = f
    while _is_within(gold, g, end) or _is_within(found, f, end):
        if f == len(found) or (g < len(gold) and gold[g].start <= found[f].start):
            word = gold[g]
            g += 1
        else:
            word = found[f]
            f += 1
        if word.multiword:
            end = max(end, word.end)
    return range(first_gold, g), range(first_found, f)


def _is_within(words: list[_Word], i: int, end: int) -> bool:
    """Is word `i` in a run that reaches to `end`? A multiword token need only start in it."""
    if i == len(words):
        return False
    return words[i].start < end if words[i].multiword else words[i].end <= end


def _in_common(a: list[str], b: list[str]) -> Iterator[tuple[int, int]]:
    """Yield the places of a longest common subsequence."""
    longest = [[0] * (len(b) + 1) for _ in range(len(a) + 1)]  # of a[i:] and b[j:]
    for i in reversed(range(len(a))):
        for j in reversed(range(len(b))):
            matched = longest[i + 1][j + 1] + 1 if a[i] == b[j] else 0
            longest[i][j] = max(matched, longest[i + 1][j], longest[i][j + 1])
    i = j = 0
    while i < len(a) and j < len(b):
        if a[i] == b[j]:
            yield i, j
            i += 1
            j += 1
        elif longest[i][j] == longest[i + 1][j]:
            i += 1
        else:
            j += 1
