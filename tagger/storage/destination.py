"""Where a training run saves its model, in such a way that no other model is lost.

P           the model
P.bak       what P was, if further training made it or replaced it
P.partial   the progress of a run that was interrupted; then P.partial.2, and so on
P.2, P.3    the model of a run that found that another had replaced P in the meantime
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from tagger.errors import TaggerError, log
from tagger.formats.output import check_writable, write_bytes
from tagger.storage.header import holds_something_else

if TYPE_CHECKING:  # it imports torch, and a wrong path is to be refused before that
    from tagger.model import Model


class _Stamp(NamedTuple):
    """What changes when a file is replaced."""

    inode: int
    size: int
    modified: int


def backup_of(path: Path) -> Path:
    return Path(f"{path}.bak")


def _stamp_of(path: Path) -> _Stamp | None:
    if not path.is_file():
        return None
    status = path.stat()
    return _Stamp(status.st_ino, status.st_size, status.st_mtime_ns)


_latest_saves: "WeakKeyDictionary[Model, _Stamp | None]" = WeakKeyDictionary()


def note_save(model: "Model", path: Path) -> None:
    """A caller may save a model as it trains, which is not to be taken for another run's work."""
    _latest_saves[model] = _stamp_of(path)


class Destination:
    """Make one before any long work, and before loading the model that is to be trained further."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._is_device = self.path.exists() and not self.path.is_file()  # such as /dev/null
        self.backup = self.path if self._is_device else backup_of(self.path)
        self.saved: Path | None = None  # where `save` put the model
        self.progress: Path | None = None  # where `save_progress` did
        for one in self.path, self.backup:
            check_writable(one)
            if holds_something_else(one):
                cause = f"{one} is not a model saved by this tagger, and could be overwritten"
                raise TaggerError(f"{cause}; move it, or save the model under another name")
        self._found = _stamp_of(self.path)

    def has_a_model(self) -> bool:
        stamp = _stamp_of(self.path)
        return stamp is not None and stamp.size > 0

    def save(self, model: "Model", keep_previous: bool) -> Path | None:
        """Return the path of the previous model, if there was one and it was to be kept."""
        with _locked(self.path):
            expected = self._found, _latest_saves.get(model)
            if self.has_a_model() and _stamp_of(self.path) not in expected:
                self._save_beside(model)
                return None
            backup = self._back_up() if keep_previous and self.has_a_model() else None
            model.save(self.path)
            self.saved = self.path
            return backup

    def _back_up(self) -> Path:
        with open(self.path, "rb") as old, write_bytes(self.backup) as copy:
            shutil.copyfileobj(old, copy)
        shutil.copymode(self.path, self.backup)
        log.info("kept the previous model as %s", self.backup)
        return self.backup

    def _save_beside(self, model: "Model") -> None:
        self.saved = free = _free_name(str(self.path))
        model.save(free)
        log.warning(
            f"something else replaced {self.path} during this run, so this run's model is saved "
            f"as {free}; to train on from the new {self.path} instead, run this again"
        )

    def save_progress(self, model: "Model") -> None:
        """Only a model that has been trained at all may take the place that is meant for one."""
        with _locked(self.path):
            is_free = not self.has_a_model() and bool(model.history)
            path = self.path if is_free or self._is_device else _free_name(f"{self.path}.partial")
            model.save(path)
            self.progress = path


def _free_name(wanted: str) -> Path:
    names = chain([wanted], (f"{wanted}.{number}" for number in count(2)))
    return Path(next(name for name in names if not os.path.lexists(name)))


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep other runs from saving in the folder between our look at a file and our replacing it.

    Where the system has no such lock, that moment is left unguarded.
    """
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                folder = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
                stack.callback(os.close, folder)
                fcntl.flock(folder, fcntl.LOCK_EX)
        yield
