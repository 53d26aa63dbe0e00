"""The features of spelling.py, found without making a string for each.

Strings are spans (start, end) of one array of code points. The model's dictionaries all go into one
hash table, where a key is 64 bits of a string's hash and of which dictionary it is in.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import ndarray, uint64

from tagger.batch import offsets_of
from tagger.features import spelling
from tagger.features.spelling import (
    LONGEST_ENDING,
    LONGEST_LENGTH,
    LONGEST_PREFIX,
    LONGEST_SUFFIX,
    SHORTEST_STEM,
)
from tagger.inference.kernels.compiling import inlined, kernel
from tagger.system import threads

Span = tuple[int, int]

TEMPLATES = [
    *("word", "lower", "shape", "length", "initial+suffix", "bias", "other case", "last part"),
    *("twin", "twin's second", "sibling", "sibling tag"),
    *(f"suffix{n + 1}" for n in range(LONGEST_SUFFIX)),
    *(f"prefix{n + 1}" for n in range(LONGEST_PREFIX)),
    *(f"without{n + 1}" for n in range(LONGEST_ENDING)),
]
WORD, LOWER, SHAPE, LENGTH, INITIAL, BIAS, OTHER_CASE, LAST_PART = range(8)
TWIN, TWINS_SECOND, SIBLING, SIBLING_TAG, SUFFIX = range(8, 13)
PREFIX, WITHOUT = SUFFIX + LONGEST_SUFFIX, SUFFIX + LONGEST_SUFFIX + LONGEST_PREFIX
# The dictionaries of `Relatives`. Each answer starts with a space, and ends with one and a tag.
TAG, KNOWN, CASE, NEXT_CASE, FORM, NEXT_FORM = range(len(TEMPLATES), len(TEMPLATES) + 6)
# The answers that every model has, and their numbers. That of the digits of n is DIGITS + n.
CONSTANTS = ["True", " False", " ?", "  ", *map(str, range(LONGEST_LENGTH + 1))]
TRUE, FALSE, UNKNOWN, BLANKS, DIGITS = map(CONSTANTS.index, ["True", " False", " ?", "  ", "0"])
NOTHING, SPACE, HYPHEN, MIXER = (0, 0), ord(" "), ord("-"), uint64(0x9E3779B97F4A7C15)


class Tables(NamedTuple):
    slots: ndarray  # (a power of 2, 2): a key, and a feature's number or an answer's
    codes: ndarray  # of the answers, of which the first are the CONSTANTS
    offsets: ndarray


def _encoded(strings: Sequence[str]) -> tuple[ndarray, ndarray]:
    lengths = np.fromiter(map(len, strings), np.int64, len(strings))
    return spelling.code_points("".join(strings)), offsets_of(lengths)


@inlined
def _key(codes: ndarray, kind: int, spans: tuple[Span, Span]) -> np.int64:
    """Return the key of two spans put together. It is never 0."""
    key = uint64(kind + 1) * MIXER
    for start, end in spans:
        while start < end:
            key, start = (key ^ codes[uint64(start)]) * MIXER, start + 1
            key ^= key >> uint64(29)
    return np.int64(key) | 1


@inlined
def _slot(slots: ndarray, key: np.int64) -> uint64:
    """Return the slot that has the key, or else is free for it."""
    place = uint64((key >> 8) & (len(slots) - 1))
    while slots[place, 0] != key and slots[place, 0] != 0:
        place = (place + uint64(1)) & uint64(len(slots) - 1)
    return place


@inlined
def _constant(tables: Tables, number: int) -> Span:
    return tables.offsets[number], tables.offsets[number + 1]


@inlined
def _unspaced(answer: Span) -> Span:
    """Leave out the space that an answer starts with."""
    return answer[0] + 1, answer[1]


@inlined
def _answer(tables: Tables, kind: int, question: Span) -> Span:
    slots, codes, offsets = tables
    number = slots[_slot(slots, _key(codes, kind, (question, NOTHING))), 1]
    return (offsets[number], offsets[number + 1]) if number else NOTHING


@inlined
def _last(codes: ndarray, span: Span, code: int) -> int:
    """Return the place of the span's last such character, or else its start."""
    place = span[1] - 1
    while place > span[0] and codes[uint64(place)] != code:
        place -= 1
    return max(place, span[0])


@inlined
def _same(codes: ndarray, one: Span, other: Span) -> bool:
    (start, end), (other_start, other_end) = one, other
    while start < end and other_start < other_end and codes[start] == codes[other_start]:
        start, other_start = start + 1, other_start + 1
    return start == end and other_start == other_end


@kernel
def _fill(tables: Tables, kinds: ndarray, values: ndarray) -> None:
    slots, codes, offsets = tables
    for i in range(len(kinds)):
        key = _key(codes, kinds[i], ((offsets[i], offsets[i + 1]), NOTHING))
        place = _slot(slots, key)
        slots[place, 0], slots[place, 1] = key, values[i]


def _tables(speller: spelling.Speller) -> Tables:
    numbers, answers = speller.index.numbers, {text: i for i, text in enumerate(CONSTANTS)}
    dictionaries = [numbers.get(template, {}) for template in TEMPLATES]
    if speller.relatives:
        for texts in _answers(speller.relatives):
            numbered = {key: answers.setdefault(text, len(answers)) for key, text in texts.items()}
            dictionaries.append(numbered)
    kinds = np.repeat(np.arange(len(dictionaries)), [len(one) for one in dictionaries])
    slots = np.zeros((2 << len(kinds).bit_length(), 2), np.int64)
    values = np.array([value for one in dictionaries for value in one.values()], np.int64)
    _fill(Tables(slots, *_encoded([key for one in dictionaries for key in one])), kinds, values)
    return Tables(slots, *_encoded(list(answers)))


