"""Output goes to devices as it comes, and to files whole or not at all."""

import errno
import gc
import gzip
import io
import itertools
import os
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tagger.errors import TaggerError
from tagger.formats import output
from tagger.formats.output import check_writable, write_bytes, write_text

posix_only = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's devices")


@pytest.mark.parametrize(
    ("name", "in_full"),
    [("NUL", r"\\.\NUL"), ("con", r"\\.\con"), (r"\\.\pipe\tags", r"\\.\pipe\tags")],
)
def test_a_windows_device_is_opened_by_its_name(name, in_full, monkeypatch):
    opened = []

    def open_device(path, mode):
        opened.append((str(path), mode))
        return io.BytesIO()

    with monkeypatch.context() as windows:
        windows.setattr(os.path, "abspath", lambda _: in_full)
        windows.setattr(os.path, "realpath", lambda _: pytest.fail("a device has no name"))
        windows.setattr(output, "open", open_device, raising=False)
        check_writable(Path(name))
        with write_text(name) as file:
            file.write("Papa/N\n")
    assert opened == [(name, "wb")] and not os.listdir()


@pytest.mark.parametrize("in_full", [r"C:\null", r"\\.\C:\tags", r"\\server\share\tags"])
def test_other_windows_paths_are_files(in_full, monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(os.path, "abspath", lambda _: in_full)
        assert not output._is_stream(Path("tags"))


def test_a_device_is_never_resolved(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "realpath", lambda _: pytest.fail("a device may have no name"))
        check_writable(Path(os.devnull))
        with write_bytes(os.devnull) as file:
            file.write(b"tags")


@posix_only
def test_a_file_behind_a_descriptor_is_appended_to():
    with open("log", "ab", buffering=0) as log:
        log.write(b"before ")
        with write_bytes(f"/dev/fd/{log.fileno()}") as file:
            file.write(b"tags")
        log.write(b" after")
    assert Path("log").read_bytes() == b"before tags after"


def write_until_interrupted(name, moment):
    """Press Ctrl-C at that line of all the Python that runs. Return whether it was reached."""
    lines = itertools.count()

    def trace(frame, event, _):
        if event == "line" and next(lines) == moment:
            raise KeyboardInterrupt
        return trace

    earlier = sys.gettrace()
    with suppress(KeyboardInterrupt):
        sys.settrace(trace)
        try:
            with write_text(name) as file:
                file.write("new ")
                file.write("tags")
        finally:
            sys.settrace(earlier)
    return next(lines) > moment


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("name", ["tags", "tags.gz"])
def test_ctrl_c_at_any_moment_leaves_one_whole_file(name):
    found = set()
    for moment in itertools.count():
        Path(name).write_bytes(b"old")
        reached = write_until_interrupted(name, moment)
        if os.listdir() != [name]:  # a `with` that was never entered is closed with its generator
            gc.collect(1)
        assert os.listdir() == [name], moment
        data = Path(name).read_bytes()
        found.add(gzip.decompress(data) if data.startswith(b"\x1f") else data)
        if not reached:
            break
    assert found == {b"old", b"new tags"}


def test_a_draft_that_a_second_ctrl_c_spares_is_removed_at_exit(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    at_exit = []
    monkeypatch.setattr(output.atexit, "register", at_exit.append)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "unlink", interrupt)
        with write_bytes("tags"):
            interrupt()
    assert os.listdir()
    for function in at_exit:
        function()
    assert not os.listdir()


def test_the_data_is_on_the_disk_before_the_file_has_its_name(monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_size, os.listdir())))
    with write_text("tags") as file:
        file.write("Papa/N")
    ((size, names),) = synced
    assert size == len("Papa/N") and "tags" not in names


class FullDisk(io.FileIO):
    def write(self, _):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", ["tags", "tags.gz"])
@pytest.mark.parametrize("size", [1, 100_000])
def test_a_full_disk_is_one_error_that_names_the_file(name, size, monkeypatch):
    def open_full(path, mode):
        return io.BufferedWriter(FullDisk(path, mode))

    Path(name).write_text("old")
    monkeypatch.setattr(output, "open", open_full, raising=False)
    message = f"cannot write {name}: No space left on device; free some space"
    with pytest.raises(TaggerError, match=message), write_text(name) as file:
        file.write(" ".join(map(str, range(size))))
    assert os.listdir() == [name] and Path(name).read_text() == "old"


@posix_only
@pytest.mark.parametrize(("path", "name"), [("/dev/full", "/dev/full"), ("-", "standard output")])
def test_so_is_a_full_stream(path, name, monkeypatch):
    with open("/dev/full", "wb", buffering=0) as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(full))
        with pytest.raises(TaggerError) as caught, write_text(path) as file:
            file.write("Papa/N")
        assert not full.closed
    assert f"cannot write {name}: No space" in str(caught.value)
    assert "unchanged" not in str(caught.value)
