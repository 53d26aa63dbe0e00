"""The places at which a learned splitter may cut. What lies between two of them is a *unit*.

A unit is a character, except where training shows that characters stay together: a run of letters
in a script that has spaces, a number, or a link. That leaves a quarter of the positions in
English, and all of them in Chinese.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from tagger.text.characters import CLUSTER, GLUE, LINK, UNSPACED, Shapes, script
from tagger.text.counting import share
from tagger.text.sentences import Span, Split

# A script is read letter by letter if so many of its distinct runs, and this share, are cut.
LEAST_CUT_RUNS = 3
LEAST_CUT_SHARE = 0.1
SLIP = 0.05  # a run that is cut more seldom than this was a slip, as `dogs` for `dog's` is

_LETTERS = re.compile(r"[^\W\d_]+")
_NUMBER = re.compile(r"\d+(?:[.,:]\d+)+")


@dataclass
class Uncut:
    """How often training left each run of letters whole, and a number such as 4.50."""

    runs: Counter[str] = field(default_factory=Counter)
    numbers: int = 0

    def plus(self, sentences: Sequence[Split], scripts: Collection[str]) -> "Uncut":
        runs = _matches(_LETTERS, sentences, Shapes(scripts))
        numbers = _matches(_NUMBER, sentences, Shapes())
        return Uncut(
            runs=self.runs + Counter(run.lower() for run, places in runs if not places),
            numbers=self.numbers + sum(not places for _, places in numbers),
        )


@dataclass
class Units:
    scripts: list[str]  # whose letters are units
    runs: dict[str, list[int]]  # of other letters, in lower case, and where training cut each
    whole_numbers: bool  # or does training cut the likes of 4.50?

    @classmethod
    def learn(cls, sentences: Sequence[Split]) -> "Units":
        cuts = _cuts_in_runs(sentences, Shapes())
        scripts = [s for s, cut in _often_cut(cuts).items() if cut >= LEAST_CUT_RUNS]
        if scripts:
            cuts = _cuts_in_runs(sentences, Shapes(scripts))
        runs = {run: sorted(places) for run, places in cuts.items() if places}
        numbers = [places for _, places in _matches(_NUMBER, sentences, Shapes())]
        cut_numbers = share(lambda places: len(places) > 0, numbers)
        return cls(sorted(scripts), runs, whole_numbers=cut_numbers < LEAST_CUT_SHARE)

    def extended(self, sentences: Sequence[Split], uncut: Uncut) -> "Units":
        """Add the places at which these sentences cut, unless earlier text outvotes them.

        Only these sentences will teach what to do at a new place. So a cut needs a majority, or
        one slip would split a common word everywhere.
        """
        scripts = {*self.scripts, *self._scripts_cut_in(sentences, uncut)}
        shapes = Shapes(scripts)
        times_cut = Counter(
            run.lower() for run, places in _matches(_LETTERS, sentences, shapes) if places
        )
        runs = dict(self.runs)
        for run, places in _cuts_in_runs(sentences, shapes).items():
            if places and times_cut[run] >= uncut.runs[run]:
                runs[run] = sorted(places.union(runs.get(run, ())))
        are_cut = [bool(places) for _, places in _matches(_NUMBER, sentences, Shapes())]
        cuts_numbers = sum(are_cut) > uncut.numbers and share(bool, are_cut) >= LEAST_CUT_SHARE
        return Units(sorted(scripts), runs, whole_numbers=self.whole_numbers and not cuts_numbers)

    def _scripts_cut_in(self, sentences: Sequence[Split], uncut: Uncut) -> Iterator[str]:
        """One run is enough in a script such as Chinese, where it may be a whole sentence."""
        whole = Counter(script(run[0]) for run in uncut.runs)
        for name, cut in _often_cut(self.runs | _cuts_in_runs(sentences, Shapes())).items():
            if cut >= whole[name] and (cut >= LEAST_CUT_RUNS or name in UNSPACED):
                yield name

    @cached_property
    def _shapes(self) -> Shapes:
        return Shapes(self.scripts)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        number = f"{_NUMBER.pattern}|" if self.whole_numbers else ""
        return re.compile(rf"{LINK}|{_LETTERS.pattern}|(?:{number}\d+){GLUE}*|{CLUSTER}")

    def find(self, text: str) -> list[Span]:
        spans: list[Span] = []
        for match in self._pattern.finditer(text.translate(self._shapes)):
            start, end = span = match.span()
            if cuts := self.runs.get(text[start:end].lower()):
                spans += pairwise([start, *(start + i for i in cuts if start + i < end), end])
            else:
                spans.append(span)
        return spans


def _often_cut(cuts: Mapping[str, Collection[int]]) -> dict[str, int]:
    """Take where each run is cut. Count the cut runs of the scripts that have a share of them."""
    cut = Counter[str]()
    seen = Counter[str]()
    for run, places in cuts.items():
        seen.update({script(letter) for letter in run})
        cut.update({script(run[i]) for i in places if script(run[i]) == script(run[i - 1])})
    return {name: count for name, count in cut.items() if count >= LEAST_CUT_SHARE * seen[name]}


def _cuts_in_runs(sentences: Iterable[Split], shapes: Shapes) -> dict[str, set[int]]:
    cuts: dict[str, list[int]] = defaultdict(list)
    counts = Counter[str]()
    for run, places in _matches(_LETTERS, sentences, shapes):
        if len(lower := run.lower()) == len(run):
            cuts[lower] += places
            counts[lower] += 1
    return {
        run: {place for place in set(places) if places.count(place) >= SLIP * counts[run]}
        for run, places in cuts.items()
    }


def _matches(
    pattern: re.Pattern[str], sentences: Iterable[Split], shapes: Shapes
) -> Iterator[tuple[str, list[int]]]:
    """Yield the text of each match, and the places inside it where a word starts."""
    for sentence in sentences:
        starts = {start - sentence.start for start, _ in sentence.spans}
        for match in pattern.finditer(sentence.text.translate(shapes)):
            first, last = match.span()
            inner = starts.intersection(range(first + 1, last))
            yield sentence.text[first:last], [place - first for place in inner]
