"""Find the project's top-level modules, whose short names other people's files may have too."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ("corpus", "integerize", "lexicon", "logsumexp_safe", "trellis")  # that every model needs


def _hider(name: str) -> str | None:
    """Return the file or folder that `import name` finds, if it is not ours."""
    spec = find_spec(name)
    found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), name))
    return found if found and Path(found).resolve() != (ROOT / f"{name}.py").resolve() else None


def refuse_hidden(*names: str) -> None:
    for name in names:
        if found := _hider(name):
            raise ImportError(f"{found} hides the tagger's own {name}.py; rename or move it")


class _Finder(list[str]):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return spec_from_file_location(name, ROOT / f"{name}.py") if name in self else None


@contextmanager
def own_modules() -> Iterator[None]:
    """For a while, let each of our names mean our module, whatever else is on the path."""
    finder = _Finder(filter(_hider, ("tag", "hmm", "crf", "eval", *SHARED)))
    theirs = {name: sys.modules.pop(name) for name in finder if name in sys.modules}
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name in finder:
            sys.modules.pop(name, None)
        sys.modules |= theirs
