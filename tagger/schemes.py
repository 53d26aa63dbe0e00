"""Entity tags: which scheme they are in, which may follow which, and the spans that they mark."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tagger.batch import UNTAGGED, Batch, tag_ngrams
from tagger.settings import SCHEMES

EDGE = -1  # the number of a sentence's start or end, in a move
OUTSIDE = ("O", "0", "o")
_ENTITY_TAG = re.compile(r"([BIESLUM])(?:[-_](.+))?|([bieslum])[-_](.+)")
_SYNONYMS = {"L": "E", "U": "S", "M": "I"}  # BILOU and BMES are BIOES under other letters

Moves = Mapping[tuple[int, int], int]  # how often tag t follows tag s in the training text


class EntityTag(NamedTuple):
    letter: str  # such as B
    kind: str  # the entity's type, such as PER


_NO_ENTITY = EntityTag("O", "")


@lru_cache(maxsize=8192)
def split_tag(tag: str) -> EntityTag:
    """Split `L-PER` into its letter and its type. Whatever is no entity tag counts as `O`."""
    match = _ENTITY_TAG.fullmatch(tag)
    if not match:
        return _NO_ENTITY
    letter = match[1] or match[3]
    return EntityTag(letter.upper(), kind=match[2] or match[4] or "")


@lru_cache(maxsize=8192)
def _as_bioes(tag: str) -> EntityTag:
    letter, kind = split_tag(tag)
    return EntityTag(_SYNONYMS.get(letter, letter), kind)


def belongs(tag: str, scheme: str) -> bool:
    return tag == "O" or split_tag(tag).letter in SCHEMES[scheme]


def count_moves(text: Batch) -> Counter[tuple[int, int]]:
    edge = int(text.tags.max(initial=0)) + 1
    before, after = tag_ngrams(text.tags, text.offsets, edge, 1)
    cells = (before * (edge + 1) + after)[(before != UNTAGGED) & (after != UNTAGGED)]
    moves: Counter[tuple[int, int]] = Counter()
    distinct, counts = np.unique(cells, return_counts=True)
    for cell, count in zip(distinct.tolist(), counts.tolist()):
        s, t = (EDGE if tag == edge else tag for tag in divmod(cell, edge + 1))
        moves[s, t] = count
    return moves


def are_entity_tags(counts: Mapping[str, int]) -> bool:
    """Decide by the bulk of the tokens, so that a stray tag changes nothing."""
    outside = sum(counts.get(tag, 0) for tag in OUTSIDE)
    typed = sum(count for tag, count in counts.items() if split_tag(tag).kind)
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
    names = [*tags, "O"]
    letters = {split_tag(tag).letter for tag in tags}

    def faults(scheme: str) -> float:
        strays = sum(count for tag, count in tally.items() if not belongs(tag, scheme))
        if not moves:
            if scheme == "BIO" and "B" not in letters:  # only I- tags, so a tie goes to IOB1
                return strays + 0.5
            return strays
        pairs = ((names[s], names[t], count) for (s, t), count in moves.items())
        return strays + sum(count for s, t, count in pairs if breaks_rule(s, t, scheme))

    return min(SCHEMES, key=faults)


def breaks_rule(before: str, after: str, scheme: str) -> bool:
    """A tag of another scheme is a fault in itself, and is not blamed for its neighbours too."""
    native = belongs(before, scheme) and belongs(after, scheme)
    return native and not _allowed(_as_bioes(before), _as_bioes(after), scheme)


def _allowed(before: EntityTag, after: EntityTag, scheme: str) -> bool:
    same_kind = before.kind == after.kind
    if scheme.startswith("IOE"):
        must_go_on = before.letter == ("I" if scheme == "IOE2" else "E")
        return not must_go_on or (same_kind and after.letter in "IE")
    is_open = before.letter in "BI"
    if scheme in ("BIO", "IOB1"):
        must_follow = after.letter == ("I" if scheme == "BIO" else "B")
        return not must_follow or (is_open and same_kind)
    if after.letter in "IE":
        return is_open and same_kind
    return not is_open


def allowed_moves(
    tags: Sequence[str], scheme: str, seen: Iterable[tuple[int, int]] = ()
) -> np.ndarray:
    """Return whether tag t may follow tag s, at [s, t]. The boundary is last, and acts as `O`.

    The moves `seen` in training are allowed too, and no tag is left out of reach.
    """
    roles = [*map(_as_bioes, tags), _NO_ENTITY]
    allowed = np.array([[_allowed(s, t, scheme) for t in roles] for s in roles])
    may_start = allowed[EDGE].copy()
    may_end = allowed[:, EDGE].copy()
    # A type with no B- tag may open anywhere, and one with no E- tag may close anywhere.
    _connect(allowed, may_end, ranks=["BIE".find(role.letter) for role in roles])
    _connect(allowed.T, may_start, ranks=["EIB".find(role.letter) for role in roles])
    for s, t in seen:
        allowed[s, t] = True
    return allowed


def _connect(moves: np.ndarray, sources: np.ndarray, ranks: list[int]) -> None:
    """Allow moves from the `sources` to each tag that is out of reach, the lowest rank first."""
    reached = _reachable(moves)
    for tag in sorted(np.flatnonzero(~reached), key=lambda t: ranks[t]):
        if not reached[tag]:
            moves[sources, tag] = True
            reached = _reachable(moves)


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
    first = _as_bioes(before)
    second = _as_bioes(after)
    return first.letter in "BI" and second.letter in "IE" and first.kind == second.kind


def spans(tags: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """Yield one sentence's entities as (type, start, end), in any scheme, as conlleval does."""
    start = 0
    for end, (tag, following) in enumerate(pairwise([*tags, "O"]), 1):
        if not continues(tag, following):
            if kind := entity_type(tag):
                yield kind, start, end
            start = end
