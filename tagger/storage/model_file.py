"""Model files: pickles that hold data only, and a loader that cannot be made to run code.

A file is one call, `rebuild(payload)`. The payload holds dicts, lists, strings, numbers and
bytes. docs/formats.md lists its keys.
"""

import io
import pickle
import pickletools
from pathlib import Path
from typing import Any

from tagger.errors import TaggerError
from tagger.packing import Payload

FORMAT_VERSION = 2
PROTOCOL = 4
# Where each format says that `rebuild` is, so a forwarder must stay there.
REBUILD_MODULES = {1: "model", 2: "tagger_base.saving"}

# What pickling plain data and one call can produce. This leaves out the opcodes that build
# objects or set attributes, and those that make the unpickler reserve memory by a number.
_OPCODES = frozenset(
    """PROTO FRAME STOP MARK MEMOIZE BINGET LONG_BINGET STACK_GLOBAL REDUCE NONE NEWTRUE NEWFALSE
    BININT BININT1 BININT2 LONG1 BINFLOAT SHORT_BINUNICODE BINUNICODE BINUNICODE8 SHORT_BINBYTES
    BINBYTES BINBYTES8 EMPTY_LIST APPEND APPENDS EMPTY_DICT SETITEM SETITEMS EMPTY_TUPLE TUPLE
    TUPLE1 TUPLE2 TUPLE3""".split()  # noqa: SIM905
)


def read_payload(path: Path | str) -> Payload:
    """Return a model file's payload without calling anything that the file names."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise TaggerError(f"cannot read the model {path}: {error.strerror}") from None
    foreign = TaggerError(f"{path} is not a model saved by this tagger; check the path")
    if b"rebuild" not in data[:64]:
        raise foreign
    try:
        if any(opcode.name not in _OPCODES for opcode, _, _ in pickletools.genops(data)):
            raise foreign
        payload = _DataUnpickler(io.BytesIO(data)).load()
    except (TaggerError, ImportError):
        raise foreign from None
    except Exception:  # broken pickles raise nearly every built-in exception
        raise damaged(path) from None
    if not isinstance(payload, dict):
        raise foreign
    return payload


def damaged(path: Path | str) -> TaggerError:
    return TaggerError(f"{path} is a truncated or damaged model; copy it again or train a new one")


def check_version(payload: Payload) -> None:
    if payload["version"] > FORMAT_VERSION:
        raise TaggerError(
            f"saved by a newer version of the tagger (model format {payload['version']}, "
            f"where this one reads up to {FORMAT_VERSION}); upgrade to open it"
        )


class _DataUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module not in REBUILD_MODULES.values() or name != "rebuild":
            raise ImportError(f"{module}.{name}")
        return lambda payload: payload
