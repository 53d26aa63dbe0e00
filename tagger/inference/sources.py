"""Tell whether the plain code is still the text that its stand-ins were tested against.

`make record-kernels` runs those tests, and then this module, which rewrites tested.py.
"""

import hashlib
import os
from functools import cache
from pathlib import Path

from tagger.inference import tested
from tagger.system.imports import ROOT
from tagger.system.memo import remembered

# The trellis's stand-ins repeat, or pass over, some logic of each of these files.
TRELLIS = (
    "trellis.py",
    "logsumexp_safe.py",
    "tagger/inference/lattice.py",
    "tagger/inference/ngrams.py",
    "tagger/inference/pieces.py",
    "tagger/inference/shortlist.py",
    "tagger/inference/steps.py",
)
# Each of these has kernels of its own, and an edit turns off only those.
OTHERS = (
    "tagger/features/spelling.py",
    "tagger/inference/pruning.py",
    "tagger/inference/rows.py",
    "tagger/layers/lstm.py",
)


def name_of(path: str) -> str:
    """Return a file's name as it is in the lists above, or its whole path if it is not ours."""
    file = Path(path).resolve()
    for name in (*TRELLIS, *OTHERS):
        if (ROOT / name).resolve() == file:
            return name
    return str(file)


@remembered
def first_edited(files: tuple[str, ...]) -> str | None:
    """Return the first of these files that differs from the record, or that cannot be read."""
    for file in files:
        try:
            if digest(os.path.join(ROOT, file)) != tested.DIGESTS.get(file):
                return file
        except OSError:
            return file
    return None


def digest(path: Path | str) -> str:
    """Return a digest of a file's text, which is the same whatever its line endings are."""
    status = os.stat(path)
    return _digest(path, status.st_mtime_ns, status.st_size)


@cache
def _digest(path: Path | str, modified: int, size: int) -> str:
    """The last two arguments have a file read again once it changes: a notebook may reload it."""
    lines = Path(path).read_bytes().splitlines()
    return hashlib.sha256(b"\n".join(lines)).hexdigest()[:32]


def record() -> None:
    """Write down the files as they are now."""
    lines = [
        '"""The text that the kernels were tested against. `make record-kernels` writes this."""',
        "",
        "DIGESTS = {",
        *(f'    "{file}": "{digest(ROOT / file)}",' for file in (*TRELLIS, *OTHERS)),
        "}",
    ]
    Path(tested.__file__).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    record()
