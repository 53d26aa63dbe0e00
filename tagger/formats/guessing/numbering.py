"""Find the columns of a table that number its rows or name its sentences."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from tagger.formats.guessing import names
from tagger.formats.guessing.shapes import NUMBER, repeats, share, tag_share

SPAN = re.compile(r"[0-9]+[-.:][0-9]+")  # such as 1-2, a token that is two words

Column = Sequence[str]


class Numbering(NamedTuple):
    counters: list[int]  # go 1, 2, 3, and may start again at each sentence
    groups: list[int]  # have one value for each sentence


def find_numbering(columns: Sequence[Column], header: Column, known: Collection[str]) -> Numbering:
    """Such columns come before the words, unless their names give them away."""
    found, leading = Numbering([], []), True
    for column, values in enumerate(columns):
        name = header[column] if header else ""
        if header:
            free = leading or names.matches(names.IDENTIFIERS, name)
            free = free and not names.matches([*names.WORDS, *names.TAGS], name)
        else:
            free = leading and _has_words_after(columns[column:], known)
        if names.matches(names.SENTENCES, name) and not _is_only_text(values, header):
            found.groups.append(column)
        elif free and _counts(values):
            found.counters.append(column)
        elif free and _names_runs(values):
            found.groups.append(column)
        elif any(values):
            leading = False
    return found


def _is_only_text(values: Column, header: Column) -> bool:
    has_words = any(names.matches(names.WORDS, name) for name in header)
    return not has_words and share(lambda text: text.count(" ") > 1, values) > 0.5


def _has_words_after(columns: Sequence[Column], known: Collection[str]) -> bool:
    """In the ice cream diary the numbers are the words, and what follows them is tags."""
    if len(columns) > 2:
        return len(columns[0]) >= 10 or tag_share(columns[1], known) < 0.9
    if len(columns) == 1 or tag_share(columns[1], known) >= 0.5:
        return False
    return not repeats(columns[1]) or len({*columns[1]}) > 50


def _counts(values: Column) -> bool:
    numbers = [int(float(value)) for value in values if NUMBER.fullmatch(value)]
    if not numbers:  # perhaps a sentence's number and a word's, or offsets in the text
        return share(SPAN.fullmatch, values) > 0.9 and not repeats(values)
    if share(lambda value: NUMBER.fullmatch(value) or SPAN.fullmatch(value), values) < 0.75:
        return False
    steps = list(pairwise(numbers))
    rising = share(lambda step: step[1] == step[0] + 1, steps)
    restarting = share(lambda step: step[1] == numbers[0] <= 1, steps)
    if rising + restarting < 0.9:
        return numbers == [1]
    return rising > 0.3 or sorted(numbers) != numbers  # 1 1 1 2 is rather the sentence's number


def _names_runs(values: Column) -> bool:
    """Is each value an identifier on a run of rows, or on the first row of a run?"""
    runs = [value for value, _ in groupby(filter(None, values))]
    numbered = share(lambda value: any(map(str.isdigit, value)), runs) > 0.9
    return numbered and len(runs) < 0.8 * len(values) and len({*runs}) > 0.9 * len(runs)
