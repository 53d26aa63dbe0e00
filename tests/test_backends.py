"""Which code runs: the choice, edits to the definitions, and numba's cache."""

import importlib
import json
import logging
import os
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest
import torch
from kinds import ROOT
from oracle import random_lattice

import trellis
from tagger.errors import TaggerError, UsageError
from tagger.inference import arcs, backends, sources, tested
from tagger.inference.backends import MIN_TOKENS_FOR_KERNELS as LARGE
from tagger.inference.backends import can_compile, choose, job, job_size, requested
from tagger.inference.rows import add_rows

DEFINITIONS = (*sources.TRELLIS, *sources.OTHERS)
RECORD = dict(tested.DIGESTS)


def forget():
    backends._warn_once.cache_clear()
    backends._for_lack_of_numba.cache_clear()


@pytest.fixture(autouse=True)
def _fresh_and_unedited(monkeypatch):
    monkeypatch.delenv("TAGGER_KERNELS", raising=False)
    monkeypatch.setattr(tested, "DIGESTS", {f: sources.digest(ROOT / f) for f in DEFINITIONS})
    forget()
    yield
    forget()


@pytest.fixture
def numba():
    return pytest.importorskip("numba")


@pytest.fixture
def kernel(numba, monkeypatch):
    """Put a mock in the place of the compiled `viterbi`."""
    from tagger.inference.kernels import calls

    monkeypatch.setitem(calls.STAND_INS, "viterbi", mock := Mock())
    return mock


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


# The choice


def test_a_jobs_size_is_its_words_unless_each_has_many_arcs():
    assert job_size(700, 25**2) == 700 and job_size(700, 30_000) == 2100


