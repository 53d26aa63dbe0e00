"""Cut what a pipe sends at places that depend on the data alone, and not on when it arrives."""

import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import AnyStr

STANDARD_STREAM = "-"
MOST_BYTES_AWAITED = 4_096  # to tell the encoding
MOST_CHARACTERS_AWAITED = 1 << 18  # for the end of a line or a paragraph of running text

_LINE_END = re.compile(rb"[\r\n]")
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
_FIRST_PARAGRAPH = re.compile(r"[^\s\ufeff][^\S\r\n]*(?:\r\n|\n|\r(?!\n))[^\S\r\n]*[\r\n]")


def is_pipe(path: Path | str) -> bool:
    """Is this a pipe or a terminal, where more may come only after we have answered?"""
    try:
        status = os.fstat(sys.stdin.fileno()) if str(path) == STANDARD_STREAM else os.stat(path)
    except (OSError, ValueError):  # a missing file, or a program's stand-in for standard input
        return str(path) == STANDARD_STREAM and not sys.stdin.buffer.seekable()
    return not stat.S_ISREG(status.st_mode)


def with_first_line(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Make the first block just the lines that it takes to tell the encoding."""
    return _with_first(blocks, _end_of_telling_line, MOST_BYTES_AWAITED)


def with_first_accent(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Make the first block that is not ASCII run from its first such byte to the end of a line."""
    for block in blocks:
        if accent := _NOT_ASCII.search(block):
            yield block[: accent.start()]
            rest = chain([block[accent.start() :]], blocks)
            yield from _with_first(rest, _end_of_line, MOST_BYTES_AWAITED)
            return
        yield block


def with_first_paragraph(portions: Iterable[str]) -> Iterator[str]:
    return _with_first(portions, _end_of_paragraph, MOST_CHARACTERS_AWAITED)


def in_whole_lines(portions: Iterable[str]) -> Iterator[str]:
    """A very long line is cut at a fixed distance from its start, so that memory stays flat."""
    limit = MOST_CHARACTERS_AWAITED
    held = ""
    for portion in portions:
        held += portion
        while (end := held.rfind("\n", 0, limit) + 1) or len(held) >= limit:
            yield held[: end or limit]
            held = held[end or limit :]
    if held:
        yield held


def _with_first(
    pieces: Iterable[AnyStr], find_end: Callable[[AnyStr], int | None], limit: int
) -> Iterator[AnyStr]:
    """Pass the pieces on, with the first ending where `find_end` says, or else at `limit`."""
    pieces = iter(pieces)
    held = None
    for piece in pieces:
        held = piece if held is None else held + piece
        end = find_end(held[:limit])
        if end or len(held) >= limit:
            end = end or limit
            yield from filter(None, [held[:end], held[end:]])
            yield from pieces
            return
    if held:
        yield held


def _end_of_line(data: bytes) -> int | None:
    found = _LINE_END.search(data)
    return found.end() if found else None


def _end_of_telling_line(data: bytes) -> int | None:
    """Chinese in UTF-16 shows its first zero byte only after the end of its first line."""
    for found in _LINE_END.finditer(data):
        lines = data[: found.end()]
        if lines.strip() and (b" " in lines or b"\0" in lines or _is_utf8(lines)):
            return found.end()
    return None


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _end_of_paragraph(text: str) -> int | None:
    found = _FIRST_PARAGRAPH.search(text)
    return found.end() if found else None
