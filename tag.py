#!/usr/bin/env python3
"""The one command: load or build a model, train it, tag a file, and report. See --help.

Its steps are in tagger/cli/steps.py. docs/architecture.md follows them to one step of SGD.
"""

import gc
import sys
from collections.abc import Sequence

from tagger.cli import command_line, console, paths
from tagger.cli.options import Options
from tagger.errors import TaggerError, UsageError, explain
from tagger.system.collector import seldom_collecting
from tagger.system.imports import own_modules
from tagger.system.signals import stops_as_ctrl_c, uninterrupted

# Your own subclasses, such as "myhmm:DictHMM", for an autograder that will not add --model-class.
# Their files then open with no flag, and --awesome builds your HMM, or with --crf your CRF.
OWN_MODELS: list[str] = []


@own_modules()
@seldom_collecting()
def run(options: Options) -> int:
    files = paths.resolve(options)

    # This imports torch, which is slow, so --help and a wrong path are answered first.
    with uninterrupted():  # torch would swallow a Ctrl-C
        from tagger.cli import steps

    gc.freeze()  # the collector need not search torch's million objects again and again
    try:
        return steps.run(options, files, OWN_MODELS)
    except KeyboardInterrupt:
        if files.destination and files.destination.saved:
            news = f"interrupted, after the finished model was saved as {files.destination.saved}"
            raise KeyboardInterrupt(news) from None
        raise


def main(arguments: Sequence[str] | None = None) -> int:
    """Return the exit status: 0, or 1 for a failed run, or 2 for a wrong command line."""
    console.use_utf8()
    options, status = None, 0
    try:
        if options := command_line.parse(sys.argv[1:] if arguments is None else arguments):
            console.set_up(options.verbose, options.quiet)
            with stops_as_ctrl_c():
                status = run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        console.discard(sys.stdout)
    except KeyboardInterrupt as stop:
        console.tell(str(stop) or "interrupted")
        return 1
    except (TaggerError, OSError, MemoryError, RuntimeError) as error:
        if (options and options.verbose) or not (message := explain(error)):
            raise
        console.tell(f"error: {message}")
        return 2 if isinstance(error, UsageError) else 1
    return status


if __name__ == "__main__":
    status = main()
    gc.freeze()  # or Python searches numba's objects too, several times, on its way out
    sys.exit(status)
