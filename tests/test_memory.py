"""What cannot fit or finish is refused at once, and what is let through does fit."""

import subprocess
import sys
from pathlib import Path

import pytest
import torch
from kinds import ROOT

from benchmarks.invented import invent
from benchmarks.measure import run_command
from model import Model
from tagger.inference import backends
from tagger.scorers import memory
from tagger.system import limits

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
MANY = "many --train many --column upos,feats"


@pytest.mark.parametrize(
    ("flags", "cause", "remedy"),
    [
        ("--order 2", "too many to write out", "with --awesome"),
        ("--crf --rnn_dim 0 --order 2", "too many to write out", "--order 1"),
        ("--awesome --ablate dictionary", "too many to write out", "none of --tag-dim, --ablate"),
        ("--crf", "for hours", "--crf --awesome"),
    ],
)
def test_what_would_take_hours_is_refused(flags, cause, remedy, refusal):
    Path("many").write_text(invent(900, 3000))
    assert cause in (message := refusal(f"{MANY} {flags}")) and remedy in message


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"memory.max": "700"}, 700),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "500", "c/memory.max": "1"}, 500),
        ("5:cpu:/x\n4:memory:/job\n0::/", {"memory/job/memory.limit_in_bytes": "300"}, 300),
        ("4:memory:/not/mounted/here", {"memory/memory.limit_in_bytes": "200"}, 200),
        ("", {"memory.max": "100"}, 100),
    ],
)
def test_a_containers_limit_is_found(own, files, expected, monkeypatch):
    for name, text in {"own": own, **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    monkeypatch.setattr(limits, "CGROUPS", Path.cwd())
    monkeypatch.setattr(limits, "OWN_CGROUPS", Path("own"))
    assert limits.machine_bytes() == expected


@pytest.mark.without_extras
def test_a_small_container_refuses_the_plain_hmm_but_no_homework(monkeypatch, refusal, command):
    Path("many").write_text(invent(900, 3000))
    Path("memory.max").write_text("550000000\n")
    monkeypatch.setattr(limits, "CGROUPS", Path.cwd())
    assert "may have only 0.6 GB; train a new model with --awesome" in refusal(MANY)
    assert command("demodev --train demosup --crf --max_steps 1").status == 0


def test_limit_on_tags(refusal, command):
    Path("words").write_text(" ".join(f"w/T{i}" for i in range(2001)))
    assert "limit is 2,000; are the columns swapped?" in refusal("words --train words")
    Path("many").write_text(" ".join(f"w/Case={i}" for i in range(5001)))
    assert "limit is 5,000; tag fewer columns" in refusal("many --train many")


def test_a_failed_allocation_is_one_line(monkeypatch, refusal):
    monkeypatch.setattr(
        "tagger.model.Model.train", lambda *_, **__: torch.empty(1 << 60, dtype=torch.int8)
    )
    assert "out of memory" in refusal("icdev --train icsup")


@linux_only
@pytest.mark.without_extras
def test_under_ulimit_the_plain_hmm_is_refused_and_the_awesome_one_runs():
    Path("many").write_text(invent(700, 5000))
    Path("dev").write_text(invent(700, 100, seed=1))

    def run(flags):
        line = f"'{sys.executable}' '{ROOT / 'tag.py'}' dev{MANY[4:]} --threads 1 {flags}"
        return subprocess.run(
            f"ulimit -v 1400000; {line}", shell=True, capture_output=True, text=True
        )

    plain, awesome = run(""), run("--awesome")
    assert plain.returncode == 1 and "with --awesome" in plain.stderr.splitlines()[-1]
    assert awesome.returncode == 0, awesome.stderr


@linux_only
@pytest.mark.parametrize("flags", ["", "--crf --awesome --iterations 1"])
@pytest.mark.without_extras
def test_the_estimate_is_above_the_peak_and_near_it(flags):
    Path("many").write_text(invent(900, 3000))
    Path("dev").write_text(invent(900, 100, seed=1))
    peak = run_command(f"dev{MANY[4:]} --threads 1 -m m.pkl {flags}", ".").megabytes * 1e6
    # Without the kernels, it also allows for a gradient through the trellis, which counting lacks.
    room = 1.8 if flags or backends.can_compile() else 2.8
    assert peak < memory.estimate(Model.load("m.pkl").config, 3000, 14) < room * peak
