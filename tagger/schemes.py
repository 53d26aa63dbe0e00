"""Entity tags: which scheme they are in, which may follow which, and the spans that they mark."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tagger.batch import UNTAGGED, Batch, tag_ngrams
from tagger.errors import UsageError
from tagger.settings import SCHEMES

EDGE = -1  # the number of a sentence's start or end, in a move
OUTSIDE = ("O", "0", "o")
_LETTER_FIRST = re.compile(r"(?P<letter>[BIESLUM])(?:[-_](?P<kind>.+))?", re.DOTALL)
_LETTER_LAST = re.compile(r"(?P<kind>.+)[-_](?P<letter>[BIESLUM])", re.DOTALL)
_IN_LOWER_CASE = re.compile(r"(?P<letter>[bieslum])[-_](?P<kind>.+)", re.DOTALL)
_SYNONYMS = {"L": "E", "U": "S", "M": "I"}  # BILOU and BMES are BIOES under other letters

Moves = Mapping[tuple[int, int], int]  # how often tag t follows tag s in the training text


class EntityTag(NamedTuple):
    letter: str  # such as B
    kind: str  # the entity's type, such as PER


class WordSpan(NamedTuple):
    kind: str
    start: int  # the number of its first word
    end: int  # and of the word after its last


_NO_ENTITY = EntityTag("O", "")


@lru_cache(maxsize=8192)
def split_tag(tag: str) -> EntityTag:
    """Split `L-PER` or `PER-L` into its letter and its type. What is neither counts as `O`."""
    for pattern in _LETTER_FIRST, _LETTER_LAST, _IN_LOWER_CASE:
        if match := pattern.fullmatch(tag):
            return EntityTag(match["letter"].upper(), kind=match["kind"] or "")
    return _NO_ENTITY


def with_letter(tag: str, scheme: str | None) -> str:
    """Spell a tag so that `split_tag` needs no scheme to read it.

    In IO, `PER` means `I-PER`. A plain tag, whose scheme is "none", is a span of one word.
    """
    if scheme == "none":
        return f"S-{tag}"
    if scheme != "IO" or tag in OUTSIDE or tag.startswith(("B-", "I-")):
        return tag
    return f"I-{tag}"


def with_letters(tags: Iterable[str], scheme: str | None) -> list[str]:
    return [with_letter(tag, scheme) for tag in tags]


@lru_cache(maxsize=8192)
def _as_bioes(tag: str) -> EntityTag:
    letter, kind = split_tag(tag)
    return EntityTag(_SYNONYMS.get(letter, letter), kind)


def belongs(tag: str, scheme: str) -> bool:
    return tag == "O" or split_tag(with_letter(tag, scheme)).letter in SCHEMES[scheme]


def some_tag_fits(tags: Iterable[str], scheme: str) -> bool:
    """Does the scheme have any of these tags, other than O?"""
    return any(belongs(tag, scheme) for tag in tags if tag not in OUTSIDE)


def check_some_tag_fits(tags: Iterable[str], scheme: str, source: str) -> None:
    """Without one, F1 would be 0 whatever was predicted. `source` says whose tags they are."""
    inside = [tag for tag in tags if tag not in OUTSIDE]
    if some_tag_fits(inside, scheme):
        return
    examples = " ".join(f"{letter}-PER" for letter in SCHEMES[scheme])
    cause = f"no tag of {source} fits the {scheme} scheme, which needs tags such as {examples}"
    if inside and not split_tag(inside[0]).kind:
        raise UsageError(f"{cause}; if {inside[0]} is a type of entity, pass --scheme IO")
    raise UsageError(f"{cause}; change --scheme or --column")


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
    typed_tags = [tag for tag in counts if split_tag(tag).kind]
    is_often_outside = 10 * outside > sum(counts.values())
    if not (is_often_outside or any(split_tag(tag).letter == "B" for tag in typed_tags)):
        # A letter that comes last may well be a gender or a number, as in NOUN-M.
        typed_tags = [tag for tag in typed_tags if not _LETTER_LAST.fullmatch(tag)]
    typed = sum(counts[tag] for tag in typed_tags)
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

    return min((scheme for scheme in SCHEMES if scheme != "IO"), key=faults)  # which any tags fit


def scheme_of_text(text: Batch, tags: Sequence[str]) -> str | None:
    """Detect the scheme of tagged sentences. `tags` names the numbers in them."""
    counts = np.bincount(text.tags[text.tags != UNTAGGED], minlength=len(tags))
    return detect_scheme(tags, counts, count_moves(text))


def breaks_rule(before: str, after: str, scheme: str) -> bool:
    """A tag of another scheme is a fault in itself, and is not blamed for its neighbours too."""
    native = belongs(before, scheme) and belongs(after, scheme)
    return native and not _allowed(_as_bioes(before), _as_bioes(after), scheme)


def _allowed(before: EntityTag, after: EntityTag, scheme: str) -> bool:
    if scheme == "IO":
        return True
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


def spans(tags: Sequence[str]) -> Iterator[WordSpan]:
    """Yield one sentence's entities, in any scheme whose tags have letters."""
    start = 0
    for end, (tag, following) in enumerate(pairwise([*tags, "O"]), 1):
        if not continues(tag, following):
            if kind := entity_type(tag):
                yield WordSpan(kind, start, end)
            start = end


def tags_for(entities: Sequence[WordSpan], length: int, scheme: str) -> list[str]:
    """The reverse of `spans`, for entities that do not overlap."""
    tags = ["O"] * length
    starts = {(kind, start) for kind, start, _ in entities}
    ends = {(kind, end) for kind, _, end in entities}
    letters = SCHEMES[scheme]
    for kind, start, end in entities:
        if len(letters) == 4:
            first, middle, last, alone = list(letters)
            own = [first, *[middle] * (end - start - 2), last] if end - start > 1 else [alone]
        else:
            own = ["I"] * (end - start)
        if scheme == "BIO" or (scheme == "IOB1" and (kind, start) in ends):
            own[0] = "B"
        if scheme == "IOE2" or (scheme == "IOE1" and (kind, end) in starts):
            own[-1] = "E"
        tags[start:end] = [kind if scheme == "IO" else f"{letter}-{kind}" for letter in own]
    return tags
