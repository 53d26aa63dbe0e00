"""The pictures of --plot."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tagger.errors import import_extra
from tagger.formats.output import write_bytes
from tagger.system.terminal import visible
from tagger.training.stopping import Evaluation

Target = str | BinaryIO  # a file's name, or a stream for a PNG

MAX_DAYS_DRAWN = 200
MAX_TAGS_DRAWN = 25
# In characters.
SHORT_LABEL = 16
LONG_LABEL = 44
BLUE = "#1f6fb2"
ORANGE = "#d95f02"
GREY = "#d9d9d9"


@contextmanager
def _figure(path: Target, width: float, height: float) -> Iterator[Any]:
    matplotlib = import_extra("matplotlib", "plot", "--plot")
    figures = import_extra("matplotlib.figure", "plot", "--plot")
    # A tag such as $ is not mathematics, and a script that the font lacks is not worth a warning.
    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = figures.Figure((width, height), dpi=110, layout="constrained")
        yield figure
        if not isinstance(path, str):
            figure.savefig(path, format="png")
            return
        with write_bytes(path) as file:
            figure.savefig(file, format=Path(path).name.rpartition(".")[2].lower())


def is_diary(words: list[str], tags: list[str]) -> bool:
    """Are there two tags, and words that are numbers, as in the ice cream diary?"""
    return len(tags) == 2 and all(map(str.isdecimal, words))


def draw_diary(
    path: Target, cones: list[int], curves: list[tuple[int, Any]], tags: list[str]
) -> None:
    """Draw the spreadsheet's graph: cones eaten, and p(H) at each of the given iterations."""
    hot = tags.index("H") if "H" in tags else 1
    days = np.arange(1, len(cones) + 1)
    tags = list(map(visible, tags))
    with _figure(path, 8, 3.6) as figure:
        bars = figure.subplots()
        bars.bar(days, cones, color=GREY, label="cones eaten")
        bars.set(xlabel="day", ylabel="cones eaten", ylim=(0, 1.05 * max(*cones, 1)))
        bars.locator_params(integer=True)
        lines = bars.twinx()
        for (iteration, p), colour, style in zip(reversed(curves), (ORANGE, BLUE), ("o-", ".--")):
            label = f"p({tags[hot]}), iteration {iteration}"
            lines.plot(days, p[:, hot], style, color=colour, markersize=4, label=label)
        lines.set(ylabel=f"p({tags[hot]} | all the days)", ylim=(0, 1.05))
        figure.legend(loc="outside upper center", ncols=3, frameon=False)


def draw_summary(path: str, history: list[Evaluation], errors: Counter[tuple[str, str]]) -> None:
    """Draw the learning curve of the model's latest training, and the confusion matrix."""
    with _figure(path, 12, 6) as figure:
        panels = figure.subplot_mosaic("ac;bc", width_ratios=[2, 3])
        _draw_curve(panels["a"], history, "objective", "training objective (nats per token)", BLUE)
        _draw_curve(panels["b"], history, "loss", "evaluation loss", ORANGE)
        _draw_confusions(panels["c"], errors)


def _draw_curve(axes: Any, history: list[Evaluation], field: str, name: str, colour: str) -> None:
    points = [(e.passes, getattr(e, field)) for e in history if getattr(e, field) is not None]
    axes.set(title=name if points else f"no {name}", xlabel="passes over the training files")
    axes.plot([x for x, _ in points], [y for _, y in points], "o-", color=colour, markersize=4)
    axes.ticklabel_format(useOffset=False)


def _draw_confusions(axes: Any, confusions: Counter[tuple[str, str]]) -> None:
    if not confusions:
        axes.set_title("no confusion matrix: the file has no tags")
        axes.set_axis_off()
        return
    totals: Counter[str] = Counter()
    for (gold, predicted), count in confusions.items():
        totals.update({gold: count, predicted: count})
    tags = [tag for tag, _ in totals.most_common(MAX_TAGS_DRAWN)]
    errors = np.array([[confusions[gold, predicted] for predicted in tags] for gold in tags])
    np.fill_diagonal(errors, 0)
    axes.imshow(np.sqrt(errors), cmap="Oranges", vmin=0, vmax=max(1, errors.max() ** 0.5))
    for row, column in zip(*errors.nonzero()):
        shade = "white" if errors[row, column] > errors.max() / 2 else "black"
        axes.text(column, row, errors[row, column], ha="center", va="center", size=7, color=shade)
    _label(axes, list(map(visible, tags)))
    scope = f" among the {len(tags)} commonest tags" if len(totals) > len(tags) else ""
    axes.set(title=f"errors{scope}", xlabel="predicted tag", ylabel="gold tag")


def _label(axes: Any, tags: list[str]) -> None:
    """Long tags lose their features' names, and the columns go by the numbers of the rows."""
    places = range(len(tags))
    longest = max(map(len, tags))
    if longest <= SHORT_LABEL:
        axes.set_xticks(places, tags, rotation=90 if longest > 2 else 0)
        axes.set_yticks(places, tags)
        return
    values = (re.sub(r"[\w\[\]]+=", "", tag) for tag in tags)
    cut = (tag if len(tag) <= LONG_LABEL else f"{tag[: LONG_LABEL - 1]}…" for tag in values)
    axes.set_xticks(places, [str(place + 1) for place in places], size=8)
    axes.set_yticks(places, [f"{tag}  {number}" for number, tag in enumerate(cut, 1)], size=8)
