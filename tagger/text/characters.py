"""What Unicode says of characters, in a form that regular expressions can use.

A text's *shape* has one character for each of the text's, so a match in one is a span of both.
Saved tokenizers depend on all of this, so a change here is a change to the format of models.
"""

import re
import unicodedata
from collections.abc import Collection
from functools import cache, partial

MARK = "\u02b0"  # an accent, a vowel sign or an invisible sign. It is \w, as those are not
JOINER = "\u02b1"  # the zero-width joiner, which is \w too
SINGLE = "\u25a1"  # a letter of a script that has no spaces between words
FLAG_HALF = "\u2691"
PICTURE = "\u263a"
UNSPACED = frozenset({"CJK", "HIRAGANA", "KATAKANA", "THAI", "LAO", "KHMER", "MYANMAR"})

# Typographers' and full-width signs, and what a keyboard has for each.
PLAIN = str.maketrans("‘’‚‛ʼ´“”„‟«»‐‑−（）［］｛｝％＆＠／", "''''''\"\"\"\"\"\"---()[]{}%&@/")

# Marks that end sentences. These are of scripts with no case, and need no space after them.
SURE_STOPS = "。！？｡؟۔।॥։።။។"
STOPS = f".!?…‼⁇⁈⁉{SURE_STOPS}"
# A sure stop too, except between digits. Saved tokenizers have it as a mere sign.
WIDE_PERIOD = "．"
ZERO_WIDTH_SPACE = "\u200b"

GLUE = f"[{MARK}{JOINER}]"
# A sign with its marks, a flag or a family of emoji. `clusters.py` has the rarer kinds too.
CLUSTER = rf"(?:{FLAG_HALF}{FLAG_HALF}|\S)(?:{JOINER}{PICTURE}|{GLUE})*"
_IN_LINK = r"[\w\-.~:/?#@!$&*+,;=%|^']"
_LINK_END = r"(?:[\w/=#&~+%-]|\(\w{1,99}\))"
_SITE = r"(?i:[a-z]{3,6}://|mailto:|www\.)|(?:[a-z0-9-]{1,63}\.){1,4}[a-z]{2,6}/"
_ADDRESS = r"\w[\w.+'%-]{0,63}@\w[\w-]{0,63}(?:\.\w[\w-]{0,63})+"
LINK = rf"(?:{_SITE})(?:{_IN_LINK}|\(\w{{1,99}}\)){{0,2000}}{_LINK_END}|{_ADDRESS}"
LINE_BREAK = re.compile(r"\r\n?|\n")

# Spells a letter and its accent as one character, where Unicode has one.
composed = partial(unicodedata.normalize, "NFC")


@cache
def script(letter: str) -> str:
    """Python has no table of scripts, but a letter's name starts with its script's."""
    name = unicodedata.name(letter, "CJK").removeprefix("HALFWIDTH ").removeprefix("FULLWIDTH ")
    return re.split("[ -]", name)[0].replace("IDEOGRAPHIC", "CJK")


def is_stop(word: str) -> bool:
    return bool(word) and not word.strip(STOPS + WIDE_PERIOD)


def with_plain_spaces(text: str) -> str:
    """Python does not count the zero-width space as white space, but it parts words."""
    return text.replace(ZERO_WIDTH_SPACE, " ")


def is_invisible(character: str) -> bool:
    return unicodedata.category(character) == "Cf"


class Shapes(dict[int, str]):
    """A table for `str.translate`. The letters of the `unspaced` scripts become SINGLE."""

    def __init__(self, unspaced: Collection[str] = ()) -> None:
        self.unspaced = unspaced

    def __missing__(self, code: int) -> str:
        self[code] = self._shape(chr(code).translate(PLAIN))
        return self[code]

    def _shape(self, character: str) -> str:
        category = unicodedata.category(character)
        if character.isspace():
            return " "
        if character == "\u200d":
            return JOINER
        if category[0] == "M" or category == "Cf" or "\U0001f3fb" <= character <= "\U0001f3ff":
            return MARK  # the last are the skin tones
        if "\U0001f1e6" <= character <= "\U0001f1ff":
            return FLAG_HALF
        if category in ("So", "Cn"):  # emoji that are newer than Python are unassigned
            return PICTURE
        if category[0] == "L" and script(character) in self.unspaced:
            return SINGLE
        return "a" if character in (MARK, JOINER) else character
