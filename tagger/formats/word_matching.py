"""Match as many of an output's words to the gold's as can be. Tags play no part.

Whole sentences are matched first, in any order. The words that are left keep their order. Runs of
them that both files have equally often serve as anchors, and the short stretches between those are
searched exactly. So the time stays in proportion to the files, however little they match.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tagger.batch import offsets_of, sentence_of
from tagger.formats.reader import CorpusFile
from tagger.formats.stand_ins import with_all_stand_ins
from tagger.symbols import BOS_WORD, EOS_WORD, OOV_WORD

# These are ordinary words if the gold has them.
BOUNDARY_WORDS = {BOS_WORD, EOS_WORD, "BOSW", "EOSW", "BOS", "EOS", "<s>", "</s>"}
UNKNOWN_WORDS = {OOV_WORD, "OOV", "<OOV>", "UNK", "<UNK>"}

ANY_WORD = -1  # the number of a word that stands for any other
UNMATCHED = -1
ANCHOR_LENGTHS = (4, 2)  # in words. The shorter ones are sought between the longer ones
MOST_CELLS = 4_000_000  # of an exact search's table
# What a pair of words scores in that search
EXACT_MATCH, ANY_MATCH = 200, 100
NEIGHBOUR_BONUS = 10  # if the words before them, or after them, are the same too
LARGEST_PENALTY = 50  # they lose a point for each word by which their sentences differ in length


class Words:
    """A file's words end to end, as numbers that ignore case."""

    def __init__(self, file: CorpusFile, numbers: dict[str, int], skipped: Collection[str]) -> None:
        """`numbers` is shared by both files, and grows."""
        self.words: list[int] = []
        self.tags: list[str | None] = []
        lengths = []
        for passage in file.sentences:
            before = len(self.words)
            for word, tag in zip(map(_folded, passage.words), passage.tags):
                if word not in skipped:
                    self.words.append(numbers.setdefault(word, len(numbers)))
                    self.tags.append(tag)
            if len(self.words) > before:
                lengths.append(len(self.words) - before)
        offsets = offsets_of(lengths)
        self.sentences = [range(start, end) for start, end in pairwise(offsets.tolist())]
        self.sentence_of = sentence_of(offsets)
        self.lengths = np.array(lengths, np.int64)

    def at(self, places: Sequence[int]) -> tuple[int, ...]:
        return tuple(self.words[place] for place in places)

    def in_one_sentence(self, first: int, last: int) -> bool:
        return self.sentence_of[first] == self.sentence_of[last]


class _Stretch(NamedTuple):
    """The places of some words in each file, which are still to be matched."""

    gold: list[int]
    output: list[int]


class _Anchor(NamedTuple):
    """Where a run of words starts in each side of a stretch."""

    gold: int
    output: int


class Matching(NamedTuple):
    gold: Words
    output: Words
    matches: list[int]  # for each gold word, the place of its word in the output, or UNMATCHED


def match_words(output_file: CorpusFile, gold_file: CorpusFile) -> Matching:
    numbers: dict[str, int] = {}
    gold = Words(gold_file, numbers, skipped=())
    boundaries = {*map(_folded, BOUNDARY_WORDS)} - numbers.keys()
    numbers |= dict.fromkeys({*map(_folded, UNKNOWN_WORDS)} - numbers.keys(), ANY_WORD)
    output = Words(output_file, numbers, skipped=boundaries)
    return Matching(gold, output, _Matcher(gold, output).match())


def _folded(word: str) -> str:
    return (word if word.isalnum() else with_all_stand_ins(word)).casefold()


