"""Rerun the figures of docs/own-model.md: each example beside the model that it extends."""

import tempfile
from pathlib import Path

from tagger.model import Model
from benchmarks.measure import ROOT, Table, run_command, run_sections
from tagger.workflows.building import class_named

# Each file and class, and the flags of the model that it extends.
EXAMPLES = [
    ("tag_dictionary.py", "DictHMM", "--lexicon words-gs-50.txt"),
    ("spelling_features.py", "SpellingCRF", "--crf --rnn_dim 0"),
    ("sparse_transitions.py", "SparseHMM", ""),
]
LIKELY = 0.01


def examples() -> Table:
    rows = [["class", "flags", "accuracy", "known", "novel", f"transitions above {LIKELY}"]]
    for file, name, flags in EXAMPLES:
        for model_class in None, f"{ROOT / 'examples' / file}:{name}":
            with tempfile.TemporaryDirectory() as folder:
                line = f"endev --train ensup10k -m m.pkl {flags}"
                if model_class:
                    line += f" --model-class {model_class}"
                accuracy = run_command(line, folder).report["accuracy"]
                opener = class_named(model_class) if model_class else Model
                model = opener.load(Path(folder, "m.pkl"))
            figures = [f"{accuracy[words]:.2f}" for words in ("all", "known", "novel")]
            likely = "-" if model.conditional else str(int((model.A > LIKELY).sum()))
            rows.append(
                [f"`{type(model).__name__}`", f"`{flags}`" if flags else "none", *figures, likely]
            )
    return rows


if __name__ == "__main__":
    run_sections("own-model.md", {"examples": examples})
