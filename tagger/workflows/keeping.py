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
from tagger.storage.destination import Destination
from tagger.storage.saving import runs_in
from tagger.system.signals import uninterrupted

NOT_FLAGS_OF_THE_MODEL = "seed", "device"  # the seed has a field of its own
BLOCK_SIZE = 1 << 20


class Keeper:
    """Keepers nest, as `train` calls `model.train`. The outer one's record takes the place of the
    inner one's, and takes its score."""

    def __init__(self, model: Model, run: TrainingRun, destination: Destination | None) -> None:
        self.model, self.run, self.destination = model, run, destination
        self._earlier_runs = list(model.parts.runs)
        self._ended = False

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
        path = self.destination.path
        replaced = runs_in(path) if self.destination.has_a_model() else []
        # One command can remake a model of one run, but not one that has been trained further.
        was_continued = any(run.further for run in replaced)
        backup = self.destination.save(self.model, self.run.further or was_continued)
        own = self.model.parts.runs
        has_diverged = replaced[:1] == own[:1] and replaced != own[: len(replaced)]
        if backup and (has_diverged or not self.run.further):
            log.warning(f"{path} had further training that this model lacks; it is now {backup}")
        return backup

    def _record(self) -> None:
        for inner in self.model.parts.runs[len(self._earlier_runs) :]:
            self.run.score = inner.score
        self.model.parts.runs = [*self._earlier_runs, self.run]
        self._ended = True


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
        if name in ("lexicon", "encoder"):
            flags[name] = Path(value).name
        elif name == "ablate":
            flags[name] = list(map(str, value))
        elif name not in NOT_FLAGS_OF_THE_MODEL:
            flags[name] = str(value) if isinstance(value, str) else value  # NumPy's cannot be saved
    return flags
