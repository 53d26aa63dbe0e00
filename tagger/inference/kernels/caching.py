"""Keep the kernels' machine code on disk, and never use any that is stale or damaged.

numba's own cache notices a change only in a kernel's own file. But the machine code also holds the
helpers that the kernel calls and the values of the constants that it imports.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from numba.core import caching, serialize
from numba.extending import is_jitted

from tagger.errors import log
from tagger.inference.sources import digest


def cache_for(function: Callable[..., None]) -> "_OnDisk | _Nowhere":
    """numba writes beside the source or, if the install is read-only, in the user's cache."""
    try:
        return _OnDisk(function)
    except RuntimeError:  # it can write to neither
        return _Nowhere()


class _Checksummed(caching.CompileResultCacheImpl):
    """Damage inside the machine code would unpickle without complaint, and then crash."""

    def reduce(self, compiled: object) -> tuple[bytes, bytes]:
        data = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(data).digest(), data

    def rebuild(self, context: object, stored: tuple[bytes, bytes]) -> object:
        checksum, data = stored
        if hashlib.sha256(data).digest() != checksum:
            raise ValueError("the checksum is wrong")
        return super().rebuild(context, pickle.loads(data))


class _OnDisk(caching.FunctionCache):
    _impl_class = _Checksummed

    def __init__(self, function: Callable[..., None]) -> None:
        super().__init__(function)
        self.function = function
        # The files are read now, as they are imported, in case they change before the first call.
        files = [*sorted(Path(__file__).parent.glob("*.py")), Path(inspect.getfile(function))]
        self.sources = [digest(file) for file in files]

    def _index_key(self, signature: object, codegen: object) -> tuple[object, str]:
        inputs = repr((self.sources, _constants(self.function)))
        return super()._index_key(signature, codegen), hashlib.sha256(inputs.encode()).hexdigest()

    def load_overload(self, signature: object, context: object) -> object:
        """Return the compiled kernel, or None to have numba compile it."""
        try:
            compiled = super().load_overload(signature, context)
        except Exception as error:  # unpickling a damaged file may raise anything
            log.debug("starting a damaged cache in %s afresh: %r", self.cache_path, error)
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            _say_once("compiling the fast kernels; this takes some seconds, and is then cached")
        return compiled

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:  # a full disk, or a damaged index that could not be replaced
            log.debug("cannot write to %s: %r", self.cache_path, error)
            _say_once("the fast kernels could not be cached; set NUMBA_CACHE_DIR to another folder")


class _Nowhere(caching.NullCache):
    def load_overload(self, signature: object, context: object) -> None:
        _say_once("compiling the fast kernels; to cache them, set NUMBA_CACHE_DIR to a folder")


def _constants(function: Callable[..., None]) -> list[tuple[str, str, str]]:
    """List the constants of a kernel's module, and of each module whose helpers it can reach."""
    found, seen, waiting = [], set(), [function]
    while waiting:
        user = waiting.pop()
        if user.__module__ in seen:
            continue
        seen.add(user.__module__)
        for name, value in user.__globals__.items():
            if is_jitted(value):
                waiting.append(value.py_func)
            elif _is_constant(value) and not name.startswith("__"):
                found.append((user.__module__, name, repr(value)))
    return sorted(found)


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple | list):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str | np.generic)


@cache
def _say_once(message: str) -> None:
    log.info(message)
