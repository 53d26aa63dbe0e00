"""The parts of a tag, through which a rare tag learns from common ones.

They are found from the tags' spelling alone. `NOUN¦Case=Gen|Number=Plur` has a part for each column
and each feature, `subst:pl:gen` for each piece, and `SSfp2` for each position.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from tagger.settings import JOINT

FEW_VALUES = 40  # a column with no more than these, like UPOS, is not worth cutting up
LONGEST_POSITIONAL = 24
MAX_PARTS = 600  # the HMM has a weight for each pair of them
_PIECE_BREAK = re.compile(r"(?<=[^\W_])[-:;,.+_/ ~$]+(?=[^\W_])")

Parts = dict[str, list[int]]  # for each part's name, the numbers of the tags that have it


def find_parts(tags: Sequence[str], earlier: Parts) -> Parts:
    """Return the parts that two or more tags share. The `earlier` ones keep their places."""
    rows = [tag.split(JOINT) for tag in tags]
    values = defaultdict(set)
    for row in rows:
        for column, value in enumerate(row):
            values[column].add(value)
    tags_with: Parts = {name: [] for name in earlier}
    for tag, row in enumerate(rows):
        whole = [len(values[column]) <= FEW_VALUES < len(tags) for column in range(len(row))]
        for name in dict.fromkeys(_parts_of(row, whole)):
            tags_with.setdefault(name, []).append(tag)
    parts = {name: tags_with[name] for name in earlier}
    distinct = {tuple(found) for found in parts.values()}
    for name, found in sorted(tags_with.items(), key=lambda item: -len(item[1])):
        if len(found) > 1 and tuple(found) not in distinct and len(parts) < MAX_PARTS:
            distinct.add(tuple(found))
            parts[name] = found
    return parts


def _parts_of(row: list[str], whole: list[bool]) -> Iterator[str]:
    """A piece counts alone, and again under the tag's first, which is mostly the part of speech."""
    head = None
    for column, value in enumerate(row):
        yield f"{column} is {value}"
        pieces = [value] if whole[column] and "|" not in value else pieces_of(value)
        for piece in pieces:
            yield f"{column} has {piece}"
            head = head or piece
            if "=" not in head:
                yield f"{column} has {piece} under {head}"


def pieces_of(value: str) -> list[str]:
    if "|" in value or "=" in value[1:-1]:
        return [piece for piece in value.split("|") if piece] or [value]
    words = _PIECE_BREAK.split(value)
    # Runs of dashes, or one at the end, are empty places, as in NNFS1-----A----.
    has_gaps = "--" in value or value.endswith("-")
    if (len(words) > 1 and not has_gaps) or len(value) > LONGEST_POSITIONAL:
        return words
    # Case may be the third letter of one tag and the fifth of another, so letters count bare too.
    return [f"{letter} at {i}" for i, letter in enumerate(value)] + list(value[1:])
