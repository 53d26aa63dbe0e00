"""Where a training run saves its model, in such a way that no other model is lost.

P           the model
P.bak       what P was, if further training replaced it
P.partial   the progress of a run that was interrupted
P.2, P.3    the model of a run that found that another had replaced P in the meantime
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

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


class Destination:
    """Make one before any long work, and before loading the model that is to be trained further."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.backup, self.partial = Path(f"{path}.bak"), Path(f"{path}.partial")
        self.progress: Path | None = None  # where `save_progress` put it
        is_device = self.path.exists() and not self.path.is_file()
        if is_device:  # such as /dev/null, which has no place beside it
            self.backup = self.partial = self.path
        for one in self.path, self.backup, self.partial:
            check_writable(one)
            if holds_something_else(one):
                cause = f"{one} is not a model saved by this tagger, and could be overwritten"
                raise TaggerError(f"{cause}; move it, or save the model under another name")
        self._found = self._stamp()

    def _stamp(self) -> _Stamp | None:
        if not self.path.is_file():
            return None
        status = self.path.stat()
        return _Stamp(status.st_ino, status.st_size, status.st_mtime_ns)

    def has_a_model(self) -> bool:
        stamp = self._stamp()
        return stamp is not None and stamp.size > 0

    def save(self, model: "Model", further: bool) -> Path | None:
        """`further` says that this run began from a saved model. Return any backup's path."""
        with _locked(self.path):
            if self.has_a_model() and self._stamp() != self._found:
                self._save_beside(model)
                return None
            backup = self._back_up() if further and self.has_a_model() else None
            model.save(self.path)
            self._found = self._stamp()
            return backup

    def _back_up(self) -> Path:
        with open(self.path, "rb") as old, write_bytes(self.backup) as copy:
            shutil.copyfileobj(old, copy)
        shutil.copymode(self.path, self.backup)
        log.info("kept the previous model as %s", self.backup)
        return self.backup

    def _save_beside(self, model: "Model") -> None:
        names = (Path(f"{self.path}.{number}") for number in count(2))
        free = next(name for name in names if not os.path.lexists(name))
        model.save(free)
        log.warning(
            f"something else replaced {self.path} during this run, so this run's model is saved "
            f"as {free}; to train on from the new {self.path} instead, run this again"
        )

    def save_progress(self, model: "Model") -> None:
        """Only a model that has been trained at all may take the place that is meant for one."""
        with _locked(self.path):
            is_free = not self.has_a_model() and bool(model.history)
            path = self.path if is_free else self.partial
            model.save(path)
            self.progress = path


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
