"""Step 3: give the lemma its capitals. To pick no option is to leave it in lower case."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from tagger.lemmas.examples import Example
from tagger.lemmas.hashing import HashCounts, Strings, feature, together
from tagger.lemmas.ranking import NONE, Labelled, Options, best
from tagger.lemmas.tags import TagHashes

WAYS = AS_WORD, CAPITALISED, UPPER, AS_KNOWN = range(4)
SHAPES = LOWER, TITLE, ALL_CAPITALS, MIXED = 1, 2, 4, 8  # bits, as a lemma may have several


def _shape(text: str) -> int:
    if text == text.lower():
        return LOWER
    if text[1:] == text[1:].lower():
        return TITLE
    return ALL_CAPITALS if text.isupper() else MIXED


class Casing:
    def __init__(self, examples: Sequence[Example], tags: TagHashes) -> None:
        self._shapes: dict[str, int] = defaultdict(int)  # that each lemma has had
        self._spellings: dict[str, str] = {}  # its commonest with any capital
        for (plain, cased), _ in Counter((one.plain, one.cased) for one in examples).most_common():
            self._shapes[plain] |= _shape(cased)
            if cased != plain:
                self._spellings.setdefault(plain, cased)
        gains_capital = [one.word == one.folded and one.cased != one.plain for one in examples]
        self._gaining_categories = HashCounts(tags.category[np.array(gains_capital, bool)])

    def apply(
        self, weights: np.ndarray, words: list[str], lemmas: list[str], tags: TagHashes
    ) -> list[str]:
        # Most words have no capital, and training gave none to a lemma of such a word and tag.
        is_lower = np.fromiter(map(str.islower, words), bool, len(words))
        asked = np.flatnonzero(
            ~is_lower | (self._gaining_categories.of(tags.category) > 0)
        ).tolist()
        own_words, own_lemmas = [words[i] for i in asked], [lemmas[i] for i in asked]
        chosen = best(weights, self._options(own_words, own_lemmas, tags.select(asked)))
        cased = list(lemmas)
        for i, option in zip(asked, chosen.tolist()):
            if option != NONE:
                cased[i] = self._spelled(words[i], lemmas[i], option % len(WAYS))
        return cased

    def labelled(self, examples: Sequence[Example], tags: TagHashes) -> Labelled:
        is_right = [
            one.cased != one.plain and self._spelled(one.word, one.plain, way) == one.cased
            for one in examples
            for way in WAYS
        ]
        words, lemmas = [one.word for one in examples], [one.plain for one in examples]
        return Labelled(self._options(words, lemmas, tags), np.array(is_right, bool))

    def _spelled(self, word: str, lemma: str, way: int) -> str:
        if way == AS_WORD:
            shared = (own if own.lower()[0] == new else new for own, new in zip(word, lemma))
            return "".join(shared) + lemma[len(word) :]
        if way == AS_KNOWN and lemma in self._spellings:
            return self._spellings[lemma]
        return lemma.upper() if way == UPPER else lemma[0].upper() + lemma[1:]

    def _options(self, words: list[str], lemmas: list[str], tags: TagHashes) -> Options:
        shape = np.fromiter(map(_shape, words), np.uint64, len(words))
        known = np.array([self._shapes.get(lemma, 0) for lemma in lemmas], np.uint64)
        text = Strings(lemmas)
        length = np.minimum(text.lengths, 7).astype(np.uint64)
        contexts = np.vstack(
            [
                shape,
                tags.whole,
                tags.category,
                known,
                together(known, tags.category),
                together(length, tags.category),
                text.endings([2, 3, 4]),
            ]
        )
        return Options.for_labels([feature(contexts, shape)], len(WAYS))
