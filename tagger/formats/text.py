"""Bytes to lines: compression, encodings and line ends, for every text file that we read."""

import codecs
import gzip
import io
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

from tagger.errors import MAX_LINE_CHARACTERS, TaggerError, log
from tagger.formats.pipes import STANDARD_STREAM, with_first_accent, with_first_line

BLOCK_BYTES = 1 << 18
NOT_UTF8 = (
    "%s, line %d: not UTF-8, so read as Windows-1252; if that is wrong, "
    "pass --encoding (for Czech, iso-8859-2)"
)

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
_OTHER_BINARY = (b"PK\x03\x04", b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"BZh91AY", b"\xfd7zXZ")
# A bell or a backspace may be in text from a terminal, and PaddleNLP parts its words with U+0002.
CONTROLS = "\x00\x01\x03\x04\x05\x06"
UNDECODED = re.compile("[\udc80-\udcff]")
MARK = "\ufeff"  # of byte order
# A mark inside a file is where two files were joined. One that fills a column is data.
MARK_AT_LINE_START = re.compile("^\ufeff+(?![\t\ufeff])", re.MULTILINE)
MARK_AFTER_TAG = re.compile("(/[^\\s/\ufeff]+)\ufeff(?=\\S)")


def display_name(path: Path | str) -> str:
    return "standard input" if str(path) == STANDARD_STREAM else str(path)


def read_blocks(
    path: Path | str,
    encoding: str | None = None,
    verbatim: bool = False,
    check_start: Callable[[bytes, str], None] | None = None,
) -> Iterator[list[str]]:
    """Yield a file's lines without their ends, a block at a time, so memory stays flat.

    `verbatim` lines keep their control characters and byte-order marks, and match UNDECODED where
    they are not UTF-8. `check_start` is given the first bytes and the file's name.
    """
    return split_lines(read_portions(path, encoding, check_start), display_name(path), verbatim)


def read_portions(
    path: Path | str,
    encoding: str | None = None,
    check_start: Callable[[bytes, str], None] | None = None,
    interactive: bool = False,
) -> Iterator[str]:
    """Yield a file's characters as they are, in portions that pay no heed to its lines.

    `interactive` portions are yielded as they arrive. Otherwise even a pipe's have a fixed size.
    """
    name = display_name(path)
    blocks = _byte_blocks(path, interactive)
    if interactive:
        blocks = with_first_line(blocks)
    try:
        head = next(blocks, b"")
        if check_start:
            check_start(head, name)
        chosen = _choose_encoding(head, name, encoding)
        # A first line in ASCII cannot show that the text is UTF-8 in spite of --encoding.
        provisional = interactive and head.isascii() and _is_legacy(chosen)
        if provisional:
            blocks = with_first_accent(blocks)
        yield from _decoded(chain([head], blocks), name, chosen, provisional)
    except IsADirectoryError:
        raise TaggerError(f"{name} is a folder; name a text file in it") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise TaggerError(f"{name} is a damaged gzip file; compress or fetch it again") from None
    except OSError as error:
        raise TaggerError(f"cannot read {name}: {error.strerror}") from None


def _byte_blocks(path: Path | str, interactive: bool) -> Iterator[bytes]:
    with ExitStack() as stack:
        stream: Any = sys.stdin.buffer
        if str(path) != STANDARD_STREAM:
            stream = stack.enter_context(open(path, "rb"))
        # Of a pipe, `peek` is sure to show only one byte.
        if stream.peek(2).startswith(b"\x1f\x8b" if stream.seekable() else b"\x1f"):
            stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
        elif interactive:
            yield from iter(lambda: stream.read1(BLOCK_BYTES), b"")
            return
        while block := stream.read(BLOCK_BYTES):
            yield block
            if len(block) < BLOCK_BYTES:  # to read on would take a second Ctrl-D at a terminal
                return


def _decoded(
    blocks: Iterator[bytes], name: str, encoding: str | None, provisional: bool
) -> Iterator[str]:
    """A `provisional` encoding is checked against the first block that is not ASCII."""
    # With no encoding known, bytes that are not UTF-8 are kept aside for _Repair to deal with.
    errors = "strict" if encoding else "surrogateescape"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
    line_number = 1
    for block in chain(blocks, [None]):
        if provisional and encoding and block and not block.isascii():
            provisional = False
            encoding = _check_asked_encoding(block, name, encoding)
            decoder = codecs.getincrementaldecoder(encoding)(errors)
        try:
            text = decoder.decode(block or b"", final=block is None)
        except UnicodeError as error:
            before = (block or b"")[: getattr(error, "start", 0)]
            line = line_number + before.count(b"\n")
            raise TaggerError(
                f"{name}, line {line}: not valid {encoding}; "
                "name the file's real encoding with --encoding"
            ) from None
        line_number += text.count("\n") or text.count("\r")
        if text:
            yield text


