"""How a word becomes its lemma, in the four steps that are learned apart.

step         gives
             word       Nepísali   Helsingissä   Viikonlopun
lower case   folded     nepísali   helsingissä   viikonlopun
1. front     fronted    písali     helsingissä   viikonlopun
2. ending    plain      písať      helsinki      viikonloppu
3. capitals  cased      písať      Helsinki      viikonloppu
4. marks     lemma      písať      Helsinki      viikon#loppu
"""

import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher
from os.path import commonprefix
from typing import NamedTuple

LONGEST_FRONT = 4
LEAST_FRONTS = 3  # words that must show an edit of the front
MOST_FRONTS = 64
LEAST_MARKED = 0.01  # the share of the lemmas that must have a mark
HYPHEN = "-"  # a mark may take its place


class Triple(NamedTuple):
    word: str
    tag: str
    lemma: str


class Edit(NamedTuple):
    """At one end of a word."""

    cut: str
    add: str


class Mark(NamedTuple):
    place: int  # in the lemma without its marks
    sign: str


NO_EDIT = Edit("", "")


class Example(NamedTuple):
    word: str
    tag: str
    folded: str
    front: Edit
    fronted: str  # after step 1
    ending: Edit
    plain: str  # after step 2
    cased: str  # after step 3
    marks: tuple[Mark, ...]


def fold(text: str) -> str:
    """Return it in lower case, with a character for each of its own."""
    lower = text.lower()
    return lower if len(lower) == len(text) else "".join(c.lower()[0] for c in text)


def all_folded(words: list[str]) -> list[str]:
    lower = list(map(str.lower, words))
    return lower if sum(map(len, lower)) == sum(map(len, words)) else list(map(fold, words))


def analysed(triples: Sequence[Triple]) -> list[Example]:
    signs = _signs_that_mark(triples)
    examples = [_up_to_front(triple, signs) for triple in triples]
    counts = Counter(front for front, _ in sorted({(one.front, one.folded) for one in examples}))
    fronts = {front for front, count in counts.most_common(MOST_FRONTS) if count >= LEAST_FRONTS}
    return [_with_ending(one, one.front if one.front in fronts else NO_EDIT) for one in examples]


def _signs_that_mark(triples: Sequence[Triple]) -> set[str]:
    """Return the signs that lemmas often have inside them, and their words lack."""
    added = {
        (sign, lemma)
        for word, _, lemma in triples
        if not lemma.isalnum()
        for sign in lemma[1:-1]
        if sign not in word and unicodedata.category(sign)[0] in "PS"
    }
    least = max(2, LEAST_MARKED * len({triple.lemma for triple in triples}))
    return {sign for sign, count in Counter(sign for sign, _ in added).items() if count >= least}


def _up_to_front(triple: Triple, signs: Collection[str]) -> Example:
    word, tag, cased = triple
    marks: list[Mark] = []
    if any(sign in triple.lemma for sign in signs):
        cased = ""
        for i, character in enumerate(triple.lemma):
            is_inside = 0 < i < len(triple.lemma) - 1
            if character in signs and character not in word and is_inside:
                marks.append(Mark(len(cased), character))
                character = HYPHEN if word.startswith(HYPHEN, len(cased)) else ""
            cased += character
    folded = fold(word)
    plain = fold(cased)
    front = _front(folded, plain)
    return Example(word, tag, folded, front, folded, NO_EDIT, plain, cased, tuple(marks))


def _front(word: str, lemma: str) -> Edit:
    """The stem is the longest stretch that the two share. Mostly they both start with it."""
    shared = len(commonprefix([word, lemma]))
    if 2 * shared > min(len(word), len(lemma)):
        return NO_EDIT
    stem = SequenceMatcher(None, word, lemma, autojunk=False).find_longest_match()
    if stem.size <= shared + 1 or max(stem.a, stem.b) > LONGEST_FRONT:
        return NO_EDIT
    return Edit(word[: stem.a], lemma[: stem.b])


def _with_ending(example: Example, front: Edit) -> Example:
    fronted = front.add + example.folded[len(front.cut) :]
    shared = len(commonprefix([fronted, example.plain]))
    ending = Edit(fronted[shared:], example.plain[shared:])
    return example._replace(front=front, fronted=fronted, ending=ending)
