"""Where the gold path leaves Viterbi's, and what each scores until they meet again."""

from collections.abc import Callable, Sequence
from itertools import groupby
from math import inf
from typing import Any, NamedTuple

import numpy as np

from tagger.decoding.path_scores import Steps

DIGITS = 3


class TwoPaths(NamedTuple):
    viterbi: Steps
    gold: Steps
    names: Sequence[str]  # of their tags
    order: int  # how many earlier tags a transition depends on


def partings(
    paths: TwoPaths, words: slice, sentence: int, number: Callable[[str], int]
) -> list[dict[str, Any]]:
    """Return each run of steps on which the paths differ, in the sentence that has these `words`.

    Step j leads into word j, and the last into EOS. `sentence` is its number in the chunk.
    """
    differs = paths.viterbi.tags[words] != paths.gold.tags[words]
    # A tag also has a part in the next `order` transitions.
    affected = np.convolve(differs, np.ones(paths.order + 1, int))[: len(differs) + 1] > 0
    found = []
    for is_affected, run in groupby(range(len(affected)), affected.__getitem__):
        if is_affected:
            steps = words.start + np.array(list(run))
            parting: dict[str, Any] = {"start": int(steps[0] - words.start)}
            shared = paths.viterbi.tags[max(words.start, steps[0] - paths.order) : steps[0]]
            parting["before"] = [number(paths.names[tag]) for tag in shared]
            parting["order"] = paths.order
            into_words = steps[steps < words.stop]
            for name, path in ("viterbi", paths.viterbi), ("gold", paths.gold):
                parting[name] = {
                    "tags": [number(paths.names[tag]) for tag in path.tags[into_words]],
                    "transitions": _rounded(path.transitions[steps + sentence]),
                    "emissions": _rounded(path.emissions[into_words]),
                }
            found.append(parting)
    return found


def _rounded(scores: np.ndarray) -> list[float | None]:
    """JSON has no -inf."""
    return [round(score, DIGITS) if score > -inf else None for score in scores.tolist()]
