"""What people call their columns. Case, spaces and punctuation in a name count for nothing."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from tagger.text.characters import composed

MAX_COLUMNS = 200
# In each list, an earlier pattern is preferred.
TOKENS = ["tokens?", "words?", "forms?|wordforms?|toks?|tokentext|chars?|characters?"]
WORDS = [*TOKENS, "text|orth"]
SURE_TAGS = [
    "(gold|true)?(tag|label)s?",
    "(ner?|entity|entities|bio|iob2?|slots?)(tags?|labels?|types?|ids?)?",
    "upos(tags?)?",
    "x?pos(tags?)?|partofspeech",
]
TAGS = [*SURE_TAGS, ".*(tag|label)s?|chunks?|class|target|gold"]
SENTENCES = ["(sentence|sent|s)(id|idx|index|no|nr|num|number)|sentence|sent"]
IDENTIFIERS = [
    "(doc|document|file|text|tweet|post|token|tok|word|row)?(ids?|idx|index)",
    *SENTENCES,
]
LEMMAS = ["lemma(s|ta)?"]
OTHERS = [*LEMMAS, "heads?|deprels?|feats|misc|notes?|remarks?|comments?|confidence", *IDENTIFIERS]


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", composed(name)).casefold()


def matches(patterns: Sequence[str], name: str) -> bool:
    return bool(re.fullmatch("|".join(patterns), plain(name)))


def best(patterns: Sequence[str], names: Sequence[str], among: Iterable[int]) -> int | None:
    """Return the number of the column whose name fits the earliest pattern."""
    named = [i for i in among if i < len(names)]
    for pattern in patterns:
        for column in named:
            if matches([pattern], names[column]):
                return column
    return None


def best_name(patterns: Sequence[str], names: Sequence[str]) -> str | None:
    column = best(patterns, names, range(len(names)))
    return None if column is None else names[column]


@lru_cache(maxsize=4096)
def is_usual(name: str) -> bool:
    return matches([*WORDS, *TAGS, *OTHERS], name)


def is_header(cells: Sequence[str]) -> bool:
    """Two cells must name different things. The row `words word NNS` is no header."""
    if len(cells) > MAX_COLUMNS or any(cell == "_" or cell.isdigit() for cell in cells[:3]):
        return False
    kinds = [WORDS, SENTENCES, *([pattern] for pattern in TAGS), OTHERS]
    found = set()
    for cell in cells:
        for number, patterns in enumerate(kinds):
            if matches(patterns, cell):
                found.add(number)
                break
    return len(found) > 1
