"""Warn when further training is likely to cost a model what it knew, and when it has."""

from pathlib import Path

from tagger.model import Model
from tagger.batch import Batch
from tagger.errors import log
from tagger.storage import saving
from tagger.training.stopping import Score
from tagger.workflows.watching import CROSS_ENTROPY, DevLoss

SMALL = 1 / 3  # of the words that the model was trained on


def _shallow_copy(model: Model) -> Model:
    """`copy.copy` would go through `Model.__reduce__`, and so copy everything."""
    twin = object.__new__(type(model))
    vars(twin).update(vars(model))
    return twin


class ModelBefore:
    """What a model was before it counted a new corpus."""

    def __init__(self, model: Model) -> None:
        # `extend` builds a new scorer and leaves the old alone, so no parameter need be copied.
        self._model: Model | None = _shallow_copy(model)
        self.counts, self.architecture = model.word_counts, model.architecture
        self.runs = list(model.parts.runs)
        self.score: Score | None = None

    def measure(self, loss: DevLoss | None) -> None:
        """Take the watched score, before any step can change it, and let the old scorer go."""
        model, self._model = self._model, None
        if model and loss and loss.measure is not CROSS_ENTROPY:
            with model.job(len(loss.data.words)):
                self.score = loss.score(loss.measure.loss(model, model.batch_of(loss.dev)))

    def warn_of_small_files(self, data: Batch) -> None:
        """The handout's models fit the files that are named, and so forget any others."""
        tagged = data.num_tagged_words()
        if self.architecture.cumulative or (self.architecture.kind == "crf" and not tagged):
            return
        size = tagged or len(data.words)
        counts = self.counts.as_given.tag_counts if tagged else self.counts.occurrences
        earlier = int(counts.sum())
        unit = "tagged words" if tagged else "words"
        if size < SMALL * earlier:
            names = dict.fromkeys(file.name for run in self.runs for file in run.files)
            listed = f" ({', '.join(names)})" if names else ""
            log.warning(
                f"the training files have {size:,} {unit}, and the model learned from {earlier:,}; "
                f"it fits only the files named, so it may forget much. Name the earlier files"
                f"{listed} in --train too, or use a model built with --awesome, which adds to what "
                "it knows"
            )

    def warn_if_worse(
        self, model: Model, loss: DevLoss, last: Score | None, backup: Path | None
    ) -> None:
        has_resumed = bool(self.runs) and self.runs[-1].interrupted
        if has_resumed and backup and self._began_from(backup):
            self._model = saving.load(backup, model.device, trusted=type(model).__mro__)
            self.measure(loss)
        first = self.score
        if first is None and model.history and model.history[0].loss is not None:
            # Cross-entropies compare only over one vocabulary, so this one has the new words too.
            first = loss.score(model.history[0].loss)
        if first and last and first.measure == last.measure and last.is_worse_than(first):
            is_kept = backup is not None and self._began_from(backup)
            remedy = f"; the model as it was is in {backup}" if is_kept else ""
            log.warning(
                f"further training made the {last.measure} on {last.file} worse: "
                f"it was {first.figure}, and is now {last.figure}{remedy}"
            )

    def _began_from(self, backup: Path) -> bool:
        """Did this run, or an interrupted one that it resumes, begin from the model in the backup?

        That may be some other model, which --save_path named.
        """
        finished = list(self.runs)
        while finished and finished[-1].interrupted:
            finished.pop()
        return saving.runs_in(backup) == finished
