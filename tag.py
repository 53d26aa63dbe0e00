#!/usr/bin/env python3
"""The one command: load or build a model, train it, tag a file, and report. See --help."""

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack

from tagger.cli import command_line, console, paths
from tagger.cli.options import Options
from tagger.errors import TaggerError, UsageError
from tagger.system.imports import own_modules


@own_modules()
def run(options: Options) -> int:
    files = paths.resolve(options)

    # These import torch, which is slow, so --help and a wrong path are answered first.
    from tagger.cli import building, calibrating, idle, scoring, tagging, tracing, training

    if options.score:
        return scoring.score_files(options, files)
    gc.freeze()  # the collector need not search torch's million objects again and again
    model, corpus = building.load_or_build(options, files)
    text = tagging.Text(options, files, model)
    idle.warn_of_files(options, model, text.layout, corpus)
    held_out = calibrating.read_held_out(model, options, files)
    with ExitStack() as stack:
        recorder = tracing.Recorder(options, model, text, stack)
        if corpus is not None:
            training.train(model, corpus, options, files, recorder)
        else:
            recorder.record(model)
        calibrated = calibrating.calibrate(model, corpus, held_out, options, files)
        if files.save and (calibrated or corpus is None):
            model.save(files.save)
    tally = tagging.tag_and_report(model, text, options)
    if options.plot:
        recorder.plot(options.plot, tally)
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Return the exit status: 0, or 1 for a failed run, or 2 for a wrong command line."""
    console.use_utf8()
    options, status = None, 0
    try:
        if options := command_line.parse(sys.argv[1:] if arguments is None else arguments):
            console.set_up(options.verbose, options.quiet)
            with console.stops_as_ctrl_c():
                status = run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 1
    except (TaggerError, OSError, MemoryError, RuntimeError) as error:
        if (options and options.verbose) or not (message := console.explain(error)):
            raise
        print(f"error: {message}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    return status


if __name__ == "__main__":
    status = main()
    gc.freeze()  # or Python searches numba's objects too, several times, on its way out
    sys.exit(status)
