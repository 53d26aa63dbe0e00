"""Text for a terminal: in columns, and with no character that would act on it."""

import re
from collections.abc import Sequence

# Control characters, the marks that reorder a line, and what XML forbids.
_ACTIVE = "\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff"
_IN_TEXT = re.compile(f"[{_ACTIVE}]")
_IN_A_WORD = re.compile(f"[\t\n{_ACTIVE}]")


def visible(text: str, keep_layout: bool = False) -> str:
    r"""Spell out such characters, as in \x1b. `keep_layout` leaves tabs and line ends alone."""
    pattern = _IN_TEXT if keep_layout else _IN_A_WORD
    return pattern.sub(lambda match: ascii(match[0]).strip("'"), text)


def align(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Line up columns: the first `left` of them to the left, and the rest to the right."""
    rows = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    specs = [f"{'<' if i < left else '>'}{width}" for i, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, specs)) for row in rows)
