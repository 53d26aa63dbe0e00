"""The F1 scores of the CoNLL 2018 shared task's script, for all that is not parsing."""

import unicodedata
from collections import Counter, deque
from collections.abc import Collection, Sequence
from functools import lru_cache
from math import nan
from os.path import commonprefix
from typing import NamedTuple

from tagger.formats.guessing.joint import ENOUGH_WORDS
from tagger.formats.ud.sentences import (
    EMPTY,
    FEATS,
    FORM,
    HEAD,
    ID,
    LEMMA,
    UPOS,
    XPOS,
    Row,
    UDSentence,
)
from tagger.reports.alignment import PlacedWord, align
from tagger.text.characters import composed, with_plain_spaces

SPLITTING = "tokens", "sentences", "words"
COLUMN_OF = {"upos": UPOS, "xpos": XPOS, "ufeats": FEATS, "lemmas": LEMMA}  # by their metrics
TAG_METRICS = "upos", "xpos", "ufeats", "alltags"
METRICS = *SPLITTING, *TAG_METRICS, "lemmas"
# The script counts these features, and no others.
UNIVERSAL_FEATURES = {
    "Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender",
    "Mood", "NumType", "Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex",
    "Tense", "VerbForm", "Voice",
}  # fmt: skip
QUOTED = 20  # characters, where two texts differ


class Mismatch(NamedTuple):
    """Where the two files stop having the same text. A file that has ended has no line."""

    gold_line: int | None
    gold_text: str
    found_line: int | None
    found_text: str


@lru_cache(maxsize=1 << 14)
def _universal(features: str) -> list[str]:
    return sorted(one for one in features.split("|") if one.partition("=")[0] in UNIVERSAL_FEATURES)


def _without_spaces(form: str) -> str:
    if form.isascii():
        return form.replace(" ", "")
    return composed("".join(c for c in with_plain_spaces(form) if unicodedata.category(c) != "Zs"))


class _Stretch:
    """Some sentences of one file. Places count their characters, without white space."""

    def __init__(self) -> None:
        self.text = ""
        self.tokens: list[tuple[int, int]] = []
        self.sentences: dict[tuple[int, int], int] = {}  # with their lines
        self.words: list[PlacedWord] = []
        self.rows: list[Row] = []  # of those words

    def add(self, sentence: UDSentence) -> None:
        first = end = len(self.text)
        forms = []
        for token in sentence.tokens():
            forms.append(form := _without_spaces(token.row[FORM]))
            start, end = end, end + len(form)
            self.tokens.append((start, end))
            for row in token.words:
                own = composed(row[FORM]) if token.is_multiword else form
                self.words.append(PlacedWord(start, end, token.is_multiword, own.lower()))
            self.rows += token.words
        self.sentences[first, end] = sentence.line
        self.text += "".join(forms)

    def line_at(self, place: int) -> int | None:
        return next((line for (_, end), line in self.sentences.items() if place < end), None)


