"""Keep what a training run achieves: record it in the model, and save that, however it ends."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.errors import log
from tagger.formats.layouts.in_memory import InMemory
from tagger.formats.reader import CorpusFile
from tagger.formats.text import STANDARD_STREAM, display_name
from tagger.options import TrainOptions
from tagger.runs import Flags, TrainingFile, TrainingRun
from tagger.storage import subclasses
from tagger.storage.destination import Destination
from tagger.storage.saving import runs_in
from tagger.system.signals import uninterrupted

NOT_FLAGS_OF_THE_RUN = "seed", "device", "model_class"  # the file has the seed and the class
BLOCK_SIZE = 1 << 20


class Keeper:
    """Adds the record of one run to a model, and saves it, whether the run ends or is stopped."""

    def __init__(self, model: Model, run: TrainingRun, destination: Destination | None) -> None:
        self.model, self.run, self.destination = model, run, destination
        self._earlier_runs = list(model.parts.runs)
        self._ended = False
        self.check_savable()

    def check_savable(self) -> None:
        """Refuse any attribute that cannot be saved, now and not after long work."""
        if self.destination:
            subclasses.packed(self.model)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Save the progress if Ctrl-C ends this block."""
        try:
            yield
        except KeyboardInterrupt:
            if not self._ended:
                self._save_progress()
            raise

    @uninterrupted()
    def _save_progress(self) -> None:
        self.run.interrupted = True
        self._record()
        if self.destination:
            self.destination.save_progress(self.model)

    @uninterrupted()
    def finish(self) -> Path | None:
        """Save the model. Return where the one that it replaced is kept, if it is."""
        self._record()
        if not self.destination:
            return None
        return save_with_backup(self.model, self.destination, is_update=self.run.further)

    def _record(self) -> None:
        # The command's run includes a call of `model.train`, which has left a record of its own.
        # The two are one run, so only that record's score is kept.
        for inner in self.model.parts.runs[len(self._earlier_runs) :]:
            self.run.score = inner.score
        self.model.parts.runs = [*self._earlier_runs, self.run]
        self._ended = True


def save_with_backup(model: Model, destination: Destination, is_update: bool) -> Path | None:
    """Save the model. Return the backup of the one that it replaced, if one was called for.

    Trying one set of files with several flags leaves no backup, as the same command would make the
    replaced model again. Anything else does, and always if this model `is_update` of a saved one.
    """
    replaced = runs_in(destination.path) if destination.has_a_model() else []
    was_continued = any(run.further for run in replaced)
    has_same_files = bool(replaced) and _files_in(replaced) == _files_in(model.parts.runs)
    backup = destination.save(model, is_update or was_continued or not has_same_files)
    descends_from_it = model.parts.runs[: len(replaced)] == replaced
    if backup and was_continued and not descends_from_it:
        cause = f"{destination.path} had further training that this model lacks"
        log.warning(f"{cause}; it is now {backup}")
    return backup


def _files_in(runs: list[TrainingRun]) -> set[TrainingFile]:
    return {file for run in runs for file in run.files}


@contextmanager
def kept(model: Model, corpus: TaggedCorpus, save_path: Path | str | None) -> Iterator[TrainingRun]:
    """Keep the work of a `with` block, which may put its score in the record that it gets."""
    destination = None if save_path is None else Destination(save_path)
    keeper = Keeper(model, TrainingRun(files_of(corpus), further=bool(model.history)), destination)
    with keeper.interruptible():
        yield keeper.run
        keeper.finish()


def files_of(corpus: TaggedCorpus) -> list[TrainingFile]:
    described = {path: _described(path, file) for path, file in corpus.files.items()}
    return [described[path] for path in corpus.paths]


def _described(path: Path, file: CorpusFile) -> TrainingFile:
    sentences = file.sentences
    words = sum(len(sentence.words) for sentence in sentences)
    described = TrainingFile(display_name(path.name), len(sentences), words)
    if isinstance(file.layout, InMemory) or str(path) == STANDARD_STREAM or not path.is_file():
        return described
    checksum = hashlib.sha256()
    with open(path, "rb") as stream:
        while block := stream.read(BLOCK_SIZE):
            checksum.update(block)
        return described._replace(bytes=stream.tell(), sha256=checksum.hexdigest())


def flags_of(options: TrainOptions) -> Flags:
    flags: Flags = {}
    for name in options.given():
        value = getattr(options, name)
        if name in ("lexicon", "encoder", "dictionary"):
            flags[name] = Path(value).name
        elif name == "gazetteer":
            flags[name] = [Path(one).name for one in value]
        elif name == "ablate":
            flags[name] = list(map(str, value))
        elif name not in NOT_FLAGS_OF_THE_RUN:
            flags[name] = str(value) if isinstance(value, str) else value  # NumPy's cannot be saved
    return flags
