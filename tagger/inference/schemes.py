"""Entity tags: which may follow which, and the spans that they mark."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from tagger.words.batch import UNTAGGED, Batch, tag_ngrams

_ENTITY_TAG = re.compile(r"([BIESLU])(?:-(.+))?")
_SYNONYMS = {"L": "E", "U": "S"}  # BILOU is BIOES under other letters


@lru_cache(maxsize=4096)
def _parse(tag: str) -> tuple[str, str]:
    """Split `B-PER` into its role and type. Whatever is no entity tag counts as `O`."""
    match = _ENTITY_TAG.fullmatch(tag)
    return (_SYNONYMS.get(match[1], match[1]), match[2] or "") if match else ("O", "")


def detect_scheme(tags: Sequence[str], text: Batch | None = None) -> str | None:
    """Return "BIO", "IOB1" or "BIOES", or None if these are not entity tags.

    BIO and IOB1 have the same tags, so it takes tagged text to see how entities open.
    """
    parsed = [_parse(tag) for tag in tags if tag != "O"]
    typed = bool(parsed) and all(kind for _, kind in parsed)
    roles = {role for role, _ in parsed}
    if not (typed or set(tags) == {"B", "I", "O"}):
        return None
    if roles & {"E", "S"}:
        return "BIOES"
    if text is None:
        return "BIO" if "B" in roles else "IOB1"
    before, after = tag_ngrams(text.tags, text.offsets, len(tags), 1)
    given = (before != UNTAGGED) & (after != UNTAGGED)
    valid = {s: allowed_moves(tags, s)[before[given], after[given]].sum() for s in ("BIO", "IOB1")}
    return max(valid, key=valid.__getitem__)


def allowed_moves(tags: Sequence[str], scheme: str) -> np.ndarray:
    """Return whether tag t may follow tag s, at [s, t]. The boundary is last, and acts as `O`."""
    parsed = [*map(_parse, tags), ("O", "")]
    return np.array([[_allowed(s, t, scheme) for t in parsed] for s in parsed])


def _allowed(before: tuple[str, str], after: tuple[str, str], scheme: str) -> bool:
    is_open = before[0] in "BI"
    same = is_open and before[1] == after[1]
    if scheme == "BIOES":
        return same if after[0] in "IE" else not is_open
    return same or after[0] != ("I" if scheme == "BIO" else "B")


def spans(tags: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """Yield one sentence's entities as (type, start, end), in any scheme, as conlleval does."""
    start, role, kind = 0, "O", ""
    for position, (next_role, next_kind) in enumerate([*map(_parse, tags), ("O", "")]):
        if not (role in "BI" and next_role in "IE" and kind == next_kind):
            if role != "O":
                yield kind or "_", start, position
            start = position
        role, kind = next_role, next_kind
