"""Match the words of two splittings of one text, as the CoNLL 2018 shared task does.

Words match where both their ends do. Inside multiword tokens, whose words have no spans of their
own, they are matched by their forms in lower case.
"""

from collections.abc import Iterator
from typing import NamedTuple


class PlacedWord(NamedTuple):
    start: int  # of its token
    end: int
    multiword: bool
    form: str  # in lower case


def align(gold: list[PlacedWord], found: list[PlacedWord]) -> Iterator[tuple[int, int]]:
    """Yield the numbers of each gold word and found word that match."""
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


def _multiword_region(
    gold: list[PlacedWord], found: list[PlacedWord], g: int, f: int
) -> tuple[range, range]:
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


def _is_within(words: list[PlacedWord], i: int, end: int) -> bool:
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
