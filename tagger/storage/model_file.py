"""Model files: pickles that hold data only, and a loader that cannot be made to run code.

A file is one call, `rebuild(payload)`. The payload holds dicts, lists, strings, numbers and
bytes. docs/model-files.md lists its keys.
"""

import hashlib
import io
import json
import pickle
import pickletools
import zipfile
import zlib
from pathlib import Path
from typing import Any

from tagger.errors import TaggerError
from tagger.packing import Payload
from tagger.storage.destination import backup_of
from tagger.storage.header import ZIP_MARK, holds_a_model, starts_as_a_model

FORMAT_VERSION = 5
PROTOCOL = 4
# Where each format says that `rebuild` is, so a forwarder must stay there.
REBUILD_MODULES = {1: "model", **dict.fromkeys([2, 3, 4, 5], "tagger_base.saving")}
FIRST_WITH_CHECKSUM = 3

# What pickling plain data and one call can produce. This leaves out the opcodes that build
# objects or set attributes, and `_holds_only_data` limits those that reserve memory by a number.
_OPCODES = frozenset(
    """PROTO FRAME STOP MARK MEMOIZE BINGET LONG_BINGET STACK_GLOBAL REDUCE NONE NEWTRUE NEWFALSE
    BININT BININT1 BININT2 LONG1 BINFLOAT SHORT_BINUNICODE BINUNICODE BINUNICODE8 SHORT_BINBYTES
    BINBYTES BINBYTES8 EMPTY_LIST APPEND APPENDS EMPTY_DICT SETITEM SETITEMS EMPTY_TUPLE TUPLE
    TUPLE1 TUPLE2 TUPLE3 LONG4 GLOBAL BINPUT LONG_BINPUT""".split()  # noqa: SIM905
)
_NUMBERED = ("BINPUT", "LONG_BINPUT")  # which the older protocol of `torch.save` needs


def read_payload(path: Path | str) -> Payload:
    """Return a model file's payload without calling anything that the file names."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise TaggerError(f"cannot read the model {path}: {error.strerror}") from None
    foreign = TaggerError(f"{path} is not a model saved by this tagger; check the path")
    if not starts_as_a_model(data):
        raise foreign
    try:
        if data.startswith(ZIP_MARK):
            data = _pickle_in_zip(data)
        if not _holds_only_data(data):
            raise foreign
        payload = _DataUnpickler(io.BytesIO(data)).load()
    except (TaggerError, ImportError):
        raise foreign from None
    except Exception:  # broken pickles raise nearly every built-in exception
        raise damaged(path) from None
    if not isinstance(payload, dict):
        raise foreign
    return payload


def _pickle_in_zip(data: bytes) -> bytes:
    """Take it out of what `torch.save` wrote."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        first = archive.infolist()[0]
        if first.compress_type != zipfile.ZIP_STORED:  # it could swell without limit
            raise ValueError("torch.save does not compress")
        return archive.read(first)


def _holds_only_data(data: bytes) -> bool:
    for opcode, argument, _ in pickletools.genops(data):
        is_too_large = opcode.name in _NUMBERED and (argument or 0) > len(data)
        if opcode.name not in _OPCODES or is_too_large:
            return False
    return True


def damaged(path: Path | str) -> TaggerError:
    remedy = "copy it again or train a new one"
    if holds_a_model(backup := backup_of(Path(path))):
        remedy += f", or go back to the model before it, {backup}"
    return TaggerError(f"{path} is a truncated or damaged model; {remedy}")


def check_version(payload: Payload) -> None:
    if payload["version"] > FORMAT_VERSION:
        raise TaggerError(
            f"saved by a newer version of the tagger (model format {payload['version']}, "
            f"where this one reads up to {FORMAT_VERSION}); upgrade to open it"
        )


def with_checksum(payload: Payload) -> Payload:
    return payload | {"checksum": _checksum(payload)}


def check_checksum(payload: Payload) -> None:
    """Either sign of a checksum calls for one, as damage may have hit the other."""
    has_one = payload["version"] >= FIRST_WITH_CHECKSUM or "checksum" in payload
    if has_one and payload.get("checksum") != _checksum(payload):
        raise ValueError("the model file is damaged: it fails its checksum")


def _checksum(payload: Payload) -> str:
    """Hash it as JSON, which unlike a pickle is the same whichever objects are shared."""
    contents = {key: value for key, value in payload.items() if key != "checksum"}
    text = json.dumps(contents, default=lambda data: {"crc32 of bytes": zlib.crc32(data)})
    return hashlib.sha256(text.encode("ascii")).hexdigest()


class _DataUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        # Protocol 2 has no bytes. It spells them as calls, for which these stand in.
        if (module, name) == ("_codecs", "encode"):
            return lambda text, _: str.encode(text, "latin-1")
        if (module, name) == ("__builtin__", "bytes"):
            return lambda: b""
        if module not in REBUILD_MODULES.values() or name != "rebuild":
            raise ImportError(f"{module}.{name}")
        return lambda payload: payload
