"""The command's own code: its flags, its steps, the terminal, --trace and --plot."""

import gc
import importlib

from tagger.system.imports import own_modules


def main() -> int:
    """Run tag.py as the installed command, whatever else is called `tag`."""
    with own_modules():
        status: int = importlib.import_module("tag").main()
    gc.freeze()  # as tag.py does, for a quicker exit
    return status
