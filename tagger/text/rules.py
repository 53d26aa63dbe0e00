"""Split text into words by rule, for a model that has not learned to."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from tagger.text.characters import (
    CLUSTER,
    GLUE,
    LINK,
    PLAIN,
    SINGLE,
    UNSPACED,
    WIDE_PERIOD,
    Shapes,
)
from tagger.text.clusters import inner_places
from tagger.text.conventions import Conventions
from tagger.text.sentences import TOKEN, Piece
from tagger.text.stops import FACE, mark_sentences
from tagger.text.unspaced import cuts_between_known_words

# Words that some treebanks cut, with no sign to show where.
FUSED = {"cannot": 3, "gonna": 3, "wanna": 3, "gotta": 3}

_KINDS = {
    "link": rf"{LINK}|(?<!\w)[@#][^\W\d]\w+",
    "face": rf"(?<!\w)(?:{FACE.pattern})(?!\w)",
    "number": r"(?:(?<![\w.])\.\d+|\d+(?:[.,:/]\d+)+|\d+(?:-\d+){2,}|\d{3}-\d{4})(?![-.,]?\w)",
    "wide_number": rf"\d+(?:{WIDE_PERIOD}\d+)+",
    "word": r"(?:(?<![\w.,!?])['.](?=\w))?\w+(?:(?:['&/@.-]|(?<=\d)[,:](?=\d)|:(?=[a-z]))\w+)*",
    "unspaced": rf"(?:{SINGLE}{GLUE}*)+",
    "signs": rf"(?:\.{{2,}}|[!?][!?.]*|``|''|(?P<sign>[-=*_+~#<>$/])(?P=sign)+){GLUE}*",
    "other": CLUSTER,
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items()))
_CHUNK = re.compile(r"\S+")
_SEPARATOR = re.compile(r"[-/.]|:(?!\d)")
_GLUE = re.compile(GLUE)
_SIGN_AFTER_NUMBER = re.compile(r"[%‰°+€£$](?<=\d.)")
_SIGN_BEFORE_NUMBER = re.compile(r"[#§+€£$-](?<!\w.)(?=\d)")
_INITIALS = re.compile(r"(?:[^\W\d_]{1,2}\.)+[^\W\d_]")
_NO_VOWEL = re.compile("[B-DF-HJ-NP-TV-Z][b-df-hj-np-tv-xz]{1,3}")
_AMOUNT = re.compile(r"\d[\d.,:]*(?=[^\W\d]+$)")
_SHAPES = Shapes(UNSPACED)


class Rules:
    def __init__(self, conventions: Conventions) -> None:
        self.conventions = conventions
        self.known = conventions.plain
        self.separators = {sign for sign in "-/:" if conventions.parts_at(sign)}
        self._edges = lru_cache(50_000)(self._cut_chunk)

    def __call__(self, texts: Sequence[str]) -> list[list[Piece]]:
        return [mark_sentences(self._words(text), self.conventions) for text in texts]

    def _words(self, text: str) -> list[Piece]:
        pieces = []
        for match in _CHUNK.finditer(text):
            chunk = match[0]
            at = match.start()
            cut = self._edges if len(chunk) < 50 else self._cut_chunk
            pieces += [(at + a, at + b, TOKEN, chunk[a:b]) for a, b in cut(chunk)]
        return pieces

    def _cut_chunk(self, chunk: str) -> list[tuple[int, int]]:
        """Return the spans of the words in a text that has no white space."""
        shape = chunk.translate(_SHAPES)
        at = 0
        edges = {len(chunk)}
        while match := _TOKEN.match(shape, at):
            start, at = match.span()
            cuts: Sequence[int] = ()
            if match.lastgroup == "unspaced":
                cuts = cuts_between_known_words(chunk[start:at], self.conventions)
            elif match.lastgroup == "word":
                word = chunk[start:at].translate(PLAIN)
                cuts = sorted(self._cuts(word))
                last = word[cuts[-1] :] if cuts else word
                if self._keeps_sign(last, shape[at : at + 2]):
                    at += 1
            edges.update([start], (start + cut for cut in cuts))
        edges -= {match.start() for match in _GLUE.finditer(shape, 1)}
        edges -= inner_places(chunk)
        if _SIGN_AFTER_NUMBER.search(chunk) or _SIGN_BEFORE_NUMBER.search(chunk):
            edges -= set(self._edges_within_numbers(chunk, sorted(edges)))
        return list(pairwise(sorted(edges)))

    def _edges_within_numbers(self, chunk: str, edges: list[int]) -> Iterator[int]:
        """Yield the edges between a number and a sign that the corpus keeps on it, as in 50%."""
        joins = self.conventions.joins
        for start, edge, end in zip(edges, edges[1:], edges[2:]):
            left = chunk[start:edge]
            right = chunk[edge:end]
            if _SIGN_AFTER_NUMBER.match(chunk, edge) and joins(left, right):
                yield edge
            if _SIGN_BEFORE_NUMBER.match(chunk, start) and joins(right, left, sign_first=True):
                yield edge

    def _count(self, word: str) -> int:
        return self.known[word.lower()]

    def _is_whole(self, word: str) -> bool:
        """A corpus has a few words, such as it's, that should have been split and were not."""
        stem, apostrophe, _ = word.partition("'")
        return self._count(word) > max(1, self._count(stem) / 20 if apostrophe else 0)

    def _keeps_sign(self, word: str, following: str) -> bool:
        """Does the sign after a word belong to it, as in Ms., US$ and l'?"""
        if not following or following == "..":
            return False
        sign = following[0]
        count = self._count(word + sign)
        if sign == "$":
            return count > 0
        if sign == "'":
            return count > self._count(word)
        if sign != ".":
            return False
        if not self.conventions.keeps_periods or self.conventions.joins(word, "."):
            return False  # whether 17. is an ordinal depends on the next word
        if _INITIALS.fullmatch(word) or (len(word) == 1 and word.isupper() and word != "I"):
            return True
        exact = self.conventions.counts
        if exact[word + "."] or exact[word] or word.islower():  # as Ill. says nothing of ill
            return 2 * exact[word + "."] > exact[word]
        return 2 * count > self._count(word) or bool(_NO_VOWEL.fullmatch(word))

    def _cuts(self, word: str) -> set[int]:
        """Return the places at which a word, with signs in it or none, comes apart."""
        if self._is_whole(word) or len(word) > 100:
            return set()
        if (word[0] == "." and word[1].isupper()) or (word[0] == "'" and not self._count(word)):
            return {1, *(1 + cut for cut in self._cuts(word[1:]))}
        edges = [0, *self._cuts_at_separators(word), len(word)]
        inner = (a + cut for a, b in pairwise(edges) for cut in self._clitics(word[a:b]))
        return {*edges[1:-1], *inner}

    def _cuts_at_separators(self, word: str) -> Iterator[int]:
        start = 0
        for match in _SEPARATOR.finditer(word):
            before = word[start : match.start()]
            after = word[match.end() :]
            if match[0] == ".":  # a missing space, as in "done.Then"
                parts = len(before) > 2 and before.islower() and after.istitle()
            else:
                parts = (
                    match[0] in self.separators and before.lower() not in self.conventions.prefixes
                )
            if parts:
                yield from match.span()
                start = match.end()

    def _clitics(self, word: str) -> list[int]:
        lower = word.lower()
        count = self._count
        if len(lower) != len(word) or self._is_whole(word):
            return []
        if (cut := FUSED.get(lower)) and count(word[:cut]) and count(word[cut:]):
            return [cut]
        if amount := _AMOUNT.match(word):  # as in 5pm
            unit = lower[amount.end() :]
            return [amount.end()] if unit in self.conventions.units else []
        if (cut := lower.find("'") + 1) and lower[:cut] in self.conventions.proclitics:
            return [cut, *(cut + later for later in self._clitics(word[cut:]))]
        for clitic in self.conventions.enclitics:
            if lower.endswith(clitic) and (cut := len(word) - len(clitic)):
                return [*self._clitics(word[:cut]), cut]
            bare = clitic.replace("'", "")  # as in dont
            stem = lower.removesuffix(bare)
            if clitic[0] != "'" and stem != lower and count(bare) and not count(word):
                return [len(stem)] if len(stem) > 1 and count(stem) > 20 else []
        return []
