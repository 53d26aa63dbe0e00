"""Write words that come from another layout, and note each that cannot be kept as it is."""

import re
from collections.abc import Sequence

from tagger.formats.layouts.base import KEPT_BY_JSONL, WHITE_SPACE, Passage
from tagger.formats.notes import Notes
from tagger.formats.stand_ins import MAY_NEED_STAND_IN, NO_BREAK_SPACE, readable

SPACE_CHANGED = "white space in a word or tag is written as a no-break space"
CHARACTER_CHANGED = "a control character is written as U+FFFD, or a byte-order mark as U+2060"


def spaces_replaced(
    passage: Passage, texts: Sequence[str], unsafe: re.Pattern[str], notes: Notes
) -> Sequence[str]:
    """`texts` are the passage's words or its tags."""
    if not MAY_NEED_STAND_IN.search("".join(texts)):
        return texts
    safe = [unsafe.sub(NO_BREAK_SPACE, text) for text in texts]
    for position, text in enumerate(texts):
        if text != safe[position]:
            notes.odd_line(passage.line_of(position), f"{SPACE_CHANGED}; {KEPT_BY_JSONL}")
    return safe


def made_readable(passage: Passage, lines: str, notes: Notes) -> str:
    """`lines` are all that is to be written for the passage."""
    safe = readable(lines)
    if safe != lines:
        notes.odd_line(passage.line_of(0), f"{CHARACTER_CHANGED}; {KEPT_BY_JSONL}")
    return safe


def course_line(passage: Passage, tags: Sequence[str], notes: Notes) -> str:
    if "/" in "".join(tags):
        cause = "a tag has a slash, so this layout cannot be read back"
        notes.odd_line(passage.first_line, f"{cause}; choose another --output-format")
    words = spaces_replaced(passage, passage.forms, WHITE_SPACE, notes)
    tags = spaces_replaced(passage, tags, WHITE_SPACE, notes)
    return made_readable(passage, " ".join(map("/".join, zip(words, tags))) + "\n", notes)
