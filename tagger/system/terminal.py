"""Keep users' text from acting on a terminal or spoiling a picture."""

import re

# Control characters, the marks that reorder a line, and what XML forbids.
_ACTIVE = "\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff"
_IN_TEXT, _IN_A_WORD = re.compile(f"[{_ACTIVE}]"), re.compile(f"[\t\n{_ACTIVE}]")


def visible(text: str, keep_layout: bool = False) -> str:
    r"""Spell out such characters, as in \x1b. `keep_layout` leaves tabs and line ends alone."""
    return (_IN_TEXT if keep_layout else _IN_A_WORD).sub(lambda match: ascii(match[0])[1:-1], text)
