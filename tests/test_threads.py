"""The pool that the kernels share with PyTorch, and how many threads it gets."""

import threading
from pathlib import Path

import pytest
import torch

from tagger.system import limits, threads


@pytest.fixture(autouse=True)
def _three_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(3)
    yield
    torch.set_num_threads(before)


@pytest.fixture(params=["openmp", "own pool"])
def either_pool(request, monkeypatch):
    if request.param == "own pool":
        monkeypatch.setattr(threads, "_openmp", lambda: None)


def test_jobs_run_side_by_side_and_answer_in_order(either_pool):
    together = threading.Barrier(3, timeout=30)

    def work(job):
        together.wait()
        return job, threads.each(lambda _: threading.get_ident(), [0, 1])

    jobs, names = zip(*threads.each(work, range(6)))
    assert jobs == (0, 1, 2, 3, 4, 5)
    assert all(a == b for a, b in names) and len({a for a, _ in names}) == 3


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_an_error_in_any_thread_reaches_the_caller(error, either_pool):
    together, caller = threading.Barrier(3, timeout=30), threading.get_ident()

    def work(_):
        together.wait()
        if threading.get_ident() != caller:
            raise error

    with pytest.raises(error):
        threads.each(work, range(3))
    assert threads.each(str, [1, 2]) == ["1", "2"] and threads.available() == 3


def test_the_flag_governs_the_kernels_too(report):
    report("icdev --train icsup --threads 1")
    assert set(threads.each(lambda _: threading.get_ident(), range(99))) == {threading.get_ident()}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "200000 100000"}, 2),
        ({"cpu.max": "10000 100000"}, 1),
        ({"cpu.max": "max 100000"}, 3),
        ({"cpu.max": "800000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "50000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"own": "0::/a/b", "a/cpu.max": "100000 100000", "a/b/cpu.max": "max 100000"}, 1),
    ],
)
def test_the_default_keeps_to_a_containers_limit(files, expected, report, monkeypatch):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    monkeypatch.setattr(limits, "CGROUPS", Path.cwd())
    monkeypatch.setattr(limits, "OWN_CGROUPS", Path("own"))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    report("icdev --train icsup")
    assert threads.available() == expected
