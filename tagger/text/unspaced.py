"""Cut text that has no spaces into the longest words that the vocabulary knows."""

import re
from itertools import pairwise

from tagger.text.clusters import cluster_edges
from tagger.text.conventions import KATAKANA, Conventions

LONGEST_KNOWN = 8  # letters of a word that is looked for
_KATAKANA_RUN = re.compile(f"{KATAKANA}{{2,}}")


def cuts_between_known_words(text: str, conventions: Conventions) -> list[int]:
    """Where no known word starts, one letter is taken, or else a whole run of katakana."""
    edges = cluster_edges(text)
    if _KATAKANA_RUN.search(text) and not conventions.cuts_katakana:
        kept = set(edges)
        for run in _KATAKANA_RUN.finditer(text):
            kept -= set(range(run.start() + 1, run.end()))
            kept |= {run.start() + cut for cut in _cuts_in_katakana(run[0], conventions)}
        edges = sorted(kept)
    return _longest_matches(text, edges, conventions)


def _cuts_in_katakana(run: str, conventions: Conventions) -> list[int]:
    """Such a run is one borrowed word or name, unless it is wholly made of known words."""
    cuts = _longest_matches(run, cluster_edges(run), conventions)
    words = [run[start:end] for start, end in pairwise([0, *cuts])]
    return cuts if all(len(word) > 1 and word in conventions.plain for word in words) else []


def _longest_matches(text: str, edges: list[int], conventions: Conventions) -> list[int]:
    """Return where each word ends, which is always at one of the `edges`."""
    known = conventions.plain
    cuts = []
    i = 0
    while i < len(edges) - 1:
        end = min(i + LONGEST_KNOWN, len(edges) - 1)
        while end > i + 1 and text[edges[i] : edges[end]] not in known:
            end -= 1
        cuts.append(edges[end])
        i = end
    return cuts
