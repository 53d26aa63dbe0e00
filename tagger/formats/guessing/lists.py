"""Cells that hold a whole sentence's words or tags, such as `we nap` or `['P', 'V']`."""

import ast
import json
import re
import warnings
from collections.abc import Collection, Sequence
from functools import cache
from itertools import chain, product
from typing import NamedTuple

from tagger.formats.guessing import names
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import TOKEN, is_punctuation, is_wordy, repeats, tag_share
from tagger.text.counting import share

# What may stand between words, and between their tags. With nothing, each word is one character.
# Commas come first, as `B-PER, O` could be cut at its space too. PaddleNLP's files have U+0002.
GAPS = [(" ", ","), (" ", " "), ("\x02", "\x02"), ("", " ")]

Lists = Sequence[Sequence[str]]  # the items of each cell of a column

_ITEM = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?[0-9]+(?![0-9])""")
# A list or a tuple, as Python prints it, or an array as numpy does, with no commas.
_LIST = re.compile(rf"(?:\[\s*|\((?=['\"0-9].*,))(?:(?:{_ITEM.pattern})(?:[\s,]+|(?=[\])])))*[\])]")


class Pairing(NamedTuple):
    """Two columns, of which the second has a tag for each word of the first."""

    words: int
    tags: int
    word_gap: str
    tag_gap: str


def is_list(cell: str) -> bool:
    return cell.startswith(("[", "(")) and bool(_LIST.fullmatch(cell))


def items(cell: str, gap: str = " ") -> list[str]:
    if is_list(cell):
        return [_value(literal) for literal in _ITEM.findall(cell)]
    if gap == " ":
        return TOKEN.findall(cell.replace("\n", " "))
    if gap and cell:
        return [item.strip() or item for item in cell.split(gap)]  # a space may be a word
    return list(cell)


def _value(literal: str) -> str:
    if literal[0] not in "'\"":
        return literal
    if "\\" not in literal:
        return literal[1:-1]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of an escape that Python does not know
            value = json.loads(literal) if literal[0] == '"' else ast.literal_eval(literal)
        return value.encode().decode()  # which fails on half of a surrogate pair
    except (ValueError, SyntaxError):
        return literal[1:-1]


def joined_like(example: str, values: Sequence[str], gap: str) -> str:
    """Write a cell as the example is written."""
    if not is_list(example):
        return (", " if gap == "," and ", " in example else gap).join(values)
    literals = _ITEM.findall(example)
    quote = literals[0][0] if literals else "'"
    if quote == '"':
        written = [json.dumps(value, ensure_ascii=False) for value in values]
    else:
        written = [value if quote != "'" and value.isdigit() else repr(value) for value in values]
    opening, *gaps, closing = _ITEM.split(example) if literals else ["[", "]"]
    return opening + (gaps[0] if gaps else ", ").join(written) + closing


def find_pairing(cells: Fields, sample: Sample) -> Pairing | None:
    """Find two columns that are sentences and their tags, unless others are named as those."""
    everything = range(cells.width)
    named_words = cells.find(sample.options.word_column)
    if named_words is None:
        named_words = names.best(names.TOKENS, cells.names, everything)
    named_tags = cells.find(sample.options.tag_column)
    word_columns = everything if named_words is None else [named_words]
    tag_columns = everything if named_tags is None else [named_tags]

    @cache
    def split(column: int, gap: str) -> list[list[str]]:
        return [items(cell, gap) for cell in cells.columns[column]]

    for (word_gap, tag_gap), tag_column in product(GAPS, tag_columns):
        tags = split(tag_column, tag_gap)
        if not _are_tags(tags, sample.known_tags, word_gap, cells.width):
            continue
        for word_column in word_columns:
            words = split(word_column, word_gap)
            if are_parallel(words, tags) and _are_words(words, tags, cells.width):
                return Pairing(word_column, tag_column, word_gap, tag_gap)
    return None


def are_parallel(words: Lists, tags: Lists) -> bool:
    """A sentence may be untagged, and some may have slips, which reading will name."""
    pairs = [(own, theirs) for own, theirs in zip(words, tags) if theirs]
    return share(lambda pair: len(pair[0]) == len(pair[1]), pairs) > 0.6


def _are_tags(lists: Lists, known: Collection[str], word_gap: str, width: int) -> bool:
    """Two columns may agree by chance, as dates and offsets do, but not in varying lengths."""
    lengths = [len(tags) for tags in lists if tags]
    if share(lambda length: length > 1, lengths) < 0.5:
        return False
    tags = list(chain.from_iterable(lists))
    are_shaped = tag_share(tags, known) > 0.5
    are_numbers = all(tag.lstrip("-").isdigit() for tag in tags)
    lengths_vary = len(set(lengths)) > 1 and max(lengths) > 2
    if not word_gap:  # any word has some number of letters, so this takes the most proof
        return lengths_vary and are_shaped
    if lengths_vary:
        return are_shaped or are_numbers or repeats(tags)
    return are_shaped or (are_numbers and width == 2)


def _are_words(lists: Lists, tags: Lists, width: int) -> bool:
    """They are not the same tags again, nor numbers, unless they are all there is."""
    words = [word for own in lists for word in own if not is_punctuation(word)]
    is_tag = set(chain.from_iterable(tags)).__contains__
    return share(is_tag, words) < 0.5 and (width == 2 or share(is_wordy, words) > 0.3)