def _answers(relatives: spelling.Relatives) -> list[dict[str, str]]:
    """A word that is the commonest of its twins is itself the key to the next commonest."""
    tags = {word: f" {tag}" for word, tag in relatives.tag.items()}
    cases = {lower: " {1} {2}".format(*one[0]) for lower, one in relatives.cases.items()}
    next_cases = {
        first[0]: " {1} {2}".format(*rest[0]) if rest else "  "
        for first, *rest in relatives.cases.values()
    }
    forms = relatives.forms.items()
    both = [{stem: " {} {}".format(*two[i]) for stem, two in forms if two[i:]} for i in (0, 1)]
    return [tags, dict.fromkeys(relatives.vocabulary, " True") | tags, cases, next_cases, *both]


@inlined
def _sibling(tables: Tables, start: int, end: int) -> tuple[Span, Span]:
    """Return the word's own ending, and the answer that has the sibling's ending and tag."""
    for cut in range(end, max(start + SHORTEST_STEM, end - LONGEST_ENDING) - 1, -1):
        form = _answer(tables, FORM, (start, cut))
        ending = form[0] + 1, _last(tables.codes, form, SPACE)
        if form[1] and _same(tables.codes, (cut, end), ending):
            form = _answer(tables, NEXT_FORM, (start, cut))
        if form[1]:
            return (cut, end), form
    return NOTHING, _constant(tables, BLANKS)


@inlined
def _describe(tables: Tables, texts: tuple[Span, ...], template: int) -> tuple[Span, Span]:
    """Return a feature's value, in two parts."""
    codes = tables.codes
    word, lower, other, shape = texts
    start, end = lower
    if template >= WITHOUT:
        cut = end - (template - WITHOUT + 1)
        tag = _answer(tables, TAG, (start, cut)) if cut > start + 1 else NOTHING
        return (cut, end) if tag[1] else NOTHING, tag
    if template >= PREFIX:
        cut = start + (template - PREFIX + 1)
        return (start, cut) if cut < end else NOTHING, NOTHING
    if template >= SUFFIX:
        cut = end - (template - SUFFIX + 1)
        return (cut, end) if cut >= start else NOTHING, NOTHING
    if template >= SIBLING:
        own, form = _sibling(tables, start, end)
        tag = _last(codes, form, SPACE), form[1]
        return (own, form) if template == SIBLING else ((max(start, end - 1), end), tag)
    if template >= TWIN:
        twin = _answer(tables, NEXT_CASE, word)
        twin = twin if twin[1] else _answer(tables, CASE, lower)
        cut = _last(codes, twin, SPACE)
        return (twin[0] + 1, cut) if template == TWIN else (cut + 1, twin[1]), NOTHING
    if template == LAST_PART and _last(codes, lower, HYPHEN) > start:
        tag = _answer(tables, TAG, (_last(codes, lower, HYPHEN) + 1, end))
        return _unspaced(tag if tag[1] else _constant(tables, UNKNOWN)), NOTHING
    if template == OTHER_CASE and not _same(codes, word, other):
        tag = _answer(tables, KNOWN, other)
        true, false = _constant(tables, TRUE), _constant(tables, FALSE)
        is_lower = true if _same(codes, word, lower) else _unspaced(false)
        return is_lower, tag if tag[1] else false
    if template == INITIAL:
        return (shape[0], min(shape[0] + 1, shape[1])), (max(start, end - 2), end)
    if template in (LENGTH, BIAS):
        number = 1 if template == BIAS else min(word[1] - word[0], LONGEST_LENGTH)
        return _constant(tables, DIGITS + number), NOTHING
    return (word, lower, shape)[template] if template <= SHAPE else NOTHING, NOTHING


@kernel
def _look_up(
    tables: Tables, at: ndarray, templates: ndarray, out: ndarray, first: int, last: int
) -> None:
    """The words start at `at`. Then come all their lower cases, their other cases, their shapes."""
    n = out.shape[1]
    for row, template in enumerate(templates):
        for i in range(first, last):
            word, lower = (at[i], at[i + 1]), (at[n + i], at[n + i + 1])
            other, shape = (at[2 * n + i], at[2 * n + i + 1]), (at[3 * n + i], at[3 * n + i + 1])
            value = _describe(tables, (word, lower, other, shape), template)
            out[row, i] = _key(tables.codes, template, value)
        for i in range(first, last):  # apart, so that the processor can wait for many slots at once
            out[row, i] = tables.slots[_slot(tables.slots, out[row, i]), 1]


def look_up(speller: spelling.Speller, words: Sequence[str]) -> ndarray:
    speller.compiled = speller.compiled or _tables(speller)
    tables = Tables(*speller.compiled)
    lower = list(map(str.lower, words))
    texts = [*words, *lower, *spelling.other_cases(words, lower), *spelling.shapes(words)]
    codes, offsets = _encoded(texts)
    templates = np.array([TEMPLATES.index(name) for name in speller.templates])
    numbers = np.empty((len(templates), len(words)), np.int64)
    joined = tables._replace(codes=np.concatenate([tables.codes, codes]))
    work = partial(_look_up, joined, offsets + len(tables.codes), templates, numbers)
    threads.in_spans(work, len(words))
    return numbers.T.copy()


STAND_INS = {"look_up": look_up}
