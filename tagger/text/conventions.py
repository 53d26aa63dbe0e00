"""How a corpus was split and spelled, so far as its vocabulary shows."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from tagger.text.characters import PLAIN, composed, is_invisible
from tagger.text.sentences import Split

LARGE = 5_000  # with so many tokens, what a corpus lacks says something too
STAND_INS = {
    "(": "-LRB-", ")": "-RRB-", "[": "-LSB- -LRB-", "]": "-RSB- -RRB-", "{": "-LCB-", "}": "-RCB-",
    "—": "-- -", "–": "-- -", "…": "...",
}  # fmt: skip
QUOTES = {'"': ("``", "''"), "'": ("`", "'")}  # the Penn Treebank's, to open and to close
_ENCLITIC = re.compile(r"[^\W\d]?'[^\W\d]{1,3}")
_PROCLITIC = re.compile(r"[^\W\d]{1,6}'")
_ON_NUMBER = re.compile(r"\d[\d.,:]*([^\W\d]+)")
_HYPHENATED = re.compile(r"([^\W\d]+)-\w.*")


class Conventions:
    def __init__(self, counts: Mapping[str, int]) -> None:
        self.counts = Counter(counts)
        self.plain: Counter[str] = Counter()  # in lower case, with a keyboard's signs
        for word, count in counts.items():
            self.plain[word.translate(PLAIN).lower()] += count
        self.size = self.counts.total()
        self._odd = [word for word in self.plain if not word.isalpha()]

    @cached_property
    def enclitics(self) -> list[str]:
        """Return the likes of 's and n't, longest first."""
        found = (word for word in self._odd if _ENCLITIC.fullmatch(word))
        return sorted(filter(self._is_common, found), key=lambda word: (-len(word), word))

    @cached_property
    def proclitics(self) -> set[str]:
        """Return the likes of l' and qu'."""
        return {word for word in self._odd if _PROCLITIC.fullmatch(word) and self._is_common(word)}

    def _is_common(self, word: str) -> bool:
        return 20_000 * self.plain[word] > self.size

    def parts_at(self, sign: str) -> bool:
        """Is this sign far more often a token than between two letters of a word, links aside?"""
        inner = re.compile(rf"[^\W\d]{re.escape(sign)}[^\W\d]")
        within = sum(self.plain[w] for w in self._odd if inner.search(w) and "." not in w)
        return self.plain[sign] > 2 * within

    @cached_property
    def prefixes(self) -> set[str]:
        """Return the likes of anti, which keep their hyphens where other words do not."""
        found = Counter(m[1] for word in self._odd if (m := _HYPHENATED.fullmatch(word)))
        return {word for word, kinds in found.items() if kinds > 1 and kinds > self.plain[word] / 5}

    @cached_property
    def units(self) -> set[str]:
        """Return the likes of pm and kg: words that are seldom on the end of a known number."""
        if self.size < LARGE or not self.parts_at("-"):  # such a corpus cuts words sparingly
            return set()
        joined = Counter(m[1] for word in self._odd if (m := _ON_NUMBER.fullmatch(word)))
        return {word for word, n in self.plain.items() if len(word) > 1 and n > 5 * joined[word]}

    @cached_property
    def keeps_periods(self) -> bool:
        """Do abbreviations keep their periods? In some corpora every period is a token."""
        dotted = (word for word in self._odd if word[-1] == "." and word[:-1].isalpha())
        return self.size < LARGE or LARGE * sum(self.plain[word] for word in dotted) > self.size

    def opens_sentences(self, word: str) -> bool:
        """Is it like The: a frequent word, with a capital that it mostly goes without?"""
        lower = self.counts[word.lower()]
        return word[0].isupper() and 2 * lower > self.counts[word] and LARGE * lower > self.size

    def spell(self, sentence: Split) -> list[str]:
        """Return the words to look up, such as -LRB- for a bracket and `` for an opening quote."""
        words = list(sentence.forms)
        for i, word in enumerate(words):
            if word.isalnum() and (word.isascii() or word in self.counts):
                continue
            plain = word.translate(PLAIN)
            if plain in QUOTES and self.counts["``"] > self.counts['"']:
                opening, closing = QUOTES[plain]
                words[i] = opening if _opens(sentence, i) else closing
            elif not self.counts[word]:
                words[i] = self._known_spelling(composed(word))
        return words

    def _known_spelling(self, word: str) -> str:
        plain = "".join(c for c in word.translate(PLAIN) if not is_invisible(c))
        choices = word, plain, *STAND_INS.get(plain, "").split()
        return next(filter(self.counts.get, choices), word)


def _opens(sentence: Split, i: int) -> bool:
    """A quote opens if it leans on the next word, and not on a word or a stop before it."""
    start, end = sentence.spans[i]
    before = sentence.between(start - 1, start) if i else " "
    after = sentence.between(end, end + 1)
    if before.isspace() and after.isspace():
        return sentence.forms[i] in "“‘„«" or not i
    free = before.isspace() or before in "([{—–-'\"“‘"
    return free and bool(after.strip()) and after not in ",;)"