def test_the_choice_depends_on_its_arguments_alone(kernel):
    expected = {
        ("auto", LARGE - 1, "cpu"): ("plain", "the job is small"),
        ("auto", LARGE, "cpu"): ("compiled", "the job is large"),
        ("auto", LARGE, "cuda"): ("plain", "the kernels run only on the CPU"),
        ("plain", LARGE, "cpu"): ("plain", "--backend plain"),
        ("compiled", 1, torch.device("cpu")): ("compiled", "--backend compiled"),
    }

    def check():
        for arguments, (name, reason) in expected.items():
            backend = choose(*arguments)
            assert (backend.name, backend.reason) == (name, reason)

    check()
    small, large = random_lattice(0, [2] * (LARGE // 4), 2), random_lattice(0, [2] * LARGE, 2)
    for lattice in *[small] * 9, large, small:  # neither much work nor a large call leaves a trace
        trellis.viterbi(lattice)
    assert kernel.call_count == 1 and kernel.call_args.args[0] is large
    with requested("plain"), job(1):
        check()


def test_the_variable_turns_off_only_auto(numba, monkeypatch):
    monkeypatch.setenv("TAGGER_KERNELS", "off")
    assert choose("auto", LARGE).reason == "TAGGER_KERNELS=off" and not can_compile()
    assert choose("compiled", 1).name == "compiled"


def test_without_numba_only_compiled_complains(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert choose("auto", LARGE) == backends.NO_NUMBA
    with pytest.raises(TaggerError, match="needs the extra 'fast': run pip install numba"):
        choose("compiled", 1)
    with requested("compiled"):
        assert not can_compile()
    assert not warnings(caplog)


def test_compiled_on_a_gpu_is_plain_with_a_warning(caplog):
    assert choose("auto", LARGE, "cuda").name == "plain" and not warnings(caplog)
    assert choose("compiled", LARGE, "cuda").name == "plain"
    assert warnings(caplog) == ["--backend compiled has no effect on the device cuda"]


def test_a_numba_that_is_told_not_to_compile_is_not_used(numba, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert choose("auto", LARGE).reason == "NUMBA_DISABLE_JIT is set"


def test_an_unknown_name_is_refused():
    with pytest.raises(UsageError, match="choose from auto, plain, compiled"), requested("fast"):
        pass


def test_an_explicit_request_stands_against_an_inner_auto(numba):
    with requested("plain"), requested("auto"):
        assert not can_compile()
        with requested("compiled"):
            assert can_compile()
    assert can_compile()


def test_an_outer_job_stands_and_ends_with_its_block(kernel):
    small, large = random_lattice(0, [2], 2), random_lattice(0, [2] * LARGE, 2)
    with job(1) as outer, job(LARGE) as inner:
        trellis.viterbi(large)
        assert inner == outer and not kernel.called
    with pytest.raises(KeyError), job(LARGE), job(1):
        trellis.viterbi(lattice=small)
        raise KeyError
    trellis.viterbi(small)
    assert kernel.call_count == 1


def test_a_gradient_may_be_taken_after_the_job_and_on_another_thread(numba):
    lattice = random_lattice(0, [3, 2], 4)
    lattice.emissions.requires_grad_()
    with job(LARGE):
        total = trellis.log_partition(lattice).sum()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(total.backward).result()
    torch.testing.assert_close(lattice.emissions.grad, trellis.marginals(lattice))


def test_a_bug_in_a_kernel_is_raised_each_time(kernel, caplog):
    kernel.side_effect = IndexError("our own bug")
    for _ in range(2):
        with pytest.raises(IndexError, match="our own bug"), job(LARGE):
            trellis.viterbi(random_lattice(0, [2], 2))
    assert not warnings(caplog)


def test_a_kernel_that_cannot_be_imported_is_not_blamed_on_numba(numba, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "tagger.inference.kernels.calls", None)
    with pytest.raises(ImportError, match="kernels.calls"), job(LARGE):
        trellis.viterbi(random_lattice(0, [2], 2))
    assert not warnings(caplog)


# Edits


def test_the_record_is_up_to_date():
    stale = [file for file in DEFINITIONS if RECORD.get(file) != sources.digest(ROOT / file)]
    assert not stale, f"{stale} changed, so the kernels are off: run `make record-kernels`"


def test_every_function_with_a_stand_in_is_in_a_recorded_file():
    marks = "\n@accelerated(", "\n@has_kernel("
    files = [*ROOT.glob("*.py"), *ROOT.glob("tagger*/**/*.py")]
    marked = {f for f in files if any(mark in f.read_text(encoding="utf-8") for mark in marks)}
    assert marked == {ROOT / file for file in ("trellis.py", *sources.OTHERS)}


def test_line_endings_are_no_edit_but_a_later_change_is():
    Path("unix").write_bytes(b"a = 1\nb = 2\n")
    Path("windows").write_bytes(b"a = 1\r\nb = 2\r\n")
    unix, windows = Path("unix").resolve(), Path("windows").resolve()
    assert sources.digest(unix) == sources.digest(windows)
    unix.write_bytes(b"a = 1\nb = 23\n")
    assert sources.digest(unix) != sources.digest(windows)


@pytest.mark.parametrize("file", sources.TRELLIS)
def test_an_edit_is_warned_of_once_and_only_when_it_costs_speed(file, kernel, caplog, monkeypatch):
    tested.DIGESTS[file] = "other text"
    monkeypatch.setattr(arcs, "answer", listing := Mock())
    small, sparse = random_lattice(0, [2], 2), random_lattice(0, [9], 20, 2, zeros=0.8)
    trellis.viterbi(small)
    assert not can_compile() and not warnings(caplog)
    trellis.viterbi(sparse)
    assert len(warnings(caplog)) == 1
    for asked in "auto", "compiled":
        with requested(asked), job(LARGE) as backend:
            trellis.viterbi(sparse)
        assert (backend.name, backend.reason) == ("plain", f"{file} has been edited")
    (warning,) = warnings(caplog)
    assert file in warning and "the plain code runs, which is slower" in warning
    assert not kernel.called and not listing.called


def test_an_edit_elsewhere_turns_off_only_its_own_kernels(kernel, caplog, monkeypatch):
    from tagger.inference.kernels import rows

    monkeypatch.setitem(rows.STAND_INS, "add_rows", adding := Mock())
    table = torch.zeros(1, 1)

    def add():
        add_rows(table, torch.tensor([0]), torch.ones(1, 1))

    add()  # outside a job, it is plain
    with job(LARGE):
        add()
        assert adding.call_count == 1 and table.item() == 1
        tested.DIGESTS["tagger/inference/rows.py"] = "other text"
        add()
        add()
        trellis.viterbi(random_lattice(0, [2], 2))
    assert adding.call_count == 1 and table.item() == 3 and kernel.called
    assert len(warnings(caplog)) == 1


def stop_sweep_forward(path):
    line, text = "    steps = Steps.of(lattice)\n", path.read_text(encoding="utf-8")
    path.write_text(text.replace(line, f"    raise SystemExit(42)\n{line}", 1), encoding="utf-8")


def test_a_copy_of_the_trellis_under_another_name_runs_as_written(numba):
    stop_sweep_forward(Path(shutil.copy(ROOT / "trellis.py", "mine.py")))
    with pytest.raises(SystemExit), job(LARGE):
        runpy.run_path("mine.py")["viterbi"](random_lattice(0, [2], 2))


def copy_project():
    for folder in "data", *(path.name for path in ROOT.glob("tagger*") if path.is_dir()):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("*.nb?"))
    for file in ROOT.glob("*.py"):
        shutil.copy(file, file.name)


def python(*arguments):
    env = os.environ | {"PYTHONPATH": os.getcwd()}
    return subprocess.run([sys.executable, *arguments], env=env, capture_output=True, text=True)


@pytest.mark.parametrize("flags", ["", "--crf"])
def test_an_exit_in_sweep_forward_stops_a_large_command(flags, numba):
    copy_project()
    assert python("-m", "tagger.inference.sources").returncode == 0
    stop_sweep_forward(Path("trellis.py"))
    for name in "sup", "raw":
        text = Path("data", f"ic{name}").read_text()
        Path(name).write_text(text * (LARGE // len(text.split()) + 1))
    result = python("tag.py", "icdev", "--train", "sup", "raw", *flags.split())
    assert result.returncode == 42, result.stderr
    assert result.stderr.count("warning: trellis.py has been edited") == 1


# numba's cache

TOY = """
from toy_constants import FACTOR
from toy_helpers import shifted
from tagger.inference.kernels.compiling import kernel

@kernel
def toy(x):
    return FACTOR * shifted(x)
"""
TOY_HELPERS = """
from toy_constants import SHIFT
from tagger.inference.kernels.compiling import helper

@helper
def shifted(x):
    return x + SHIFT
"""


@pytest.fixture
def toy(numba, monkeypatch, caplog):
    """Import a small kernel afresh, as a new run does. Return its answer, and if it compiled."""
    from tagger.inference.kernels import caching

    Path("toy.py").write_text(TOY)
    Path("toy_helpers.py").write_text(TOY_HELPERS)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(Path("cache").resolve()))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    caplog.set_level(logging.INFO, "tagger")

    def run(factor=2, shift=1):
        Path("toy_constants.py").write_text(f"FACTOR, SHIFT = {factor}, {shift}\n")
        importlib.invalidate_caches()
        caching._say_once.cache_clear()
        caplog.clear()
        try:
            function = importlib.import_module("toy").toy
            answer = function(10)
        finally:
            for name in "toy", "toy_helpers", "toy_constants":
                sys.modules.pop(name, None)
        compiled = bool(function.stats.cache_misses)
        assert caplog.text.count("compiling the fast kernels") == compiled
        assert not warnings(caplog)
        return answer, compiled

    return run


def test_a_changed_constant_leaves_no_stale_kernel(toy):
    assert toy() == (22, True)
    assert toy() == (22, False)
    assert toy(factor=3) == (33, True)
    assert toy(factor=3, shift=2) == (36, True)


def test_a_change_to_any_kernels_source_leaves_no_stale_kernel(toy, monkeypatch):
    assert toy() == (22, True)

    def digest(path):
        return "other text" if path.name == "lanes.py" else sources.digest(path)

    monkeypatch.setattr("tagger.inference.kernels.caching.digest", digest)
    assert toy() == (22, True)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["cut", "zeroed"])
def test_a_damaged_cache_is_a_miss_and_is_mended(suffix, damage, toy):
    toy()
    (file,) = Path("cache").rglob(f"*.{suffix}")
    data = file.read_bytes()
    start, end = len(data) // 4, len(data) // 2
    rest = b"" if damage == "cut" else bytes(end - start) + data[end:]
    file.write_bytes(data[:start] + rest)
    assert toy() == (22, True)
    assert toy() == (22, False)


def test_a_kernel_runs_though_it_cannot_be_cached(toy, monkeypatch):
    full_disk = Mock(side_effect=OSError("No space left on device"))
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full_disk)
    assert toy() == (22, True)
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])  # nowhere to write
    assert toy() == (22, True)


@pytest.mark.parametrize(
    ("flag", "name", "reason"),
    [
        ("", "plain", "the job is small"),
        ("--backend plain", "plain", "--backend plain"),
        ("--backend compiled", "compiled", "--backend compiled"),
    ],
)
def test_the_log_and_the_report_name_the_back_end(flag, name, reason, command, monkeypatch):
    if name == "compiled":
        pytest.importorskip("numba")
    monkeypatch.delenv("TAGGER_KERNELS", raising=False)
    sweeps, sweep = [], trellis.sweep_forward
    monkeypatch.setattr(trellis, "sweep_forward", lambda *a: sweeps.append(a) or sweep(*a))
    _, out, log = command(f"icdev --train icsup icraw --iterations 1 --json {flag}")
    assert json.loads(out)["backend"] == name and bool(sweeps) == (name == "plain")
    assert all(f"{job} backend: {name} ({reason})" in log for job in ("training", "tagging"))


def test_the_file_to_tag_has_no_say_in_trainings_back_end(command):
    Path("long").write_text("1 2 3 2 1\n" * 2_000)
    log = command("long --train icsup --dev icdev").err
    assert "training backend: plain" in log
    assert ("tagging backend: compiled" in log) == backends.can_compile()
