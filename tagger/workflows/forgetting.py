"""Warn when further training is likely to cost a model what it knew, and when it has."""

from pathlib import Path

from tagger.model import Model
from tagger.batch import UNTAGGED, Batch
from tagger.errors import log
from tagger.training.stopping import Score
from tagger.workflows.watching import CROSS_ENTROPY, DevLoss

SMALL = 1 / 3  # of the words that the model was trained on


def warn_of_small_files(before: Model, data: Batch) -> None:
    """The handout's models fit the files that are named, and so forget any others."""
    if before.architecture.cumulative:
        return
    counts, tags = before.word_counts, data.tags
    size, earlier, unit = len(tags), int(counts.occurrences.sum()), "words"
    if tagged := int((tags != UNTAGGED).sum()):
        size, earlier, unit = tagged, int(counts.as_given.tag_counts.sum()), "tagged words"
    elif before.conditional:  # which takes no steps on untagged text
        return
    if size < SMALL * earlier:
        names = dict.fromkeys(file.name for run in before.parts.runs for file in run.files)
        listed = f" ({', '.join(names)})" if names else ""
        log.warning(
            f"the training files have {size:,} {unit}, and the model learned from {earlier:,}: "
            f"the {before.architecture} fits only the files named, so it may forget much; name the "
            f"earlier files{listed} in --train too, or train a model with --awesome, which adds "
            "to what it knows"
        )


def warn_if_worse(first: Score, last: Score, backup: Path | None) -> None:
    if last.is_worse_than(first):
        remedy = f"; the model as it was is in {backup}" if backup else ""
        log.warning(
            f"further training made the {last.measure} on {last.file} worse: "
            f"it was {first.figure}, and is now {last.figure}{remedy}"
        )


def first_score(before: Model, after: Model, loss: DevLoss) -> Score | None:
    """Return the watched score as it began. `before` is a copy of the model from that time."""
    if loss.measure is not CROSS_ENTROPY:
        return loss.score(loss.measure.loss(before, before.batch_of(loss.dev)))
    # Cross-entropies compare only over one vocabulary, so this is from after the new words came.
    at_the_start = after.history[0].loss
    return None if at_the_start is None else loss.score(at_the_start)
