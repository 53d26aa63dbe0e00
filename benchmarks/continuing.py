"""Rerun the figures of docs/continuing.md: add sentences to a saved model, and score it again."""

import re
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measure import Table, run_command, run_sections
from tagger.formats.find import find_data

ADDED = 1, 10, 1_000
ROUNDS, EACH = 10, 10
SLOVAK_TEST = 500  # sentences


class Split(NamedTuple):
    name: str
    training: list[str]  # each sentence as its file has it
    test: list[str]
    flags: str = ""


def _lines(name: str) -> list[str]:
    return find_data(name).read_text(encoding="utf-8").splitlines(keepends=True)


def _blocks(name: str) -> list[str]:
    blocks = re.split(r"\n[ \t]*\n", find_data(name).read_text(encoding="utf-8"))
    return [block.strip("\n") + "\n\n" for block in blocks if block.strip()]


def _splits() -> list[Split]:
    slovak = _blocks("sk_snk-ud-dev.conllu") + _blocks("sk_snk-ud-test.conllu")
    return [
        Split("English", _lines("ensup"), _lines("endev")),
        Split("Slovak", slovak[:-SLOVAK_TEST], slovak[-SLOVAK_TEST:], "--column xpos"),
        Split("WNUT-17 (F1)", _blocks("wnut17train.conll"), _blocks("emerging.dev.conll")),
    ]


def _rows(split: Split, kind: str) -> Table:
    first, rest = split.training[: -max(ADDED)], split.training[-max(ADDED) :]
    rounds = [rest[i : i + EACH] for i in range(0, ROUNDS * EACH, EACH)]
    additions = [*([rest[:size]] for size in ADDED), rounds]
    # The awesome CRF would train a second model if it were asked for confidences.
    flags = f"{split.flags} --threads 1 {'--confidence' if kind == 'HMM' else '--crf'} --awesome"

    with tempfile.TemporaryDirectory() as folder:

        def train(model: str, *texts: list[str]) -> dict[str, Any]:
            names = [f"text{number}" for number in range(len(texts))]
            for name, text in zip(["test", *names], [split.test, *texts]):
                Path(folder, name).write_text("".join(text), encoding="utf-8")
            line = f"test --train {' '.join(names)} --dev text0 {flags} --model {model}"
            return run_command(line, folder).report

        before = train("first.pkl", first)
        continued, at_once = [before], [before]
        for number, texts in enumerate(additions):
            shutil.copy(Path(folder, "first.pkl"), Path(folder, "more.pkl"))
            reports = [train("more.pkl", text) for text in texts]
            continued.append(reports[-1])
            at_once.append(train(f"all{number}.pkl", first, *texts))

    rows = [
        [split.name, f"{kind}, continued", *map(_score, continued)],
        [split.name, f"{kind}, all at once", *map(_score, at_once)],
    ]
    if kind == "HMM":
        errors = [f"{report['calibration']['error']:.2f}" for report in continued]
        rows.append([split.name, "calibration error of the continued HMM", *errors])
    return rows


def _score(report: dict[str, Any]) -> str:
    score = report["entities"]["f1"] if "entities" in report else report["accuracy"]["all"]
    return f"{score:.2f}"


def adding() -> Table:
    heading = ["corpus", "model", "before", *(f"+{size:,}" for size in ADDED)]
    heading.append(f"{ROUNDS} rounds of +{EACH}")
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(_rows, split, kind) for split in _splits() for kind in ("HMM", "CRF")]
        return [heading, *(row for job in jobs for row in job.result())]


if __name__ == "__main__":
    run_sections("continuing.md", {"adding": adding})
