"""Rerun the figures of docs/checking-a-corpus.md: how many planted errors --suspects finds."""

import random
import tempfile
from pathlib import Path
from statistics import mean

from benchmarks.measure import Table, run_command, run_sections
from tagger.formats.find import find_data

PLANTED, SUSPECTS, SEEDS = 40, 60, 10


def plant_errors(
    name: str, path: Path, count: int, seed: int, by_frequency: bool = False
) -> set[tuple[int, int]]:
    """Copy a file of word/tag with some tags changed, and return their lines and positions."""
    draw = random.Random(seed)
    lines = [line.split() for line in find_data(name).read_text(encoding="utf-8").splitlines()]
    tags = [token.rsplit("/", 1)[1] for line in lines for token in line]
    if not by_frequency:
        tags = sorted(set(tags))
    planted = draw.sample([(i, j) for i, line in enumerate(lines) for j in range(len(line))], count)
    for i, j in planted:
        word, old = lines[i][j].rsplit("/", 1)
        lines[i][j] = f"{word}/{draw.choice([tag for tag in tags if tag != old])}"
    path.write_text("".join(" ".join(line) + "\n" for line in lines), encoding="utf-8")
    return {(i + 1, j + 1) for i, j in planted}


def found(flags: str, seed: int, by_frequency: bool) -> int:
    with tempfile.TemporaryDirectory() as folder:
        planted = plant_errors("ensup25k", Path(folder, "planted"), PLANTED, seed, by_frequency)
        report = run_command(f"--train planted --suspects {SUSPECTS} {flags}", folder).report
    return len(planted & {(one["line"], one["position"]) for one in report["suspects"]})


def planted() -> Table:
    rows = [["flags", "any other tag", "a tag drawn by its frequency"]]
    for flags in "", "--awesome":
        rows.append([f"`{flags}`" if flags else "none"])
        for by_frequency in False, True:
            counts = [found(flags, seed, by_frequency) for seed in range(SEEDS)]
            rows[-1].append(f"{mean(counts):.1f} ({min(counts)} to {max(counts)})")
    return rows


if __name__ == "__main__":
    run_sections("checking-a-corpus.md", {"planted": planted})
