"""How a corpus was split and spelled, so far as counts of its words and sentences show."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from tagger.text.characters import PLAIN, composed, is_invisible
from tagger.text.sentence_counts import SentenceCounts
from tagger.text.sentences import Split

LARGE = 5_000  # with so many tokens, what a corpus lacks says something too
STAND_INS = {
    "(": "-LRB-", ")": "-RRB-", "[": "-LSB- -LRB-", "]": "-RSB- -RRB-", "{": "-LCB-", "}": "-RCB-",
    "—": "-- -", "–": "-- -", "…": "...",
}  # fmt: skip
QUOTES = {'"': ("``", "''"), "'": ("`", "'")}  # the Penn Treebank's, to open and to close
KATAKANA = "[\u30a1-\u30fa\u30fc-\u30ff\u31f0-\u31ff\uff66-\uff9f]"  # at full and half width
_ENCLITIC = re.compile(r"[^\W\d]?'[^\W\d]{1,3}")
_PROCLITIC = re.compile(r"[^\W\d]{1,6}'")
_ON_NUMBER = re.compile(r"\d[\d.,:]*([^\W\d]+)")
_HYPHENATED = re.compile(r"([^\W\d]+)-\w.*")
_SHORT_NUMBER = re.compile(r"(?<!\d)\d{1,3}(?!\d)")
_LONG_NUMBER = re.compile(r"\d{4,}")  # such as a year, which a corpus may treat otherwise
_ROMAN_NUMERAL = re.compile(r"^[IVX]{2,}\b")


def number_shape(word: str) -> str | None:
    """Return what 3. and 14. have in common, or None if the word has no number in it."""
    if word.islower() and word.isalpha():  # as most are, and the patterns are slow
        return None
    shape = _SHORT_NUMBER.sub("0", _LONG_NUMBER.sub("0000", word))
    shape, numerals = _ROMAN_NUMERAL.subn("II", shape)
    return shape if numerals or "0" in shape else None


class Conventions:
    def __init__(self, counts: Mapping[str, int], sentences: SentenceCounts | None = None) -> None:
        """Older model files have no counts of `sentences`."""
        self.counts = Counter(counts)
        self.sentences = sentences or SentenceCounts()
        self.cuts_quotations = not sentences or sentences.quotations_cut > sentences.quotations_kept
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

    @cached_property
    def _number_shapes(self) -> Counter[str]:
        shapes: Counter[str] = Counter()
        for word, count in self.counts.items():
            if shape := number_shape(word):
                shapes[shape] += count
        return shapes

    def joins(self, number: str, sign: str, sign_first: bool = False) -> bool:
        """Do numbers of this shape keep this sign, as in 17., 50% or $5?"""
        if not (shape := number_shape(number)):
            return False
        joined = self._number_shapes[sign + shape if sign_first else shape + sign]
        # Most periods have nothing to do with a number, and most numbers have no sign.
        return joined > min(self.counts[sign], self._number_shapes[shape] / 10)

    @cached_property
    def cuts_katakana(self) -> bool:
        """Is it a corpus of single characters, even in katakana?"""
        has_katakana = any(re.match(KATAKANA, word) for word in self.counts)
        return has_katakana and all(len(word) == 1 for word in self.counts)

    def is_capitalised(self, word: str) -> bool:
        """Has it a capital that it mostly goes without, unlike a name?"""
        return word[0].isupper() and 2 * self.counts[word.lower()] > self.counts[word]

    def opens_sentences(self, word: str) -> bool:
        """Is it like The: a frequent word, with a capital that it mostly goes without?"""
        return self.is_capitalised(word) and LARGE * self.counts[word.lower()] > self.size

    def follows_ordinals(self, word: str) -> bool:
        """Is a word with a capital like the German Mai, which opens no sentence after 17.?"""
        if self.sentences.numbers_at_ends > self.sentences.ordinals_before_capitals:
            return False
        is_mostly_first = 2 * self.sentences.first_words[word] > self.counts[word]
        return not (is_mostly_first or self.opens_sentences(word))

    def follows_quotations(self, word: str) -> bool:
        """Is it like the Japanese と, which goes on with the sentence that a quotation is in?"""
        return self.sentences.after_quotations[word] > self.sentences.first_words[word]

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
