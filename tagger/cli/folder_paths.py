"""Where EVAL is a folder: the files in it, and the place of each in the output folder."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tagger.errors import TaggerError, log
from tagger.formats.output import check_writable
from tagger.formats.text import STANDARD_STREAM


class Folder(NamedTuple):
    path: Path
    files: list[Path]  # within it, in order. A folder that could not be listed is among them
    output: Path | None  # None is standard output

    def output_for(self, file: Path) -> str:
        return STANDARD_STREAM if self.output is None else str(self.output / file)


def stem_of(name: str) -> str:
    """Return what .output and .pkl are added to. For a folder, those go beside it."""
    if not os.path.isdir(name):
        return name
    path = Path(name)
    return os.path.abspath(path) if path.name in ("", "..") else str(path)


def find_folder(path: Path, output_name: str, others: list[Path]) -> Folder:
    """The run's `others`, such as its model and its page, are not for tagging."""
    output = None if output_name == STANDARD_STREAM else Path(output_name)
    if output:
        _check_output_folder(output, path)
    passed_over = {os.path.realpath(one) for one in [*others, output] if one}
    files = sorted(file.relative_to(path) for file in _files_in(path, passed_over))
    if not files:
        raise TaggerError(f"the folder {path} has no files to tag; check the path")
    if output and output.is_dir() and output.resolve().is_relative_to(path.resolve()):
        _check_holds_only_outputs(output, files, passed_over)
    return Folder(path, files, output)


def _check_holds_only_outputs(output: Path, files: list[Path], passed_over: set[str]) -> None:
    """An output folder among the inputs is left untagged, so it must be an earlier run's."""
    mirrored = {output / file for file in files}
    if others := sorted(set(_files_in(output, passed_over)) - mirrored):
        cause = f"{output} is among the files to tag, and {others[0]} is no output of theirs"
        raise TaggerError(f"{cause}; change --output_file")


def _check_output_folder(output: Path, source: Path) -> None:
    if not os.path.lexists(output):
        check_writable(output)
    elif not output.is_dir():
        cause = f"{source} is a folder, so the output is one too, but {output} is a file"
        raise TaggerError(f"{cause}; change --output_file")
    elif output.samefile(source):
        raise TaggerError(f"{output} is an input, and would be overwritten; change --output_file")
    elif not os.access(output, os.W_OK):
        raise TaggerError(f"cannot write {output}: it is read-only; choose another path")


def _files_in(folder: Path, passed_over: set[str]) -> Iterator[Path]:
    """Hidden files and folders, such as .git and .DS_Store, are no one's text."""
    try:
        entries = list(folder.iterdir())
    except OSError:  # it will be named in its turn, as any file that cannot be read is
        yield folder
        return
    for entry in entries:
        if entry.name.startswith(".") or os.path.realpath(entry) in passed_over:
            continue
        if not os.path.isdir(entry):
            yield entry
        elif entry.is_symlink():  # which may lead round in a circle
            log.warning("%s is a link to a folder, so it is left out; tag it by itself", entry)
        else:
            yield from _files_in(entry, passed_over)
