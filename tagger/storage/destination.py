"""Where a training run saves its model, in such a way that no other model is lost.

P           the model
P.bak       what P was before it was last replaced; P.bak.2 if P.bak must stay
P.partial   the progress of a run that was interrupted; then P.partial.2, and so on
P.2, P.3    the model of a run that found that another had replaced P in the meantime
"""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tagger.errors import TaggerError, log
from tagger.formats.output import check_writable, write_bytes
from tagger.storage.bundled import refuse_to_replace
from tagger.storage.header import holds_a_model, holds_something_else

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


class _Save(NamedTuple):
    model_id: int
    stamp: _Stamp | None


_latest_saves: dict[str, _Save] = {}  # by this program, for each real path


def note_save(model: "Model", path: Path) -> None:
    """A caller may save a model as it trains, which is not to be taken for another run's work."""
    _latest_saves[os.path.realpath(path)] = _Save(id(model), _stamp_of(path))


class Destination:
    """Make one before any long work, and before loading the model that is to be trained further."""

    def __init__(self, path: Path | str, other_files: Sequence[Path] = ()) -> None:
        """The backup will replace none of the `other_files` that the run reads or writes."""
        self.path, self._other_files = Path(path), other_files
        self._is_device = self.path.exists() and not self.path.is_file()  # such as /dev/null
        self.saved: Path | None = None  # where `save` put the model
        self.progress: Path | None = None  # where `save_progress` did
        refuse_to_replace(self.path)
        check_writable(self.path)
        if holds_something_else(self.path):
            cause = f"{self.path} is not a model saved by this tagger, and would be overwritten"
            raise TaggerError(f"{cause}; move it, or save the model under another name")
        self._found = _stamp_of(self.path)

    def has_a_model(self) -> bool:
        stamp = _stamp_of(self.path)
        return stamp is not None and stamp.size > 0

    def save(self, model: "Model", keep_previous: bool) -> Path | None:
        """Return the path of the previous model, if there was one and it was to be kept."""
        with _locked(self.path):
            if self.has_a_model() and self._was_replaced_by_another(model):
                self._save_beside(model)
                return None
            backup = self._back_up() if keep_previous and self.has_a_model() else None
            model.save(self.path)
            self.saved = self.path
            return backup

    def _was_replaced_by_another(self, model: "Model") -> bool:
        stamp = _stamp_of(self.path)
        is_own_save = _latest_saves.get(os.path.realpath(self.path)) == _Save(id(model), stamp)
        return stamp != self._found and not is_own_save

    def _back_up(self) -> Path:
        backup = backup_of(self.path)
        if not self._may_replace(backup):
            backup = _numbered(backup)
        with open(self.path, "rb") as old, write_bytes(backup) as copy:
            shutil.copyfileobj(old, copy)
        shutil.copymode(self.path, backup)
        log.info("kept the previous model as %s", backup)
        return backup

    def _may_replace(self, backup: Path) -> bool:
        """Only an earlier backup may go, and only if this run has no other use for it."""
        in_use = map(os.path.realpath, [self.path, *self._other_files])
        if os.path.realpath(backup) in in_use:
            return False
        if not os.path.lexists(backup):
            return True
        return os.access(backup, os.R_OK | os.W_OK) and holds_a_model(backup)

    def _save_beside(self, model: "Model") -> None:
        self.saved = free = _numbered(self.path)
        model.save(free)
        log.warning(
            f"something else replaced {self.path} during this run, so this run's model is saved "
            f"as {free}; to train on from the new {self.path} instead, run this again"
        )

    def save_progress(self, model: "Model") -> None:
        """Only a model that has been trained at all may take the place that is meant for one."""
        if self._is_device:  # then nobody wants the model
            return
        with _locked(self.path):
            is_free = not self.has_a_model() and bool(model.history)
            path = self.path if is_free else _free_name(Path(f"{self.path}.partial"))
            model.save(path)
            self.progress = path


def _free_name(wanted: Path) -> Path:
    return _numbered(wanted) if os.path.lexists(wanted) else wanted


def _numbered(path: Path) -> Path:
    """Return the first of P.2, P.3 and so on that is free."""
    number = 2
    while os.path.lexists(f"{path}.{number}"):
        number += 1
    return Path(f"{path}.{number}")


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
