"""The picture of the learning curves in docs/experiments.md."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from benchmarks.measure import ROOT
from tagger.reports.plots import BLUE, ORANGE


def draw_curves(
    words: Sequence[int], ours: Mapping[tuple[str, bool], Sequence[float]], peer: Sequence[float]
) -> None:
    """`ours` has the accuracies for each model's flags, with untagged text or without."""
    figure = Figure((7.5, 4.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    for (flags, raw), scores in sorted(ours.items(), reverse=True):
        colour, marker = (ORANGE, "o") if "--crf" in flags else (BLUE, "s")
        line, fill = ("-", colour) if raw else ("--", "white")
        label = f"{flags}, {'with enraw' if raw else 'no untagged text'}"
        axes.plot(words, scores, marker + line, label=label, color=colour, mfc=fill)
    axes.plot(words, peer, "^:", color="#555555", label="python-crfsuite")
    axes.set(xscale="log", xlabel="tagged words", ylabel="accuracy on endev (%)")
    axes.set_xticks(words, [f"{n:,}" for n in words])
    axes.minorticks_off()
    axes.grid(color="#eeeeee")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False, handlelength=3)
    figure.savefig(ROOT / "docs" / "untagged-text.png")
