"""A long file is decoded by worker processes, with the same results as without them."""

import multiprocessing
import os
import signal
from pathlib import Path

import pytest
import torch
from kinds import TEXT, trained

from tagger.errors import TaggerError
from tagger.system import workers

pytestmark = pytest.mark.skipif(not workers.can_fork(), reason="workers need Linux")
NAMES = "Ann/B-PER Lee/I-PER sings/O\nLee/B-LOC sings/O\nsings/B-PER\n"


@pytest.fixture(autouse=True)
def _two_threads():
    usual = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    threads = torch.get_num_threads()
    torch.set_num_threads(usual)
    assert threads == 2 and not multiprocessing.active_children()


@pytest.fixture
def jobs(monkeypatch):
    """Make every file long and of many chunks, and list the jobs that workers are sent."""
    pytest.importorskip("numba")
    monkeypatch.setattr("tagger.formats.text.BLOCK_BYTES", 2_000)
    monkeypatch.setattr("tagger.cli.chunks.WORDS_BEFORE_WORKERS", 1)
    sent, send = [], workers._send
    monkeypatch.setattr(workers, "_send", lambda pipe, job: (sent.append(job), send(pipe, job)))
    return sent


def flattened(report, path=""):
    if not isinstance(report, dict | list):
        return {path: report}
    items = report.items() if isinstance(report, dict) else enumerate(report)
    return {k: v for key, item in items for k, v in flattened(item, f"{path}.{key}").items()}


@pytest.mark.parametrize(
    ("kind", "text", "flags"),
    [
        ("hmm", TEXT + "the zebra naps\n\nthe/D odd/NEW\n", "--errors 3"),
        ("hmm", NAMES, ""),
        ("hmm-awesome", TEXT + "the zebra/N naps\n", "--keep-tags"),
        ("crf-awesome", TEXT + "\n" * 5_000, "--output-format conllu"),
        ("english", "Dogs/NOUN barked/VERB at/ADP wugs/X\n" * 5, "--output-format jsonl"),
    ],
    ids=["partly tagged", "entities", "kept tags", "blank chunks", "lemmas and columns"],
)
def test_workers_change_no_tag_and_no_figure(kind, text, flags, jobs, report, monkeypatch):
    if kind != "english":
        trained(kind, text=NAMES if text == NAMES else TEXT).save(kind)
    Path("text").write_text(text * (1 + 150_000 // len(text)))
    line = f"text -m {kind} --backend compiled {flags}"
    shared = report(f"{line} -o shared")
    assert len(jobs) > 3
    monkeypatch.setattr(workers, "can_fork", lambda: False)
    assert flattened(shared) == pytest.approx(flattened(report(f"{line} -o alone")))
    assert Path("shared").read_text() == Path("alone").read_text()


@pytest.mark.parametrize(
    "flags", ["--confidence", "--html page", "--nbest 2", "--decoder sample", "--backend plain"]
)
def test_a_run_that_needs_more_than_tags_has_no_workers(flags, jobs, command):
    trained("hmm").save("m")
    Path("text").write_text(TEXT * (30_000 // len(TEXT)))
    assert command("text -m m --backend compiled").status == 0 and jobs
    jobs.clear()
    assert command(f"text -m m --backend compiled {flags}").status == 0 and not jobs


def test_results_come_in_order_from_other_processes():
    found = list(workers.in_workers(lambda n: (n * n, os.getpid()), "12345", int))
    assert [(item, square) for item, (square, _) in found] == [(str(n), n * n) for n in range(1, 6)]
    assert len({pid for _, (_, pid) in found} - {os.getpid()}) == 2


def test_a_workers_error_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        list(workers.in_workers(lambda n: 1 / n, [1, 0, 2, 3], int))


def test_a_killed_worker_gets_a_message():
    with pytest.raises(TaggerError, match="--threads 1"):
        list(workers.in_workers(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(9), int))


def test_workers_end_when_their_results_are_no_longer_wanted():
    results = workers.in_workers(abs, range(9), int)
    assert next(results) == (0, 0) and multiprocessing.active_children()
    results.close()
    assert not multiprocessing.active_children()
