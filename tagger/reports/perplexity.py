"""Add up the tokens' shares of the log-probability, and turn the totals into perplexities."""

from math import inf, nan

import numpy as np

from tagger.batch import sentence_of
from tagger.features.word_counts import WORD_CLASSES
from tagger.reports.accuracy import Report, by_class

EOS_CLASS = len(WORD_CLASSES)  # perplexity also counts each sentence's end, as a fourth class
ROUNDING = 1e-4  # of a sentence's log-probability, as single precision may leave it


class Totals:
    """Each array has an entry for each class of tokens."""

    def __init__(self) -> None:
        self.log_prob, self.events = np.zeros((2, EOS_CLASS + 1))

    def add(self, shares: np.ndarray, classes: np.ndarray) -> None:
        self.log_prob += np.bincount(classes, shares, EOS_CLASS + 1)
        self.events += np.bincount(classes, minlength=EOS_CLASS + 1)

    def include(self, other: "Totals") -> None:
        self.log_prob += other.log_prob
        self.events += other.events

    def perplexities(self) -> Report:
        """Equations 47 to 49. EOS counts among all the tokens, and has no figure of its own."""
        log_prob = np.append(self.log_prob.sum(), self.log_prob[:EOS_CLASS])
        events = np.append(self.events.sum(), self.events[:EOS_CLASS])
        with np.errstate(all="ignore"):
            return by_class(np.exp(-log_prob / events))


class PerplexityTally:
    """One sentence of probability 0 makes perplexity infinite, so the others are totalled apart.

    A sentence of n words has n + 1 shares, and `offsets` says where each sentence's start.
    """

    def __init__(self) -> None:
        self.possible, self.impossible = Totals(), Totals()
        self.impossible_sentences = 0
        self.has_classes = True

    def add(
        self, shares: np.ndarray, classes: np.ndarray, counted: np.ndarray, offsets: np.ndarray
    ) -> None:
        shares_of_zero = counted & (shares == -inf)
        if shares_of_zero.any():
            is_impossible = np.logical_or.reduceat(shares_of_zero, offsets[:-1])
            self.impossible_sentences += int(is_impossible.sum())
            left_out = counted & is_impossible[sentence_of(offsets)]
            self.impossible.add(shares[left_out], classes[left_out])
            counted = counted & ~left_out
        self.possible.add(shares[counted], classes[counted])

    def include(self, other: "PerplexityTally") -> None:
        self.possible.include(other.possible)
        self.impossible.include(other.impossible)
        self.impossible_sentences += other.impossible_sentences
        self.has_classes &= other.has_classes

    @property
    def every_sentence(self) -> Totals:
        both = Totals()
        both.include(self.possible)
        both.include(self.impossible)
        return both

    def shares_of(self, totals: np.ndarray, shares: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return shares that add up to the totals of an override, which scores whole sentences.

        If the lattice's shares do not, nothing says what is due to each class of words.
        """
        if np.allclose(np.add.reduceat(shares, offsets[:-1]), totals, ROUNDING, ROUNDING):
            return shares
        self.has_classes = False
        at_the_ends = np.zeros_like(shares)
        at_the_ends[offsets[1:] - 1] = totals
        return at_the_ends

    def report(self) -> Report:
        report = {"perplexity": self._figures(self.every_sentence)}
        if self.impossible_sentences and self.possible.events.any():
            left_out = {"sentences_left_out": self.impossible_sentences}
            report["finite_perplexity"] = self._figures(self.possible) | left_out
        return report

    def _figures(self, totals: Totals) -> Report:
        figures = totals.perplexities()
        return figures if self.has_classes else figures | dict.fromkeys(WORD_CLASSES, nan)
