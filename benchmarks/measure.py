"""Time functions and commands, and put the figures into the docs."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
FOLDER = tempfile.TemporaryDirectory()
# A quick job is repeated for so long. Whatever ran before may leave threads spinning for a while.
LEAST_SECONDS = 0.4

Table = Sequence[Sequence[str]]  # the first row is the heading


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """Return the median time, after a warm-up. With no `repeats`, time the one run."""
    times: list[float] = []
    while len(times) <= repeats or (repeats and sum(times) < LEAST_SECONDS):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return median(times[1:] or times)


def in_turns(jobs: Sequence[Callable[[], object]], turns: int, repeats: int = 0) -> list[float]:
    """Return each job's median time. They take turns, so a slow spell of the machine hits them all.

    With `repeats`, a turn is a warm-up and then at least so many runs.
    """
    times = [[seconds(job, repeats) for job in jobs] for _ in range(turns)]
    return [median(own) for own in zip(*times)]


class Run(NamedTuple):
    report: dict[str, Any]
    seconds: float
    megabytes: float  # at the peak


# A child's peak memory starts from its parent's, so a small process stands between.
LAUNCHER = """import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)"""


def run_command(line: str, folder: Path | str, env: Mapping[str, str] | None = None) -> Run:
    """Run tag.py in a process of its own."""
    command = [sys.executable, str(ROOT / "tag.py"), *line.split(), "--json"]
    command = [sys.executable, "-S", "-c", LAUNCHER, *command]
    environment, started = {**os.environ, **(env or {})}, time.perf_counter()
    process = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
    elapsed = time.perf_counter() - started
    if process.returncode:
        raise SystemExit(f"tag.py {line} failed:\n{process.stderr.decode()}")
    report, peak = process.stdout.splitlines()
    return Run(json.loads(report), elapsed, int(peak) / (1e6 if sys.platform == "darwin" else 1e3))


@cache
def trained(train: str, test: str, column: str, flags: str) -> tuple[Run, Path]:
    """Early stopping watches the training file, so that the scored one chooses nothing."""
    saved = Path(tempfile.mkdtemp(dir=FOLDER.name), "m.pkl")
    line = f"{test} --train {train} --dev {train} --column {column} {flags} --model {saved}"
    return run_command(f"{line} -o /dev/null", FOLDER.name), saved


def publish(page: str, name: str, table: Table) -> None:
    """Print a table, and write it under the comment with its name in a page of the docs."""
    rows = [table[0], ["---"] * len(table[0]), *table[1:]]
    text = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    print(f"{name}\n{text}", flush=True)
    path, marker = ROOT / "docs" / page, f"<!-- table: {name} -->\n"
    pattern = re.compile(re.escape(marker) + r"(\|.*\n)*")
    updated, found = pattern.subn(lambda _: marker + text, path.read_text(encoding="utf-8"))
    if not found:
        raise SystemExit(f"{path} has no line {marker}")
    path.write_text(updated, encoding="utf-8")


def run_sections(page: str, sections: Mapping[str, Callable[[], Table]]) -> None:
    """Make the tables that the command line names, or else all of them."""
    if unknown := set(sys.argv[1:]) - set(sections):
        raise SystemExit(f"no table is called {unknown.pop()}; there are: {' '.join(sections)}")
    if "TAGGER_DATA" in os.environ:  # the commands run in other folders
        os.environ["TAGGER_DATA"] = os.path.abspath(os.environ["TAGGER_DATA"])
    for name in sys.argv[1:] or sections:
        publish(page, name, sections[name]())
