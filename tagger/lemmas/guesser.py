"""Guess the lemma of a word that training never showed with its tag, in four steps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tagger.lemmas import ranking
from tagger.lemmas.casing import Casing
from tagger.lemmas.compounds import Compounds
from tagger.lemmas.endings import Endings
from tagger.lemmas.examples import Example, all_folded
from tagger.lemmas.fronts import Fronts
from tagger.lemmas.tags import TagHashes, TagReader

GROUPS = 8
MISTAGGED = 0.3  # the chance that an example is shown again, with a tag that a tagger might give it
MOST_LABELLED = 60_000  # examples that the weights are fitted on. The tables have them all


class Weights(NamedTuple):
    fronts: np.ndarray
    rough_endings: np.ndarray
    endings: np.ndarray
    casing: np.ndarray
    compounds: np.ndarray


class Steps(NamedTuple):
    """What each step knows of some examples, such as their edits and their lemmas."""

    fronts: Fronts
    endings: Endings
    casing: Casing
    compounds: Compounds

    @classmethod
    def of(cls, examples: Sequence[Example], reader: TagReader) -> "Steps":
        tags = reader.read([one.tag for one in examples])
        endings, casing = Endings(examples, tags), Casing(examples, tags)
        return cls(Fronts(examples), endings, casing, Compounds(examples))

    def labelled(self, examples: Sequence[Example], tags: TagHashes) -> list[ranking.Labelled]:
        """Return what each table of `Weights` is to learn from these other examples."""
        return [
            self.fronts.labelled(examples, tags),
            *self.endings.labelled(examples, tags),
            self.casing.labelled(examples, tags),
            self.compounds.labelled(examples, tags),
        ]


class Guesser:
    def __init__(self, examples: Sequence[Example], weights: Weights) -> None:
        """The examples come in rising order of their counts."""
        self._reader = _reader_for(examples)
        self._steps, self._weights = Steps.of(examples, self._reader), weights
        categories = self._reader.read([one.tag for one in examples]).category.tolist()
        self._by_tag = {(one.folded, one.tag): one.plain for one in examples}
        self._by_category = {
            (one.folded, category): one.plain for one, category in zip(examples, categories)
        }

    def guess(self, words: list[str], tag_names: list[str]) -> list[str]:
        steps, weights, tags = self._steps, self._weights, self._reader.read(tag_names)
        folded = all_folded(words)
        fronted = steps.fronts.apply(weights.fronts, folded, tags)
        lemmas = steps.endings.apply(weights.rough_endings, weights.endings, fronted, tags)
        # A word that was seen in another case, or in the same category, keeps its lemma.
        for i, (word, category) in enumerate(zip(folded, tags.category.tolist())):
            if usual := self._by_category.get((word, category)):
                lemmas[i] = self._by_tag.get((word, tag_names[i]), usual)
        cased = steps.casing.apply(weights.casing, words, lemmas, tags)
        return steps.compounds.apply(weights.compounds, lemmas, cased, tags)


def _reader_for(examples: Sequence[Example]) -> TagReader:
    return TagReader(sorted({one.tag for one in examples}))


def fit(examples: Sequence[Example]) -> Weights:
    """Learn from each word as if it were novel: its features come from the other groups' words.

    Otherwise every right lemma would be a known one, and the weights would trust that too much.
    """
    reader, rng = _reader_for(examples), np.random.default_rng(0)
    words = sorted({one.folded for one in examples})
    group_of = {word: number % GROUPS for number, word in enumerate(words)}
    shown = [*examples, *_mistagged(examples, rng)]
    shown = [shown[i] for i in np.sort(rng.permutation(len(shown))[:MOST_LABELLED])]
    by_group = []
    for number in range(GROUPS):
        steps = Steps.of([one for one in examples if group_of[one.folded] != number], reader)
        own = [one for one in shown if group_of[one.folded] == number]
        tags = reader.read([one.tag for one in own])
        by_group.append(steps.labelled(own, tags))
    return Weights(*map(ranking.fit, zip(*by_group)))


def _mistagged(examples: Sequence[Example], rng: np.random.Generator) -> list[Example]:
    """A tagger mostly errs by giving a novel word the tag of one that ends alike."""
    ordered = sorted(examples, key=lambda one: one.folded[::-1])
    others = np.arange(len(ordered)) + rng.choice([-2, -1, 1, 2], len(ordered))
    tags = [ordered[i].tag for i in others.clip(0, len(ordered) - 1)]
    is_drawn = rng.random(len(ordered)) < MISTAGGED
    return [
        one._replace(tag=tag)
        for one, tag, drawn in zip(ordered, tags, is_drawn)
        if drawn and tag != one.tag
    ]
