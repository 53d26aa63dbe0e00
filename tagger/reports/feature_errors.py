"""Which features of morphological tags go wrong, such as the Case of NOUN¦Case=Nom|Number=Sing."""

import re
from collections import Counter, defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

from tagger.reports.confusions import Confusions
from tagger.reports.examples import Examples
from tagger.settings import JOINT

ABSENT = "_"  # the value of a feature that a tag lacks
_FEATURE = re.compile(f"([^|{JOINT}=]+)=([^|{JOINT}]+)")


class _Mistake(NamedTuple):
    feature: str
    gold: str
    predicted: str


@lru_cache(maxsize=8192)
def features_in(tag: str) -> dict[str, str]:
    return dict(_FEATURE.findall(tag))


def feature_errors(confusions: Confusions) -> list[dict[str, Any]] | None:
    """Count the words on which each feature is wrong, and each pair of values. The worst is first.

    Return None if no gold tag has features.
    """
    support = Counter[str]()
    counts = Counter[_Mistake]()
    words: defaultdict[_Mistake, Examples] = defaultdict(Examples)
    for (gold, found), count in sorted(confusions.counts.items()):
        support.update(dict.fromkeys(features_in(gold), count))
        for mistake in _mistakes(features_in(gold), features_in(found)):
            counts[mistake] += count
            words[mistake].update(confusions.words[gold, found])
    if not support:
        return None
    totals = Counter[str]()
    pairs = defaultdict(list)
    for mistake, count in counts.most_common():
        totals[mistake.feature] += count
        examples = words[mistake].commonest()
        pair = {"gold": mistake.gold, "predicted": mistake.predicted}
        pairs[mistake.feature].append(pair | {"count": count, "words": examples})
    return [
        {"feature": feature, "count": count, "support": support[feature], "pairs": pairs[feature]}
        for feature, count in totals.most_common()
    ]


def _mistakes(gold: dict[str, str], found: dict[str, str]) -> list[_Mistake]:
    both = (
        _Mistake(name, gold.get(name, ABSENT), found.get(name, ABSENT)) for name in gold | found
    )
    return [one for one in both if one.gold != one.predicted]
