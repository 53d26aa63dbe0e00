"""Time functions and commands, and put the figures into the docs."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]

Table = Sequence[Sequence[str]]  # the first row is the heading


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """Return the median time, after a warm-up."""
    times = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return median(times[1:])


class Run(NamedTuple):
    report: dict[str, Any]
    seconds: float
    megabytes: float  # at the peak


def run_command(line: str, folder: Path | str, env: Mapping[str, str] | None = None) -> Run:
    """Run tag.py in a process of its own."""
    command = [sys.executable, str(ROOT / "tag.py"), *line.split(), "--json"]
    environment, started = {**os.environ, **(env or {})}, time.perf_counter()
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=out, stderr=err)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise SystemExit(f"tag.py {line} failed:\n{err.read().decode()}")
        unit = 1e6 if sys.platform == "darwin" else 1e3
        return Run(json.load(out), elapsed, usage.ru_maxrss / unit)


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