class _Matcher:
    def __init__(self, gold: Words, output: Words) -> None:
        self.gold, self.output = gold, output
        self.matches = [UNMATCHED] * len(gold.words)  # the place of each one's word in the output

    def match(self) -> list[int]:
        gold, output = self.gold.words, self.output.words
        if len(gold) == len(output) and all(o in (g, ANY_WORD) for g, o in zip(gold, output)):
            return list(range(len(gold)))
        self._match_sentences()
        taken = set(self.matches)
        rest = _Stretch(
            gold=[place for place, match in enumerate(self.matches) if match == UNMATCHED],
            output=[place for place in range(len(output)) if place not in taken],
        )
        self._match_words(rest, ANCHOR_LENGTHS)
        return self._without_chance_matches()

    def _match_sentences(self) -> None:
        """If the gold repeats a sentence, prefer the first free copy after the latest match."""
        vocabulary = set(self.output.words)  # a tagger writes OOV for every use of a word, or none
        copies = defaultdict(list)
        for sentence in self.gold.sentences:
            words = tuple(w if w in vocabulary else ANY_WORD for w in self.gold.at(sentence))
            copies[words].append(sentence.start)
        latest = 0
        for sentence in self.output.sentences:
            if free := copies.get(self.output.at(sentence)):
                later = bisect_left(free, latest)
                latest = free.pop(later if later < len(free) else 0)
                self.matches[latest : latest + len(sentence)] = sentence

    def _match_words(self, stretch: _Stretch, anchor_lengths: Sequence[int]) -> None:
        if not (stretch.gold and stretch.output):
            return
        if not anchor_lengths:
            self._match_exactly(stretch)
            return
        length, *shorter = anchor_lengths
        gold_from = output_from = 0
        for g, o in _longest_chain(self._anchors(stretch, length)):
            if g < gold_from or o < output_from:  # it overlaps the one before
                continue
            between = _Stretch(stretch.gold[gold_from:g], stretch.output[output_from:o])
            gold_from, output_from = g + length, o + length
            for place, match in zip(stretch.gold[g:gold_from], stretch.output[o:output_from]):
                self.matches[place] = match
            self._match_words(self._trimmed(between), shorter)
        after = _Stretch(stretch.gold[gold_from:], stretch.output[output_from:])
        self._match_words(self._trimmed(after), shorter)

    def _anchors(self, stretch: _Stretch, length: int) -> Iterator[_Anchor]:
        """Pair off the runs that both sides have equally often, within a sentence of the gold."""
        in_gold, in_output = defaultdict(list), defaultdict(list)
        for start in range(len(stretch.gold) - length + 1):
            places = stretch.gold[start : start + length]
            if self.gold.in_one_sentence(places[0], places[-1]):
                in_gold[self.gold.at(places)].append(start)
        for start in range(len(stretch.output) - length + 1):
            if (run := self.output.at(stretch.output[start : start + length])) in in_gold:
                in_output[run].append(start)
        for run, starts in in_output.items():
            if len(starts) == len(in_gold[run]):
                yield from map(_Anchor, in_gold[run], starts)

    def _trimmed(self, stretch: _Stretch) -> _Stretch:
        """Match the words at each end that go on with a match beside them, and return the rest."""
        start = self._extend(stretch, step=1)
        gold, output = stretch.gold[start:], stretch.output[start:]
        end = self._extend(_Stretch(gold[::-1], output[::-1]), step=-1)
        return _Stretch(gold[: len(gold) - end], output[: len(output) - end])

    def _extend(self, stretch: _Stretch, step: int) -> int:
        """Return how many were matched. This stops at a sentence's end, as the next may be lost."""
        count = 0
        for g, o in zip(stretch.gold, stretch.output):
            beside = g - step
            if not (0 <= beside < len(self.matches) and self.gold.in_one_sentence(beside, g)):
                break
            if self.matches[beside] == UNMATCHED or not self._are_alike(g, o):
                break
            self.matches[g] = o
            count += 1
        return count

    def _are_alike(self, g: int, o: int) -> bool:
        return self.output.words[o] in (self.gold.words[g], ANY_WORD)

    def _match_exactly(self, stretch: _Stretch) -> None:
        """Find the best common subsequence. A long stretch is searched in pieces, side by side."""
        pieces = int((len(stretch.gold) * len(stretch.output) / MOST_CELLS) ** 0.5) + 1
        for gold, output in zip(*(np.array_split(side, pieces) for side in stretch)):
            scores = self._pair_scores(gold, output)
            # best[g, o] is the most that gold[:g] and output[:o] can score.
            best = np.zeros((len(gold) + 1, len(output) + 1), np.int32)
            for g, row in enumerate(scores):
                best[g + 1, 1:] = np.maximum.accumulate(np.maximum(best[g, 1:], best[g, :-1] + row))
            g, o = len(gold), len(output)
            while best[g, o]:
                if best[g, o] == best[g - 1, o]:
                    g -= 1
                elif best[g, o] == best[g, o - 1]:
                    o -= 1
                else:
                    g -= 1
                    o -= 1
                    self.matches[gold[g]] = int(output[o])

    def _pair_scores(self, gold: np.ndarray, output: np.ndarray) -> np.ndarray:
        """Return (gold, output) scores. Small terms settle which of two equal words is meant."""
        gold_words = np.array(self.gold.at(gold.tolist()))[:, None]
        output_words = np.array(self.output.at(output.tolist()))
        is_same = gold_words == output_words
        scores = EXACT_MATCH * is_same + ANY_MATCH * (output_words == ANY_WORD)
        padded = np.pad(is_same, 1)
        has_same_neighbour = padded[:-2, :-2] | padded[2:, 2:]
        scores += NEIGHBOUR_BONUS * (has_same_neighbour & (scores > 0))
        gold_lengths = self.gold.lengths[self.gold.sentence_of[gold]][:, None]
        output_lengths = self.output.lengths[self.output.sentence_of[output]]
        return scores - abs(gold_lengths - output_lengths).clip(max=LARGEST_PENALTY)

    def _without_chance_matches(self) -> list[int]:
        """Any two texts share `the` and a comma. Half a sentence must match, of either file.

        An output's sentence of one word shows nothing, as it may have each token on a line.
        """
        matches = np.array(self.matches, np.int64)
        places = np.flatnonzero(matches != UNMATCHED)
        is_real = np.zeros(len(places), bool)
        for side, matched, shortest in (self.gold, places, 1), (self.output, matches[places], 2):
            sentences = side.sentence_of[matched]
            lengths = side.lengths[sentences]
            is_real |= (2 * np.bincount(sentences)[sentences] >= lengths) & (lengths >= shortest)
        matches[places[~is_real]] = UNMATCHED
        return matches.tolist()


def _longest_chain(anchors: Iterator[_Anchor]) -> list[_Anchor]:
    """Return as many as are in the same order in both files, by patience sorting."""
    ends: list[_Anchor] = []  # the earliest last anchor of a chain of each length
    before: dict[_Anchor, _Anchor | None] = {}
    for anchor in sorted(anchors):
        length = bisect_left(ends, anchor.output, key=lambda end: end.output)
        before[anchor] = ends[length - 1] if length else None
        ends[length : length + 1] = [anchor]
    chain = []
    last = ends[-1] if ends else None
    while last is not None:
        chain.append(last)
        last = before[last]
    return chain[::-1]