def split_lines(
    portions: Iterable[str], name: str, verbatim: bool = False, interactive: bool = False
) -> Iterator[list[str]]:
    repair = _Repair(name)
    decoder = io.IncrementalNewlineDecoder(None, translate=True)
    unfinished = ""
    line_number = 1
    for portion in chain(portions, [None]):
        text = unfinished + decoder.decode(portion or "", final=portion is None)
        if portion is None:
            text = text.rstrip("\x1a")  # the end-of-file mark of DOS
            if text.strip("\ufeff"):
                text += "\n"
        finished, newline, unfinished = text.rpartition("\n")
        if unfinished and line_number == 1 and len(text) < BLOCK_BYTES // 4 and not interactive:
            # A small file's layout is judged by its last line too.
            newline = ""
            unfinished = text
        if newline:
            lines = finished.split("\n") if verbatim else repair(finished, line_number)
            line_number += len(lines)
            yield lines
        if len(unfinished) > MAX_LINE_CHARACTERS:
            raise TaggerError(
                f"{name}, line {line_number}: longer than the limit of "
                f"{MAX_LINE_CHARACTERS:,} characters; put one sentence on each line, "
                "or pass --format text"
            )


def repaired_portions(portions: Iterable[str], name: str) -> Iterator[str]:
    """Repair running text, keeping each character in its place after any byte-order mark."""
    repair = _Repair(name)
    line_number = 1
    for count, text in enumerate(portions):
        if count == 0:
            text = text.removeprefix("\ufeff")
        repair.refuse_binary(text, line_number)
        yield "\n".join(repair.reread(text.replace("\x1a", " "), line_number))
        line_number += text.count("\n")


def _choose_encoding(head: bytes, name: str, asked: str | None) -> str | None:
    """Return the encoding that the file marks or the user names, or None to try UTF-8."""
    if starts_like_pickle(head):
        raise TaggerError(f"{name} is a saved model or another pickle, not text; see --model")
    if starts_like_binary(head):
        raise TaggerError(f"{name} is a binary file; save or unpack it as plain text")
    for encoding in _MARKED:
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    if asked:
        return _check_asked_encoding(head, name, asked)
    # UTF-16 with no mark: its spaces and line ends have a zero byte, always on the same side.
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 20 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def starts_like_pickle(head: bytes) -> bool:
    return bool(_PICKLE.match(head))


def starts_like_binary(head: bytes) -> bool:
    return head.startswith(_OTHER_BINARY)


def _check_asked_encoding(head: bytes, name: str, asked: str) -> str:
    try:
        b"a".decode(asked, errors="ignore")
    except (LookupError, ValueError):
        raise TaggerError(f"unknown --encoding {asked}; try utf-8 or iso-8859-2") from None
    canonical = codecs.lookup(asked).name
    if canonical == "utf-16":
        return "utf-16-le" if head[1::2].count(0) >= head[0::2].count(0) else "utf-16-be"
    # One --encoding covers all files of a run, and legacy text is all but never valid UTF-8.
    as_utf8 = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    if _is_legacy(asked) and not as_utf8.isascii() and not UNDECODED.search(as_utf8):
        log.warning("%s is UTF-8, so --encoding %s is not applied to it", name, asked)
        return "utf-8"
    return asked


def _is_legacy(encoding: str | None) -> bool:
    return encoding is not None and not codecs.lookup(encoding).name.startswith("utf")


class _Repair:
    """Splits decoded text into lines, drops byte-order marks and rereads what was not UTF-8."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.warned = False

    def __call__(self, text: str, first_line: int) -> list[str]:
        self.refuse_binary(text, first_line)
        if "\ufeff" in text:
            text = MARK_AFTER_TAG.sub("\\1\n", MARK_AT_LINE_START.sub("", text))
        return self.reread(text, first_line)

    def refuse_binary(self, text: str, first_line: int) -> None:
        if places := [place for place in map(text.find, CONTROLS) if place >= 0]:
            line = first_line + text.count("\n", 0, min(places))
            raise TaggerError(
                f"{self.name}, line {line}: control bytes, so this looks like a binary file; "
                "save it as plain text, or name its encoding with --encoding"
            )

    def reread(self, text: str, first_line: int) -> list[str]:
        lines = text.split("\n")
        if text.isascii() or not UNDECODED.search(text):
            return lines
        return [self._reread_line(line, number) for number, line in enumerate(lines, first_line)]

    def _reread_line(self, line: str, number: int) -> str:
        if not UNDECODED.search(line):
            return line
        if not self.warned:
            self.warned = True
            log.warning(NOT_UTF8, self.name, number)
        return as_windows_1252(line)


def as_windows_1252(line: str) -> str:
    text = line.encode("utf-8", "surrogateescape").decode("cp1252", "surrogateescape")
    # Windows reads its five unassigned bytes as the code points of the same number.
    return UNDECODED.sub(lambda byte: chr(ord(byte[0]) - 0xDC00), text)
