"""What tokens, tags and numbers look like, in no language in particular."""

import re
from collections.abc import Collection, Iterable

from tagger.text.counting import share

Tags = list[str | None]

# Only spaces and tabs separate tokens: str.split() would also cut at a no-break space.
TOKEN = re.compile(r"[^ \t]+")
TAB_FIELD = re.compile(r"[^ \t](?:[^\t]*[^ \t])?")
TAG_SHAPE = re.compile(r"[A-Z][A-Z0-9$_:+|]*(-[\w-]+)?|[BIESLUM]_[\w-]+")
ENTITY_SHAPE = re.compile(r"O|[BIESLUM][-_].+")
NUMBER = re.compile(r"[0-9]{1,15}(\.0?)?")  # a spreadsheet may have saved 7 as 7.0
PROBABILITY = re.compile(r"[01]\.[0-9]{6}")  # as --confidence writes it
NO_VALUE = ("", "_")


def is_blank(line: str) -> bool:
    return not line or line.isspace()


def is_punctuation(text: str) -> bool:
    return not any(map(str.isalnum, text))


def looks_like_tag(text: str, known: Collection[str]) -> bool:
    return text in known or bool(TAG_SHAPE.fullmatch(text))


def tag_share(values: Iterable[str], known: Collection[str]) -> float:
    """How many look like tags? Punctuation is both a word and a tag, and so is no evidence."""
    informative = [value for value in values if not is_punctuation(value)]
    return share(lambda value: looks_like_tag(value, known), informative)


def are_probabilities(values: Collection[str]) -> bool:
    return bool(values) and all(map(PROBABILITY.fullmatch, values))


def nearly_none(count: int, total: int) -> bool:
    """One odd line must count for nothing, even in the smallest file."""
    return count <= 1 + total // 20


def repeats(values: Collection[str]) -> bool:
    return 2 * len(set(values)) <= len(values)


def is_wordy(text: str) -> bool:
    return any(map(str.isalpha, text))
