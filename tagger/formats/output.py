"""Write files so that a reader sees the old whole file or the new whole file, never a part."""

import gzip
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from tagger.errors import TaggerError
from tagger.formats.text import STANDARD_STREAM


def check_writable(path: Path) -> None:
    """Refuse a destination that cannot be written, before any long work."""
    folder = Path(os.path.realpath(path)).parent
    if path.is_dir():
        raise TaggerError(f"cannot write {path}: it is a folder; name a file in it")
    if _is_stream(path):
        return
    if not folder.is_dir():
        raise TaggerError(f"cannot write {path}: there is no folder {path.parent}; create it first")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise TaggerError(f"cannot write {path}: it is read-only; choose another path")


def _is_stream(path: Path) -> bool:
    """Devices and pipes, such as /dev/null, must be written to and never replaced."""
    return path.exists() and (not path.is_file() or str(path).startswith("/dev/std"))


@contextmanager
def write_bytes(path: Path | str) -> Iterator[IO[bytes]]:
    """Write under a private name beside `path`, and rename only when all is on the disk."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(6)}.tmp")
    try:
        if _is_stream(Path(path)):
            with open(path, "ab") as file:
                yield file
            return
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise TaggerError(
            f"cannot write {path}: {error.strerror}; any earlier file of that name is unchanged"
        ) from None


@contextmanager
def write_text(path: Path | str, encoding: str = "utf-8") -> Iterator[IO[str]]:
    """Like `write_bytes`, for text. `-` is standard output, and a `.gz` name is compressed."""
    with ExitStack() as stack:
        stream: Any
        if str(path) == STANDARD_STREAM:
            sys.stdout.flush()
            stream = sys.stdout.buffer
        else:
            stream = stack.enter_context(write_bytes(path))
        if str(path).endswith(".gz"):
            stream = stack.enter_context(gzip.GzipFile("", "wb", fileobj=stream, mtime=0))
        text = io.TextIOWrapper(stream, encoding, newline="")
        try:
            yield text
        finally:
            text.detach()  # flushes, and leaves closing to the stream's owner
