"""Tag each file of a folder with one model, into one report. A bad file stops no other."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy, deepcopy
from pathlib import Path

from tagger.model import Model
from tagger.cli.console import tell
from tagger.cli.folder_paths import Folder
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.results import Results
from tagger.cli.tagging import Tagging
from tagger.cli.text import Text
from tagger.errors import TaggerError, log
from tagger.formats.layouts import Layout
from tagger.formats.output import check_writable
from tagger.reports.accuracy import Report
from tagger.storage.header import holds_a_model
from tagger.system import progress

CHUNKS_READ_AHEAD = 8  # of about 50,000 words each


class FolderTagging:
    def __init__(self, model: Model, options: Options, files: Paths, words_trained_on: int) -> None:
        assert files.folder
        self.model, self.options = model, options
        self.folder: Folder = files.folder
        self.results = Results(model, options, words_trained_on)
        self.layouts: dict[str, Layout] = {}  # one of each description
        self.failed: dict[str, str] = {}  # each file's error
        inputs = [*files.in_use, *(self.folder.path / file for file in self.folder.files)]
        self.in_use = set(map(os.path.realpath, inputs))

    def run(self) -> Results:
        said: set[str] = set()
        one_by_one = ([file] for file in self.folder.files)
        for (file,) in progress.shown(one_by_one, len(self.folder.files), "tagging", "files"):
            path = self.folder.path / file
            try:
                with _without_repeats(said, str(path)):
                    self._tag(file)
            except BrokenPipeError:
                raise
            except (TaggerError, OSError) as error:
                message = str(error) if str(file) in str(error) else f"{path}: {error}"
                tell(f"error: {TaggerError(message)}")
                self.failed[str(path)] = message
                if self.folder.output and os.path.isfile(old := self.folder.output / file):
                    log.warning("%s is from before this run, and was left as it was", old)
        if len(self.failed) == len(self.folder.files):
            raise TaggerError(f"no file of {self.folder.path} could be tagged")
        return self.results

    def report(self) -> Report:
        failed = [{"file": file, "error": error} for file, error in self.failed.items()]
        return {"files": len(self.folder.files) - len(failed), "failed": failed}

    def _tag(self, file: Path) -> None:
        """The report is to have nothing of a file that fails. So a short one is read to its end
        before any of it is counted, and before a long one the counts are copied."""
        text = self._open(file)
        is_short = len(text.read_ahead(CHUNKS_READ_AHEAD)) < CHUNKS_READ_AHEAD
        before, sentences = self.results, self.results.tally.sentences
        if not is_short:
            before = deepcopy(before, {id(self.model): self.model, id(self.options): self.options})
        try:
            self._make_room(text.options)
            Tagging(text, self.results, document=file.as_posix()).run()
        except (TaggerError, OSError):
            self.results = before
            if before.tally.sentences > sentences:  # a short one was read, but not written
                log.warning("the report counts some of %s, though it has no output", file)
            raise
        self.layouts.setdefault(str(text.layout), text.layout)

    def _open(self, file: Path) -> Text:
        path = self.folder.path / file
        if path.is_dir():
            os.listdir(path)  # which says why it could not be listed
        if path.exists() and not path.is_file():
            raise TaggerError(f"{path} is a pipe or a device; tag it by itself")
        options = copy(self.options)
        options.eval, options.output_file = str(path), self.folder.output_for(file)
        return Text(options, path, self.model)

    def _make_room(self, options: Options) -> None:
        if self.folder.output is None:
            return
        output = Path(str(options.output_file))
        if os.path.realpath(output) in self.in_use or holds_a_model(output):
            cause = f"{output} is a model or another file of this run, and would be overwritten"
            raise TaggerError(f"{cause}; change --output_file")
        with suppress(FileExistsError, NotADirectoryError):  # the check has a better message
            output.parent.mkdir(parents=True, exist_ok=True)
        check_writable(output)


@contextmanager
def _without_repeats(said: set[str], name: str) -> Iterator[None]:
    """Drop each remark that was `said` of an earlier file too. Warnings stay, as does all of -v."""

    def is_new(record: logging.LogRecord) -> bool:
        if record.levelno != logging.INFO or log.isEnabledFor(logging.DEBUG):
            return True
        remark = record.getMessage().replace(name, "")
        was_said = remark in said
        said.add(remark)
        return not was_said

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
