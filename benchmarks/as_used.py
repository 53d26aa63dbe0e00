"""Speed as users meet it: a whole process on a large file, and one sentence at a time."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import peers
from benchmarks.measure import FOLDER, ROOT, Table, in_turns, run_command, run_sections, trained
from tagger import Tagger
from tagger.storage.bundled import ENGLISH, MODELS

COPIES = 100  # of enraw, which make 9.6 million words


def _model(flags: str) -> Path:
    return trained("ensup", "endev", "xpos", flags)[1]


def processes() -> Table:
    """Each side starts Python, opens its model, reads the file, tags it and writes the tags."""
    sentences, sup = peers.read("enraw"), peers.read("ensup")
    large, output = Path(FOLDER.name, "large"), Path(FOLDER.name, "large.output")
    large.write_text("".join(" ".join(s.words) + "\n" for s in sentences) * COPIES)
    saved = {name: Path(FOLDER.name, name) for name in ("tnt", "crfsuite")}
    saved["tnt"].write_bytes(pickle.dumps(peers.tnt_model(sup)))
    peers.save_crfsuite(sup, saved["crfsuite"])

    rows = [["model", "seconds", "peer", "its seconds", "times as fast"]]
    for flags, peer, name in (
        ("--awesome", "tnt", "NLTK TnT"),
        ("--crf --awesome", "crfsuite", "python-crfsuite"),
    ):
        ours = partial(run_command, f"{large} -m {_model(flags)} -o {output}", FOLDER.name)
        script = [sys.executable, "-m", "benchmarks.peer_command", peer, saved[peer], large, output]
        theirs = partial(subprocess.run, script, cwd=ROOT, check=True)
        own, other = in_turns([ours, theirs], turns=3)
        rows.append([f"`{flags}`", f"{own:.1f}", name, f"{other:.1f}", f"{other / own:.1f}"])
    return rows


def service() -> Table:
    """Time one call for each sentence of endev."""
    dev = peers.read("endev")

    def one_by_one(tag: Callable[[list[str]], object]) -> None:
        for sentence in dev:
            tag(sentence.words)

    perceptron = peers.train_perceptron(peers.read("ensup"))
    theirs = partial(one_by_one, lambda words: perceptron([words]))
    models = {"the plain HMM": _model("")}
    models |= {f"`{flags}`": _model(flags) for flags in ("--awesome", "--crf --awesome")}
    models["`english`"] = MODELS[ENGLISH]
    rows = [["model", "milliseconds", "NLTK's perceptron", "times as fast"]]
    for name, path in models.items():
        ours = partial(one_by_one, Tagger.load(path).tag)
        own, other = (1e3 * time / len(dev) for time in in_turns([ours, theirs], 5, repeats=1))
        rows.append([name, f"{own:.2f}", f"{other:.2f}", f"{other / own:.1f}"])
    return rows


if __name__ == "__main__":
    run_sections("performance.md", {"processes": processes, "service": service})