class Conll18Tally:
    """Takes the two files' sentences as they come, and compares them once they end together."""

    def __init__(self, keeps_matches: bool = False) -> None:
        self.gold: deque[UDSentence] = deque()  # add to these two, and then call `compare`
        self.found: deque[UDSentence] = deque()
        self.mismatch: Mismatch | None = None
        # For each gold word, the number of the found word that matches it
        self.matches: list[int | None] | None = [] if keeps_matches else None
        self._gold, self._found = _Stretch(), _Stretch()
        self._right: Counter[str] = Counter()
        self._wrong: Counter[str] = Counter()  # among the words that match
        self._sizes: Counter[str] = Counter()  # of both files together
        self._num_found = 0  # words
        self._differing: set[int] = set()  # the columns in which some word is not as in the gold
        self._filled: set[int] = set()  # those in which the gold has some value

    def compare(self) -> None:
        while not self.mismatch:
            if self._gold.rows and self._gold.text == self._found.text:
                self._compare_stretches()
            elif not (self._gold.rows or self._found.rows) and self._next_are_split_alike():
                self._compare_split_alike(self.gold.popleft(), self.found.popleft())
            elif not self._take_one():
                return
        self.gold.clear()
        self.found.clear()

    def finish(self) -> None:
        self.compare()
        for stretch, sentences in (self._gold, self.gold), (self._found, self.found):
            while sentences:
                stretch.add(sentences.popleft())
        if self._gold.text != self._found.text:
            self._note_mismatch()
        else:
            self._compare_stretches()

    def include(self, other: "Conll18Tally") -> None:
        """Add the counts of another pair of files, which is finished."""
        self._right += other._right
        self._wrong += other._wrong
        self._sizes += other._sizes
        self._num_found += other._num_found
        self._differing |= other._differing
        self._filled |= other._filled

    def _take_one(self) -> bool:
        """Add a sentence to the stretch that is behind, if the other file has one to go on to."""
        if not self._gold.rows and not self.found:
            return False
        is_gold = len(self._gold.text) <= len(self._found.text)
        stretch, sentences = (self._gold, self.gold) if is_gold else (self._found, self.found)
        if not sentences:
            return False
        checked = len(stretch.text)
        stretch.add(sentences.popleft())
        both = slice(checked, min(len(self._gold.text), len(self._found.text)))
        if self._gold.text[both] != self._found.text[both]:
            self._note_mismatch()
        return True

    def _note_mismatch(self) -> None:
        gold, found = self._gold, self._found
        at = len(commonprefix([gold.text, found.text]))
        quoted = slice(at, at + QUOTED)
        self.mismatch = Mismatch(
            gold.line_at(at), gold.text[quoted], found.line_at(at), found.text[quoted]
        )

    def _next_are_split_alike(self) -> bool:
        """This is the usual case, and it needs no places."""
        if not (self.gold and self.found):
            return False
        gold, found = self.gold[0].rows, self.found[0].rows
        pairs = zip(gold, found)
        return len(gold) == len(found) and all(
            a[FORM] == b[FORM] and a[ID] == b[ID] for a, b in pairs
        )

    def _compare_split_alike(self, gold: UDSentence, found: UDSentence) -> None:
        gold_words, found_words = gold.words, found.words
        size = len(gold_words)
        tokens = size if size == len(gold.rows) else len(list(gold.tokens()))
        for name, count in ("tokens", tokens), ("sentences", 1):
            self._right[name] += count
            self._sizes[name] += 2 * count
        self._count(gold_words, found_words, list(zip(range(size), range(size))))

    def _compare_stretches(self) -> None:
        gold, found = self._gold, self._found
        self._gold, self._found = _Stretch(), _Stretch()
        for name in "tokens", "sentences":
            gold_spans, found_spans = set(getattr(gold, name)), set(getattr(found, name))
            self._right[name] += len(gold_spans & found_spans)
            self._sizes[name] += len(gold_spans) + len(found_spans)
        self._count(gold.rows, found.rows, list(align(gold.words, found.words)))

    def _count(self, gold: list[Row], found: list[Row], pairs: Sequence[tuple[int, int]]) -> None:
        if self.matches is not None:
            matched = {g: self._num_found + f for g, f in pairs}
            self.matches += map(matched.get, range(len(gold)))
        self._num_found += len(found)
        self._sizes["words"] += len(gold) + len(found)
        self._right["words"] += len(pairs)
        for column in {*COLUMN_OF.values()} - self._filled:
            if any(row[column] != EMPTY for row in gold):
                self._filled.add(column)
        for g, f in pairs:
            if gold[g] != found[f]:
                self._count_errors(gold[g], found[f])

    def _count_errors(self, gold: Row, found: Row) -> None:
        for column in range(LEMMA, HEAD + 1):
            if gold[column] != found[column]:
                self._differing.add(column)
        wrong = {
            "upos": gold[UPOS] != found[UPOS],
            "xpos": gold[XPOS] != found[XPOS],
            "ufeats": _universal(gold[FEATS]) != _universal(found[FEATS]),
        }
        wrong["alltags"] = any(wrong.values())
        wrong["lemmas"] = composed(gold[LEMMA]) not in (EMPTY, composed(found[LEMMA]))
        self._wrong.update(name for name in wrong if wrong[name])

    @property
    def is_split_alike(self) -> bool:
        return 2 * self._right["words"] == self._sizes["words"]

    @property
    def has_gold(self) -> bool:
        return bool(self._filled)

    def unscored(self, predicted: Collection[int] = ()) -> list[str]:
        """Name the columns that only repeat the gold, or that the gold lacks.

        A tagger may get a short file all right. So there a column counts as copied only if HEAD
        was copied too. One that is known to have been `predicted` never counts as copied.
        """
        if not self.is_split_alike:
            return []
        may_be_copy = self._num_found >= ENOUGH_WORDS or HEAD not in self._differing
        return [
            name
            for name, column in COLUMN_OF.items()
            if column not in self._filled
            or (may_be_copy and column not in self._differing and column not in predicted)
        ]

    def report(self, predicted: Collection[int] = ()) -> dict[str, float]:
        """Return percentages, with NaN for the columns that are `unscored`."""
        report = {}
        for name in METRICS:
            counted = name if name in SPLITTING else "words"
            right, size = self._right[counted] - self._wrong[name], self._sizes[counted]
            report[name] = 200 * right / size if size else nan
        unscored = self.unscored(predicted)
        if {"upos", "xpos", "ufeats"} <= set(unscored):
            unscored.append("alltags")
        return report | dict.fromkeys(unscored, nan)
