"""Grapheme clusters: what a reader sees as one character, and so what no cut may fall within.

The rules are those of Unicode's annex 29, for which Python has no tables. Where they are made
simpler here, they join more and never less. White space always stands apart.
"""

import re
import unicodedata

# Each character is written as the letter of its class, so a match is a span of the text too.
_CLASSES = {
    "z": "\u200d",  # the zero-width joiner
    # Linkers, which stack the next consonant under the one before, as in Devanagari and Khmer
    "k": "\u094d\u09cd\u0acd\u0b4d\u0c4d\u0d4d\u1039\u17d2\u1a60\u1b44\u1bab\u1cf5\u1cf6\ua9c0"
    "\uaaf6\U00010a3f\U00011133\U000113d0\U0001193e\U00011a3a\U00011a47\U00011a99\U00011f42",
    # What joins the character before, without being a mark: Thai and Lao AM, half-width voicing
    # signs, a Hangul syllable's later letters, skin tones, and the tags of regional flags
    "m": "\u0e33\u0eb3\u200c\uff9e\uff9f\u1160-\u11ff\ud7b0-\ud7fb\U00016d63\U00016d67-\U00016d6a"
    "\U0001f3fb-\U0001f3ff\U000e0020-\U000e007f",
    # What joins the character after: Arabic number signs, a Hangul syllable's first letter, rephas
    "p": "\u0600-\u0605\u06dd\u070f\u0890\u0891\u08e2\u0d4e\u1100-\u115f\ua960-\ua97c\U000110bd"
    "\U000110cd\U000111c2\U000111c3\U000113d1\U0001193f\U00011941\U00011a84-\U00011a89\U00011d46"
    "\U00011f02",
    "r": "\U0001f1e6-\U0001f1ff",  # half of a flag
    # Emoji that are not in the category So, as they are also signs or are newer than Python
    "e": "\u203c\u2049\u2139\u2194\u25fb-\u25fe\u2934\u2935\u3030\u303d\U0001f000-\U0001ffff",
    "o": "\U00020000-\U0003ffff",  # ideographs, even those that are newer than Python
}
_LISTED = re.compile("|".join(f"(?P<{name}>[{codes}])" for name, codes in _CLASSES.items()))
# "c" may be a consonant. "u" is unassigned so far as Python knows, and so may be anything.
_BY_CATEGORY = {"Mn": "m", "Mc": "m", "Me": "m", "So": "e", "Lo": "c", "Cn": "u"}

_START = r"(?:rr|\S)"
_MORE = rf"(?<=[pu]){_START}|(?<=[ku])[mz]*c|(?<=z)e|[mzku]"
_LONG_CLUSTER = re.compile(f"{_START}(?:{_MORE})+|rr")
_MAY_JOIN = re.compile("[mzkupr]")


class _Classes(dict[int, str]):
    """A table for `str.translate`."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character.isspace():
            self[code] = " "
        elif listed := _LISTED.match(character):
            self[code] = str(listed.lastgroup)
        else:
            self[code] = _BY_CATEGORY.get(unicodedata.category(character), "o")
        return self[code]


_TABLE = _Classes()


def inner_places(text: str) -> set[int]:
    """Return the places between two characters of one cluster."""
    places: set[int] = set()
    if not text.isascii() and _MAY_JOIN.search(classes := text.translate(_TABLE)):
        for cluster in _LONG_CLUSTER.finditer(classes):
            places.update(range(cluster.start() + 1, cluster.end()))
    return places


def cluster_edges(text: str) -> list[int]:
    """Return where each cluster starts, and then the text's length."""
    inner = inner_places(text)
    return [place for place in range(len(text) + 1) if place not in inner]
