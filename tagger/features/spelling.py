"""What a word's spelling says about it, in any language that has an alphabet.

Features come in columns, one for each template and with one string for each word. That way a whole
list of words is described with almost no Python run for each. An empty string is no feature.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress, repeat

import numpy as np

from tagger.features.word_counts import WordCounts
from tagger.inference.backends import has_kernel

Columns = dict[str, Sequence[str]]

LONGEST_SUFFIX = 5
LONGEST_PREFIX = 3
LONGEST_LENGTH = 12  # that is told from those above it
LONGEST_ENDING = 3  # that may be cut off to find a related word
SHORTEST_STEM = 3
MIN_WORDS_FOR_ARRAYS = 20  # fewer have their shapes found sooner one by one
MIN_WORDS_FOR_KERNEL = 200  # since it must first make tables of its own


class _CharacterShapes(dict[int, str]):
    def __missing__(self, code: int) -> str:
        c = chr(code)
        self[code] = "X" if c.isupper() else "x" if c.isalpha() else "9" if c.isdigit() else c
        return self[code]


_SHAPES = _CharacterShapes()
_REPEATS = re.compile("(?<=X)X+|(?<=x)x+|(?<=9)9+")


def code_points(text: str) -> np.ndarray:
    return np.frombuffer(bytearray(text, "utf-32-le", "surrogatepass"), np.uint32)


def _shape(text: str) -> str:
    codes = code_points("\n" + text.translate(_SHAPES))
    in_runs = (codes == ord("X")) | (codes == ord("x")) | (codes == ord("9"))
    repeated = in_runs[1:] & (codes[1:] == codes[:-1])
    return codes[1:][~repeated].tobytes().decode("utf-32-le", "surrogatepass")


def shapes(words: Sequence[str]) -> list[str]:
    """Return `Xx-9` for `Boeing-747`, and so on."""
    if len(words) >= MIN_WORDS_FOR_ARRAYS:
        joined = _shape("\n".join(words)).split("\n")
        if len(joined) == len(words):  # unless some word has a line break
            return joined
    return [_REPEATS.sub("", word.translate(_SHAPES)) for word in words]


def affix_columns(words: Sequence[str]) -> Columns:
    lower, shape = [word.lower() for word in words], shapes(words)
    lengths = [str(min(len(word), LONGEST_LENGTH)) for word in words]
    columns: Columns = {"shape": shape, "length": lengths}
    columns["initial+suffix"] = [s[:1] + word[-2:] for s, word in zip(shape, lower)]
    for n in range(1, LONGEST_SUFFIX + 1):
        columns[f"suffix{n}"] = [word[-n:] if len(word) >= n else "" for word in lower]
    for n in range(1, LONGEST_PREFIX + 1):
        columns[f"prefix{n}"] = [word[:n] if len(word) > n else "" for word in lower]
    return columns


def other_cases(words: Sequence[str], lower: Sequence[str]) -> list[str]:
    return [word.capitalize() if word == low else low for word, low in zip(words, lower)]


class Relatives:
    """The tags of a word's other forms: `Walks` learns from `walks`, `walk` and `walked`.

    A word is never its own relative, so a rare training word looks as a novel word will.
    """

    def __init__(self, word_counts: WordCounts) -> None:
        known = np.argsort(-word_counts.times_tagged, kind="stable")[
            : (word_counts.times_tagged > 0).sum()
        ]
        tags = word_counts.commonest_tags(known).tolist()
        self.tag = {word_counts.words[w]: str(tag) for w, tag in zip(known.tolist(), tags)}
        self.vocabulary = set(compress(word_counts.words, word_counts.occurrences.tolist()))
        # For each word in lower case, its commonest two spellings, with their first two tags.
        self.cases: dict[str, list[tuple[str, str, str]]] = {}
        for (word, tag), second in zip(self.tag.items(), _second_tags(word_counts.tagged[known])):
            spellings = self.cases.setdefault(word.lower(), [])
            if len(spellings) < 2:
                spellings.append((word, tag, second))
        # For each stem, its commonest two forms, as their ending and their tag.
        self.forms: dict[str, list[tuple[str, str]]] = {}
        for word, tag in self.tag.items():
            word = word.lower()
            for cut in range(max(SHORTEST_STEM, len(word) - LONGEST_ENDING), len(word) + 1):
                forms = self.forms.setdefault(word[:cut], [])
                if not forms or (len(forms) == 1 and forms[0][0] != word[cut:]):
                    forms.append((word[cut:], tag))

    def columns(self, words: Sequence[str]) -> Columns:
        tag, lower = self.tag.get, [word.lower() for word in words]
        columns: Columns = {
            "other case": [
                f"{w == low} {tag(other, other in self.vocabulary)}" if other != w else ""
                for w, low, other in zip(words, lower, other_cases(words, lower))
            ],
            "last part": [tag(w.rpartition("-")[2], "?") if "-" in w[1:] else "" for w in lower],
        }
        twins = [self._twin(word, low) for word, low in zip(words, lower)]
        columns["twin"], columns["twin's second"] = zip(*twins) if twins else ([], [])
        for n in range(1, LONGEST_ENDING + 1):
            columns[f"without{n}"] = [
                f"{w[-n:]} {t}" if len(w) > n + 1 and (t := tag(w[:-n])) else "" for w in lower
            ]
        siblings = [self._sibling(word) for word in lower]
        columns["sibling"] = [f"{own} {ending} {tag}" for own, ending, tag in siblings]
        columns["sibling tag"] = [f"{w[-1:]} {tag}" for w, (_, _, tag) in zip(lower, siblings)]
        return columns

    def _twin(self, word: str, lower: str) -> tuple[str, str]:
        """Return the first two tags of the commonest word that differs from this only in case."""
        for spelling, first, second in self.cases.get(lower, ()):
            if spelling != word:
                return first, second
        return "", ""

    def _sibling(self, word: str) -> tuple[str, str, str]:
        """Find another word with the longest stem in common. Return both endings, and its tag."""
        for cut in range(len(word), max(SHORTEST_STEM, len(word) - LONGEST_ENDING) - 1, -1):
            for ending, tag in self.forms.get(word[:cut], ()):
                if ending != word[cut:]:
                    return word[cut:], ending, tag
        return "", "", ""


def _second_tags(counts: np.ndarray) -> list[str]:
    """Return each row's second commonest tag, or a dash if it has only one."""
    others = counts.copy()
    others[np.arange(len(counts)), counts.argmax(1)] = 0
    return np.where(others.any(1), others.argmax(1).astype(str), "-").tolist()


