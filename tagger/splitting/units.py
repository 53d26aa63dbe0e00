"""The places at which a learned splitter may cut. What lies between two of them is a *unit*.

A unit is a character, except where training shows that characters stay together: a run of letters
in a script that has spaces, a run of digits, or a link. That leaves a quarter of the positions in
English, and all of them in Chinese.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from tagger.splitting.characters import CLUSTER, GLUE, LINK, Shapes, script
from tagger.splitting.sentences import Span, Split

# A script is read letter by letter if so many of its distinct runs, and this share, are cut.
LEAST_CUT_RUNS, LEAST_CUT_SHARE = 3, 0.1

_LETTERS = re.compile(r"[^\W\d_]+")
_UNIT = re.compile(rf"{LINK}|{_LETTERS.pattern}|\d+{GLUE}*|{CLUSTER}")


@dataclass
class Units:
    scripts: list[str]  # whose letters are units
    runs: dict[str, list[int]]  # of other letters, in lower case, and where training cut each

    @classmethod
    def learn(cls, sentences: Sequence[Split]) -> "Units":
        cuts = _cuts_in_runs(sentences, Shapes())
        cut, seen = Counter[str](), Counter[str]()
        for run, places in cuts.items():
            seen.update({script(letter) for letter in run})
            cut.update({script(run[i]) for i in places if script(run[i]) == script(run[i - 1])})
        scripts = [s for s in cut if cut[s] >= max(LEAST_CUT_RUNS, LEAST_CUT_SHARE * seen[s])]
        cuts = _cuts_in_runs(sentences, Shapes(scripts)) if scripts else cuts
        return cls(sorted(scripts), {run: sorted(places) for run, places in cuts.items() if places})

    @cached_property
    def _shapes(self) -> Shapes:
        return Shapes(self.scripts)

    def find(self, text: str) -> list[Span]:
        spans = []
        for match in _UNIT.finditer(text.translate(self._shapes)):
            start, end = span = match.span()
            if cuts := self.runs.get(text[start:end].lower()):
                spans += pairwise([start, *(start + i for i in cuts if start + i < end), end])
            else:
                spans.append(span)
        return spans


def _cuts_in_runs(sentences: Iterable[Split], shapes: Shapes) -> dict[str, set[int]]:
    cuts = defaultdict(set)
    for sentence in sentences:
        starts = {start - sentence.start for start, _ in sentence.spans}
        for match in _LETTERS.finditer(sentence.text.translate(shapes)):
            first, last = match.span()
            if len(run := sentence.text[first:last].lower()) == last - first:
                inner = starts.intersection(range(first + 1, last))
                cuts[run].update(place - first for place in inner)
    return cuts
