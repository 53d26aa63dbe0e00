"""How time and memory grow with the text, the longest sentence and the tag set."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch

import trellis
from benchmarks.measure import Run, Table, in_turns, run_command, run_sections, seconds
from tagger.batch import offsets_of
from tagger.formats.find import find_data
from tagger.inference import backends
from tagger.inference.lattice import Lattice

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
            if flags:
                flags += " --ablate self-training"
            for times in 1, 10:
                for part in "sup", "raw":
                    Path(folder, part).write_bytes(find_data(f"en{part}").read_bytes() * times)
                run = run_command(f"endev --train sup raw {flags} --iterations 1", folder)
                rows[-1].append(f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB")
    return rows


def untagged() -> Table:
    """Whole commands with default settings, and then the saved models on endev repeated."""
    rows = [["run", "no untagged text", "`enraw`", "10× `enraw`", "tagging with it, to without"]]
    lines = ["ensup10k -a", "ensup10k --crf -a", "ensup --crf -a"]
    with tempfile.TemporaryDirectory() as folder:
        for name, source in ("much", "enraw"), ("text", "endev"):
            Path(folder, name).write_bytes(find_data(source).read_bytes() * 10)

        def job(line: str) -> Callable[[], Run]:
            return partial(run_command, f"{line} -o /dev/null", folder)

        job("endev -t ensup4k enraw --crf -a")()  # fills the kernel cache
        for line in lines:
            files = {"0": "", "1": "enraw", "10": "much"}.items()
            jobs = [job(f"endev -t {raw} {line} --save_path {name}") for name, raw in files]
            without, once, tenfold = in_turns(jobs, 1)
            cells = [f"{without:.1f} s", _beside(once, without), _beside(tenfold, once)]
            turns = [[job(f"text -m {m}")().report["seconds"] for m in "01"] for _ in range(3)]
            before, after = np.median(turns, 0)
            rows.append([f"`{line}`", *cells, f"{after / before:.2f}"])
        jobs = [job(f"endev -t {raw} --states 24") for raw in ("enraw", "much")]
        once, tenfold = in_turns(jobs, 1)
    return [*rows, ["`--states 24`", "", f"{once:.1f} s", _beside(tenfold, once), ""]]


def _beside(time: float, other: float) -> str:
    return f"{time:.1f} s ({time / other:.1f}×)"


def tags() -> Table:
    rows = [["tags", "Viterbi", "forward-backward", "Viterbi, plain", "forward-backward, plain"]]
    for k, sentences in (24, 2000), (65, 400), (500, 20):
        emissions, moves = torch.randn(25 * sentences, k).double(), torch.randn(1, k + 1, k + 1)
        lattice = Lattice(emissions, moves.double(), offsets_of(np.full(sentences, 25)))
        rows.append([str(k)])
        for backend in "compiled", "plain":
            for job in trellis.viterbi, trellis.expected_counts:
                with backends.requested(backend):
                    elapsed = seconds(partial(job, lattice), 3)
                rows[-1].append(f"{1e9 * elapsed / len(emissions) / k**2:.2f}")
    return rows


if __name__ == "__main__":
    run_sections("performance.md", {f.__name__: f for f in (tagging, learning, untagged, tags)})