class FeatureIndex:
    """Numbers features from 1, in a way that can grow and be saved. 0 is any other feature."""

    def __init__(self, names: list[str]) -> None:
        self.names = names  # each is a template, a colon and a value
        self.numbers: dict[str, dict[str, int]] = {}
        for number, name in enumerate(names, 1):
            template, _, value = name.partition(":")
            self.numbers.setdefault(template, {})[value] = number

    def __len__(self) -> int:
        return len(self.names) + 1

    def add(self, columns: Columns, min_words: int = 1) -> None:
        for template, column in columns.items():
            numbers = self.numbers.setdefault(template, {})
            for value, count in Counter(column).items():
                if value and count >= min_words and value not in numbers:
                    self.names.append(f"{template}:{value}")
                    numbers[value] = len(self.names)

    def look_up(self, columns: Columns) -> np.ndarray:
        """Return the features' numbers, with shape (words, templates)."""
        found: list[int] = []
        for template, column in columns.items():
            found += map(self.numbers.get(template, {}).get, column, repeat(0))
        return np.array(found, np.int64).reshape(len(columns), -1).T.copy()


class Speller:
    """Describes words by their features, and numbers those once the index is complete."""

    def __init__(
        self,
        index: FeatureIndex,
        relatives: Relatives | None,
        *,
        identity: bool = False,
        affixes: bool = True,
        bias: bool = False,
    ) -> None:
        """With `identity`, the first two features are the word itself and its lower case."""
        self.index, self.relatives = index, relatives
        self.identity, self.affixes, self.bias = identity, affixes, bias
        self.templates = list(self.describe([]))
        self.compiled: tuple[np.ndarray, ...] | None = None  # the kernel keeps its tables here

    def describe(self, words: Sequence[str]) -> Columns:
        columns: Columns = {}
        if self.identity:
            columns |= {"word": words, "lower": [word.lower() for word in words]}
        if self.affixes:
            columns |= affix_columns(words)
        if self.bias:
            columns["bias"] = ["1"] * len(words)
        if self.relatives:
            columns |= self.relatives.columns(words)
        return columns

    def __call__(self, words: Sequence[str]) -> np.ndarray:
        return look_up(self, words)


def _suits_kernel(speller: Speller, words: Sequence[str]) -> bool:
    """The kernel knows only the features of this file, and not those of a subclass."""
    return type(speller) is Speller and len(words) >= MIN_WORDS_FOR_KERNEL


@has_kernel("tagger.features.spelling_kernel", "look_up", only_if=_suits_kernel)
def look_up(speller: Speller, words: Sequence[str]) -> np.ndarray:
    return speller.index.look_up(speller.describe(words))
