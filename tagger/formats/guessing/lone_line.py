"""Tell from one line, with no others to go by, whether it may be part of a table or a tree."""

import re
from collections.abc import Collection

from tagger.formats.guessing import names
from tagger.formats.guessing.shapes import (
    ENTITY_SHAPE,
    TOKEN,
    is_punctuation,
    is_wordy,
    looks_like_tag,
)

FEW_COLUMNS = 4
EMPTY_CELLS = ("_", "*", "-")
_BETWEEN_CELLS = re.compile(r"[^\s\d][,;]\S|\S[,;][^\s\d]")  # and not within 1,000


def may_be_row(line: str, known_tags: Collection[str]) -> bool:
    """`line` has two tokens or more."""
    tokens = TOKEN.findall(line)
    last = tokens[-1]
    if "\t" in line.strip() or all(map(is_punctuation, tokens)) or names.is_header(tokens):
        return True
    if tokens[0].startswith("(") and line.count("(") > line.count(")"):
        return True
    if is_punctuation(last) and last not in EMPTY_CELLS:
        return False
    if _BETWEEN_CELLS.search(line):
        return True
    if len(tokens) <= FEW_COLUMNS:
        is_tag = last in known_tags and is_wordy(last)
        if is_tag or ENTITY_SHAPE.fullmatch(last) or ENTITY_SHAPE.fullmatch(tokens[0]):
            return True
    elif line.isupper() and not any(token in known_tags for token in tokens[-2:]):
        return False  # a sentence in capitals
    cells = [
        token
        for token in tokens[1:]
        if token in EMPTY_CELLS or (is_wordy(token) and looks_like_tag(token, known_tags))
    ]
    return 2 * len(cells) >= len(tokens)
