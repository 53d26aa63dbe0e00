"""How time and memory grow with the text, the longest sentence and the tag set."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import torch

import trellis
from benchmarks.measure import Table, run_command, run_sections, seconds
from tagger.formats.find import find_data
from tagger.inference import kernels
from tagger.inference.lattice import Lattice
from tagger.words.batch import offsets_of

PLAIN = {"TAGGER_KERNELS": "off"}
MODELS = {"HMM": "", "`--awesome`": "--awesome", "`--crf --awesome`": "--crf --awesome"}


def tagging() -> Table:
    raw = find_data("enraw").read_text(encoding="utf-8")
    long = " ".join((raw * 2).split()[:100_000]) + "\n"
    texts = {"1×": raw, "10×": raw * 10, "100×": raw * 100, "1× and a long sentence": raw + long}
    rows = [["model", *texts]]
    with tempfile.TemporaryDirectory() as folder:
        for name, flags in [*MODELS.items(), ("HMM, plain PyTorch", "")]:
            env = PLAIN if "plain" in name else None
            run_command(f"endev --train ensup {flags} --iterations 1 --save_path m.pkl", folder)
            rows.append([name])
            for text in texts.values():
                Path(folder, "text").write_text(text, encoding="utf-8")
                run = run_command("text --model m.pkl -o /dev/null", folder, env)
                per_word = 1e6 * run.report["seconds"] / run.report["tokens"]["all"]
                rows[-1].append(f"{per_word:.1f} µs, {run.megabytes:,.0f} MB")
    return rows


def learning() -> Table:
    rows = [["model", "1×", "10×"]]
    with tempfile.TemporaryDirectory() as folder:
        for name, flags in MODELS.items():
            rows.append([name])
            for times in 1, 10:
                for part in "sup", "raw":
                    Path(folder, part).write_bytes(find_data(f"en{part}").read_bytes() * times)
                run = run_command(f"endev --train sup raw {flags} --iterations 1", folder)
                rows[-1].append(f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB")
    return rows


def tags() -> Table:
    rows = [["tags", "Viterbi", "forward-backward", "Viterbi, plain", "forward-backward, plain"]]
    for k, sentences in (24, 2000), (65, 400), (500, 20):
        emissions, moves = torch.randn(25 * sentences, k).double(), torch.randn(1, k + 1, k + 1)
        lattice = Lattice(emissions, moves.double(), offsets_of(np.full(sentences, 25)))
        rows.append([str(k)])
        for compiled in True, False:
            for job in trellis.viterbi, trellis.expected_counts:
                with kernels.pinned(compiled):
                    elapsed = seconds(partial(job, lattice), 3)
                rows[-1].append(f"{1e9 * elapsed / len(emissions) / k**2:.2f}")
    return rows


if __name__ == "__main__":
    run_sections("performance.md", {f.__name__: f for f in (tagging, learning, tags)})
