"""The tagged words that stand next to a word in alphabetical order, read from either end.

One that starts alike is likely another form of the same word, and tells its gender or aspect. One
that ends alike is likely inflected alike. A word is never its own neighbour, so a rare training
word looks as a novel word will.
"""

from typing import NamedTuple

import numpy as np

from tagger.features.letters import WIDTH, Letters, mixed
from tagger.features.word_counts import WordCounts

COUNT = 4  # two from each end, the closer first
SHORTEST_STEM = 3
# Closeness tells lengths apart up to these.
LONGEST_MATCH = 7
LONGEST_REST = 4
DEGREES = (LONGEST_MATCH + 1) * (LONGEST_REST + 1) * 2


class NeighbourFeatures(NamedTuple):
    tags: np.ndarray  # (words, COUNT): each neighbour's commonest tag
    closeness: np.ndarray  # (words, COUNT): a number below DEGREES
    features: list[np.ndarray]  # columns of hashes, of how the endings differ


class Neighbours:
    def __init__(self, word_counts: WordCounts) -> None:
        self.known = np.flatnonzero(word_counts.times_tagged)
        # An empty word at each end of the order gives every word a neighbour on both sides.
        self.letters = Letters.of([*(word_counts.words[w] for w in self.known), ""])
        self.tags = np.append(word_counts.commonest_tags(self.known), 0)
        keys = _sort_keys(self.letters)[:, : len(self.known)]
        order = np.argsort(keys, axis=1, kind="stable")
        self.keys = np.take_along_axis(keys, order, 1)
        self.order = np.pad(order, ((0, 0), (1, 1)), constant_values=len(self.known))
        self.ranks = np.full((2, len(word_counts.words) + 1), -1)
        self.ranks[:, self.known] = np.argsort(order, axis=1)

    def find(self, letters: Letters, words: np.ndarray) -> NeighbourFeatures:
        """`words` are the numbers of the words that are spelled by `letters`."""
        tags = []
        closeness = []
        features = []
        own = np.arange(len(words))
        for end, keys in enumerate(_sort_keys(letters)):
            from_front = end == 0
            rank = self.ranks[end].take(words, mode="clip")
            place = np.where(rank < 0, np.searchsorted(self.keys[end], keys), rank)
            pair = self.order[end][np.stack([place, place + 1 + (rank >= 0)])]
            ours = letters.ends[end]
            unlike = self.letters.ends[end].take(pair, 0) != ours
            first = unlike.argmax(2)  # which is 0 both for no match and for a whole one
            match = np.where((first > 0) | unlike[..., 0], first, WIDTH).clip(max=letters.lengths)
            left_over = self.letters.lengths[pair] - match
            score = 32 * match - left_over.clip(max=31)  # the longer match, then the shorter word
            for side in score[1] > score[0], score[1] <= score[0]:
                other = np.where(side, pair[1], pair[0])
                shared = np.where(side, match[1], match[0])
                theirs = np.where(side, left_over[1], left_over[0])
                rest = (letters.lengths - shared).clip(max=LONGEST_REST)
                degree = shared.clip(max=LONGEST_MATCH) * (LONGEST_REST + 1) + rest
                tags.append(self.tags[other])
                # Is the neighbour just this stem and a short ending, or just this word's last part?
                longest_ending = 2 if from_front else 0
                closeness.append(2 * degree + (theirs <= longest_ending))
                if from_front:
                    our_ending = letters.ending(own, shared)
                    their_ending = self.letters.ending(other, shared)
                    related = shared >= SHORTEST_STEM
                    features += [mixed(our_ending, their_ending) * related, our_ending * related]
        return NeighbourFeatures(np.stack(tags, 1), np.stack(closeness, 1), features)


def _sort_keys(letters: Letters) -> np.ndarray:
    """With the high byte of each letter first, words sort as plain bytes do, which is quickest."""
    return letters.ends.astype(">u4", "C").view(f"V{4 * WIDTH}")[..., 0]
