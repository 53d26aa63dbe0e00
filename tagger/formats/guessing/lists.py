"""Cells that hold a whole sentence's words or tags, such as `we nap` or `['P', 'V']`."""

import ast
import json
import re
import warnings
from collections.abc import Collection, Sequence
from itertools import chain, product
from typing import NamedTuple

from tagger.formats.guessing.shapes import TOKEN, repeats, tag_share
from tagger.text.counting import share

# What may stand between the items of a cell. With nothing between them, each is one character.
WORD_GAPS = (" ", "")
TAG_GAPS = (" ", ",")

_ITEM = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?[0-9]+(?![0-9])""")
_LIST = re.compile(rf"\[\s*(?:(?:{_ITEM.pattern})(?:[\s,]+|(?=\])))*\]")  # numpy prints no commas


class Pairing(NamedTuple):
    """Two columns, of which the second has a tag for each word of the first."""

    words: int
    tags: int
    word_gap: str
    tag_gap: str


def is_list(cell: str) -> bool:
    return cell.startswith("[") and bool(_LIST.fullmatch(cell))


def items(cell: str, gap: str = " ") -> list[str]:
    if is_list(cell):
        return [_value(literal) for literal in _ITEM.findall(cell)]
    if gap == " ":
        return TOKEN.findall(cell.replace("\n", " "))
    if gap and cell:
        return [item.strip() for item in cell.split(gap)]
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
    gaps = _ITEM.split(example)[1:-1]
    return f"[{(gaps[0] if gaps else ', ').join(written)}]"


def find_pairing(columns: Sequence[Sequence[str]], known_tags: Collection[str]) -> Pairing | None:
    """Find the first two columns that are sentences and their tags."""
    for word_gap, tag_gap in product(WORD_GAPS, TAG_GAPS):
        for tag_column, cells in enumerate(columns):
            tags = [items(cell, tag_gap) for cell in cells]
            if not _are_tags(tags, known_tags, needs_proof=not word_gap):
                continue
            for word_column, sentences in enumerate(columns):
                words = [items(cell, word_gap) for cell in sentences]
                if word_column != tag_column and are_parallel(words, tags):
                    return Pairing(word_column, tag_column, word_gap, tag_gap)
    return None


def are_parallel(words: Sequence[Sequence[str]], tags: Sequence[Sequence[str]]) -> bool:
    """A sentence may be untagged, and some may have slips, which reading will name."""
    pairs = [(own, theirs) for own, theirs in zip(words, tags) if theirs]
    return share(lambda pair: len(pair[0]) == len(pair[1]), pairs) > 0.6


def _are_tags(lists: Sequence[Sequence[str]], known: Collection[str], needs_proof: bool) -> bool:
    """Two columns may agree by chance, as dates and full names do, but not in varying lengths."""
    lengths = [len(tags) for tags in lists if tags]
    if share(lambda length: length > 1, lengths) < 0.5:
        return False
    tags = list(chain.from_iterable(lists))
    are_shaped = tag_share(tags, known) > 0.5 or all(map(str.isdigit, tags))
    if len(set(lengths)) > 1 and max(lengths) > 2:
        return are_shaped or repeats(tags)
    return are_shaped and not needs_proof
