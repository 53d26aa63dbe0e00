"""What is written for a character that the reader would drop, refuse or take for a separator."""

import re

from tagger.formats.text import CONTROLS, MARK, MARK_AFTER_TAG, MARK_AT_LINE_START

NO_BREAK_SPACE = "\u00a0"
REPLACEMENT = "\ufffd"
WORD_JOINER = "\u2060"  # Unicode's own stand-in for U+FEFF where that is no byte-order mark

_SPACE = re.compile("[ \t\r\n]")
# Half of a surrogate pair can come from Python, and has no UTF-8.
_UNREADABLE = re.compile(f"[{CONTROLS}\ud800-\udfff]")
MAY_NEED_STAND_IN = re.compile(f"[\x00-\x20{MARK}\ud800-\udfff]")


def readable(lines: str) -> str:
    """Replace what no line of a file can hold, in any layout."""
    if MARK in lines:
        lines = MARK_AT_LINE_START.sub(_without_marks, lines)
        while MARK_AFTER_TAG.search(lines):
            lines = MARK_AFTER_TAG.sub(_without_marks, lines)
    return _UNREADABLE.sub(REPLACEMENT, lines)


def _without_marks(found: re.Match[str]) -> str:
    return found[0].replace(MARK, WORD_JOINER)


def readable_anywhere(text: str) -> str:
    """Like `readable`, for a text whose place in its line is not known."""
    return _UNREADABLE.sub(REPLACEMENT, text).replace(MARK, WORD_JOINER)


def is_written_as(text: str, written: str) -> bool:
    """Are the two the same, but for stand-ins?"""
    if text == written:
        return True
    return with_all_stand_ins(text) == with_all_stand_ins(written)


def with_all_stand_ins(text: str) -> str:
    return _SPACE.sub(NO_BREAK_SPACE, readable_anywhere(text))


def escaped_in_json(text: str) -> str:
    """JSON needs no stand-ins, but `json.dumps` escapes too little unless it escapes all."""
    return text.replace(MARK, "\\ufeff")
