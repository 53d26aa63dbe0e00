"""Find the columns of a table that number its rows or name its sentences."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from tagger.formats.guessing import names
from tagger.formats.guessing.shapes import NUMBER, is_wordy, repeats, tag_share
from tagger.text.counting import share

SPAN = re.compile(r"[0-9]+[-.:][0-9]+")  # such as 1-2, a token that is two words

Column = Sequence[str]


class Numbering(NamedTuple):
    counters: list[int]  # go 1, 2, 3, and may start again at each sentence
    groups: list[int]  # have one value for each sentence


def find_numbering(columns: Sequence[Column], header: Column, known: Collection[str]) -> Numbering:
    """Such columns come before the words, unless their names give them away."""
    found = Numbering([], [])
    leading = True
    for column, values in enumerate(columns):
        name = header[column] if header else ""
        if header:
            free = leading or names.matches(names.IDENTIFIERS, name)
            free = free and not names.matches([*names.WORDS, *names.TAGS], name)
        else:
            long = len(values) >= 10 and column + 2 < len(columns) and _rising(values) > 0.7
            free = leading and (long or _has_words_after(columns[column:], known))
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

    def may_be_words(values: Column, last: bool) -> bool:
        most_tags = 50 if last else min(50, 4 + len(values) / 2)
        if len(set(values)) > most_tags:
            return any(map(is_wordy, values)) and (not last or tag_share(values, known) < 0.5)
        if share(is_wordy, values) < 0.3:
            return False
        if last:
            return tag_share(values, known) < 0.5 and not repeats(values)
        return tag_share(values, known) < 0.9

    return any(may_be_words(values, values is columns[-1]) for values in columns[1:])


def _rising(values: Column) -> float:
    numbers = [float(value) for value in values if NUMBER.fullmatch(value)]
    return share(lambda step: step[1] == step[0] + 1, pairwise(numbers))


def _counts(values: Column) -> bool:
    numbers = [int(float(value)) for value in values if NUMBER.fullmatch(value)]
    if not numbers:  # perhaps a sentence's number and a word's, or offsets in the text
        return share(SPAN.fullmatch, values) > 0.9 and not repeats(values)
    if share(lambda value: NUMBER.fullmatch(value) or SPAN.fullmatch(value), values) < 0.75:
        return False
    rising = _rising(values)
    restarting = share(lambda number: number == numbers[0] <= 1, numbers[1:])
    if rising + restarting < 0.9:
        return numbers == [1]
    return rising > 0.3 or sorted(numbers) != numbers  # 1 1 1 2 is rather the sentence's number


def _names_runs(values: Column) -> bool:
    """Is each value an identifier on a run of rows, or on the first row of a run?"""
    runs = [value for value, _ in groupby(filter(None, values))]
    numbered = share(lambda value: any(map(str.isdigit, value)), runs) > 0.9
    return numbered and len(runs) < 0.8 * len(values) and len({*runs}) > 0.9 * len(runs)
