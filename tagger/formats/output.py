"""Write files so that a reader sees the old whole file or the new whole file, never a part."""

import atexit
import errno
import gzip
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from tagger.errors import TaggerError
from tagger.formats.text import STANDARD_STREAM

# Windows spells out NUL as \\.\NUL, and so for CON, COM1 and pipes. \\.\C:\tags is a plain file.
_WINDOWS_DEVICE = re.compile(r"\\\\\.\\(?![A-Za-z]:\\)")
# These stand for something already open, which may be a plain file that the shell appends to.
_DESCRIPTOR = re.compile(r"/dev/std(in|out|err)|(/dev|/proc/\w+)/fd/[0-9]+")


def check_writable(path: Path) -> None:
    """Refuse a destination that cannot be written, before any long work."""
    if _is_stream(path):
        return
    if path.is_dir():
        raise TaggerError(f"cannot write {path}: it is a folder; name a file in it")
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise TaggerError(f"cannot write {path}: there is no folder {path.parent}; create it first")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise TaggerError(f"cannot write {path}: it is read-only; choose another path")


def is_live(path: Path | str) -> bool:
    """Can what is written there be read before the writing is done?"""
    return str(path) == STANDARD_STREAM or _is_stream(Path(path))


def _is_stream(path: Path) -> bool:
    """Devices and pipes must be written to and never replaced. They may have no folder or name."""
    if _is_windows_device(path):
        return True
    if not path.exists() or path.is_dir():
        return False
    return not path.is_file() or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


def _is_windows_device(path: Path) -> bool:
    """Ask the system, as its versions disagree on names such as con.txt."""
    return bool(_WINDOWS_DEVICE.match(os.path.abspath(path)))


@contextmanager
def write_bytes(path: Path | str) -> Iterator[IO[bytes]]:
    """Write a whole file or none of it. A device or a pipe is written as the data comes."""
    path = Path(path)
    with _naming_errors(str(path)):
        is_stream = _is_stream(path)
    if is_stream:
        mode = "wb" if _is_windows_device(path) else "ab"  # the console cannot be appended to
        with _naming_errors(str(path)), open(path, mode) as file:
            yield file
    else:
        comfort = "; any earlier file of that name is unchanged"
        with _naming_errors(str(path), comfort), _replacing(path) as file:
            yield file


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write under a private name beside `path`, and rename only when all is on the disk."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(6)}.tmp")

    def remove_draft() -> None:
        if os.path.lexists(draft):
            draft.unlink()

    atexit.register(remove_draft)  # a second Ctrl-C may cut the `finally` below short
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        remove_draft()
        atexit.unregister(remove_draft)


@contextmanager
def _naming_errors(name: str, comfort: str = "") -> Iterator[None]:
    """The system's error for a failed write does not say which file it was."""
    try:
        yield
    except BrokenPipeError:  # the reader has all that it wants, which is no failure
        raise
    except OSError as error:
        cause = error.strerror or str(error)
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause += "; free some space, or write to another disk"
        raise TaggerError(f"cannot write {name}: {cause}{comfort}") from None


@contextmanager
def write_text(path: Path | str, encoding: str = "utf-8") -> Iterator[IO[str]]:
    """Like `write_bytes`, for text. `-` is standard output, and a `.gz` name is compressed."""
    with ExitStack() as stack:
        stream: Any
        if str(path) == STANDARD_STREAM:
            stack.enter_context(_naming_errors("standard output"))
            sys.stdout.flush()
            stream = sys.stdout.buffer
        else:
            stream = stack.enter_context(write_bytes(path))
        if str(path).endswith(".gz"):
            stream = stack.enter_context(gzip.GzipFile("", "wb", fileobj=stream, mtime=0))
        text = _BorrowingWrapper(stream, encoding, newline="")
        try:
            yield text
        finally:
            text.flush()


def append_text(path: Path | str, text: str) -> None:
    mode = "w" if _is_windows_device(Path(path)) else "a"
    with (
        _naming_errors(str(path)),
        open(path, mode, encoding="utf-8", errors="backslashreplace") as file,
    ):
        file.write(text)


class _BorrowingWrapper(io.TextIOWrapper):
    """Leaves closing to the stream's owner. `detach` would too, but it fails on a full disk."""

    def close(self) -> None:
        pass
