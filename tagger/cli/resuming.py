"""The command that goes on from an interrupted run's progress."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tagger.cli.options import Options
from tagger.system.terminal import visible
from tagger.workflows.train import Training
from tagger.workflows.unused import Given

# The saved progress has the word vectors, and takes the place of the model that was named.
SPENT = {"model", "checkpoint", "save_path", "lexicon", "problex"}


@contextmanager
def telling_how_to_resume(options: Options, typed: Given, training: Training) -> Iterator[None]:
    """`typed` has each flag of the run, as it was spelled."""
    try:
        yield
    except KeyboardInterrupt:
        destination = training.keeper.destination
        if not (destination and destination.progress):
            raise
        words = _same_training(options, typed, training)
        news = f"the progress is in {destination.progress}"
        if destination.progress == destination.path:
            words += ["--model", str(destination.path)]
        else:
            words += [
                "--checkpoint",
                str(destination.progress),
                "--save_path",
                str(destination.path),
            ]
            if destination.has_a_model():
                news += f", and {destination.path} is unchanged"
        lines = f"interrupted; {news}. To go on from there, run:", shlex.join(words)
        raise KeyboardInterrupt("\n".join(map(visible, lines))) from None


def _same_training(options: Options, typed: Given, training: Training) -> list[str]:
    spent = set(SPENT)
    if training.model.history:
        spent.add("init")
    if training.has_learned_tokenizer:
        spent.add("tokenizer")

    words = [sys.orig_argv[0], sys.argv[0]]
    if options.eval is not None:
        words.append(options.eval)
    for name, flag in typed.items():
        if name not in spent:
            words += _with_value(flag, getattr(options, name))
    return words


def _with_value(flag: str, value: object) -> list[str]:
    if value is True:
        return [flag]
    if not isinstance(value, list):
        return [flag, str(value)]
    if flag == "--train":
        return [flag, *value]
    return [word for one in value for word in (flag, one)]
