"""Entity tags: which scheme they are in, which may follow which, and the spans that they mark."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from tagger.batch import UNTAGGED, Batch, tag_ngrams
from tagger.settings import SCHEMES

EDGE = -1  # the number of a sentence's start or end, in a move
OUTSIDE = ("O", "0", "o")
_ENTITY_TAG = re.compile(r"([BIESLUM])(?:[-_](.+))?|([bieslum])[-_](.+)")
_SYNONYMS = {"L": "E", "U": "S", "M": "I"}  # BILOU and BMES are BIOES under other letters

Moves = Mapping[tuple[int, int], int]  # how often tag t follows tag s in the training text


@lru_cache(maxsize=8192)
def split_tag(tag: str) -> tuple[str, str]:
    """Split `L-PER` into its letter and its type. Whatever is no entity tag counts as `O`."""
    match = _ENTITY_TAG.fullmatch(tag)
    return ((match[1] or match[3]).upper(), match[2] or match[4] or "") if match else ("O", "")


def _role(tag: str) -> tuple[str, str]:
    letter, kind = split_tag(tag)
    return _SYNONYMS.get(letter, letter), kind


def belongs(tag: str, scheme: str) -> bool:
    return tag == "O" or split_tag(tag)[0] in SCHEMES[scheme]


def count_moves(text: Batch) -> Counter[tuple[int, int]]:
    edge = int(text.tags.max(initial=0)) + 1
    before, after = tag_ngrams(text.tags, text.offsets, edge, 1)
    cells = (before * (edge + 1) + after)[(before != UNTAGGED) & (after != UNTAGGED)]
    moves: Counter[tuple[int, int]] = Counter()
    for cell, count in zip(*(array.tolist() for array in np.unique(cells, return_counts=True))):
        s, t = (EDGE if tag == edge else tag for tag in divmod(cell, edge + 1))
        moves[s, t] = count
    return moves


def are_entity_tags(counts: Mapping[str, int]) -> bool:
    """Decide by the bulk of the tokens, so that a stray tag changes nothing."""
    outside = sum(counts.get(tag, 0) for tag in OUTSIDE)
    typed = sum(count for tag, count in counts.items() if split_tag(tag)[1])
    others = sum(counts.values()) - outside - typed
    if typed and others <= typed and 3 * others <= typed + outside:
        return True
    # Bare letters may be parts of speech, so nearly all must be of one scheme.
    for letters in ("BI", "BIES", "BILU", "BMES"):
        used = {letter for letter in letters if counts.get(letter)}
        share = (outside + sum(counts[letter] for letter in used)) / max(1, sum(counts.values()))
        if "B" in used and len(used) + bool(outside) >= 3 and share >= 0.95:
            return True
    return False


def detect_scheme(
    tags: Sequence[str], counts: Iterable[int] | None = None, moves: Moves | None = None
) -> str | None:
    """Return the scheme that the text breaks least often, or None if these are no entity tags.

    BIO and IOB1 have the same tags, so it takes the `moves` of tagged text to tell them apart.
    """
    tally = dict.fromkeys(tags, 1) if counts is None else dict(zip(tags, map(int, counts)))
    if not are_entity_tags(tally):
        return None
    names, letters = [*tags, "O"], {split_tag(tag)[0] for tag in tags}

    def faults(scheme: str) -> float:
        strays = sum(count for tag, count in tally.items() if not belongs(tag, scheme))
        if not moves:
            return strays + 0.5 * (scheme == "BIO" and "B" not in letters)
        pairs = ((names[s], names[t], count) for (s, t), count in moves.items())
        return strays + sum(count for s, t, count in pairs if breaks_rule(s, t, scheme))

    return min(SCHEMES, key=faults)


def breaks_rule(before: str, after: str, scheme: str) -> bool:
    """A tag of another scheme is a fault in itself, and is not blamed for its neighbours too."""
    native = belongs(before, scheme) and belongs(after, scheme)
    return native and not _allowed(_role(before), _role(after), scheme)


def _allowed(before: tuple[str, str], after: tuple[str, str], scheme: str) -> bool:
    same = before[1] == after[1]
    if scheme.startswith("IOE"):
        must_go_on = before[0] == ("I" if scheme == "IOE2" else "E")
        return not must_go_on or (same and after[0] in "IE")
    is_open = before[0] in "BI"
    if scheme in ("BIO", "IOB1"):
        return (is_open and same) or after[0] != ("I" if scheme == "BIO" else "B")
    return is_open and same if after[0] in "IE" else not is_open


def allowed_moves(
    tags: Sequence[str], scheme: str, seen: Iterable[tuple[int, int]] = ()
) -> np.ndarray:
    """Return whether tag t may follow tag s, at [s, t]. The boundary is last, and acts as `O`.

    The moves `seen` in training are allowed too, and no tag is left out of reach.
    """
    roles = [*map(_role, tags), ("O", "")]
    allowed = np.array([[_allowed(s, t, scheme) for t in roles] for s in roles])
    may_start, may_end = allowed[EDGE].copy(), allowed[:, EDGE].copy()
    # A type with no B- tag may open anywhere, and one with no E- tag may close anywhere.
    for moves, neighbours, order in (allowed, may_end, "BIE"), (allowed.T, may_start, "EIB"):
        reached = _reachable(moves)
        for tag in sorted(np.flatnonzero(~reached), key=lambda t: order.find(roles[t][0])):
            if not reached[tag]:
                moves[neighbours, tag] = True
                reached = _reachable(moves)
    for s, t in seen:
        allowed[s, t] = True
    return allowed


def _reachable(moves: np.ndarray) -> np.ndarray:
    reached = moves[EDGE].copy()
    while (more := moves[reached].any(0) & ~reached).any():
        reached |= more
    return reached


def entity_type(tag: str) -> str | None:
    """Return None for a tag that is outside every entity."""
    letter, kind = split_tag(tag)
    return None if letter == "O" else kind or "_"


@lru_cache(maxsize=1 << 16)
def continues(before: str, after: str) -> bool:
    """Are the words with these two tags in one entity?"""
    (role, kind), (next_role, next_kind) = _role(before), _role(after)
    return role in "BI" and next_role in "IE" and kind == next_kind


def spans(tags: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """Yield one sentence's entities as (type, start, end), in any scheme, as conlleval does."""
    start = 0
    for end, (tag, following) in enumerate(pairwise([*tags, "O"]), 1):
        if not continues(tag, following):
            if kind := entity_type(tag):
                yield kind, start, end
            start = end
