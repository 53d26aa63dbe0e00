"""Turn sentences whose words and spacing are known into labelled units, for a splitter to learn."""

from collections.abc import Sequence, Set
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np

from tagger.text.features import Described, describe, in_lower_case
from tagger.text.sentences import INSIDE, PART, SENTENCE, TOKEN, Span, Split
from tagger.text.units import Units

STRAY_SPACES = 0.5  # in a sentence of unspaced text


class _Example(NamedTuple):
    text: str
    units: list[Span]
    labels: list[int]
    space_after: bool


class Examples:
    def __init__(
        self, sentences: Sequence[Split], units: Units, lower_case: Set[str] = frozenset()
    ) -> None:
        """`lower_case` is what earlier text had in lower case."""
        self.examples = [_example(sentence, units) for sentence in sentences]
        self.lower_case = in_lower_case(e.text[a:b] for e in self.examples for a, b in e.units)
        self.lower_case |= lower_case
        firsts = [i for i, sentence in enumerate(sentences) if sentence.opens_paragraph or not i]
        self.paragraphs = list(pairwise([*firsts, len(sentences)]))
        spaces = sum(sentence.text.count(" ") for sentence in sentences)
        self.unspaced = 4 * spaces < sum(len(sentence.forms) - 1 for sentence in sentences)

    def draw(self, rng: Random, shuffled: bool) -> tuple[Described, np.ndarray]:
        """Join the sentences into paragraphs. Return their units, and a label for each."""
        examples = rng.sample(self.examples, len(self.examples)) if shuffled else self.examples
        if self.unspaced:
            examples = [_respaced(example, rng) for example in examples]
        texts = []
        units = []
        for first, last in self.paragraphs:
            parts = []
            spans: list[Span] = []
            at = 0
            for example in examples[first:last]:
                parts.append(f"{example.text} " if example.space_after else example.text)
                spans += [(at + start, at + end) for start, end in example.units]
                at += len(parts[-1])
            texts.append("".join(parts))
            units.append(spans)
        labels = np.array([label for example in examples for label in example.labels])
        return describe(texts, units, self.lower_case), labels


def _example(sentence: Split, units: Units) -> _Example:
    starts = {
        start - sentence.start: PART if i in sentence.parts else TOKEN
        for i, (start, end) in enumerate(sentence.spans)
        if start < end
    }
    spans = units.find(sentence.text)
    labels = [SENTENCE, *(starts.get(start, INSIDE) for start, _ in spans[1:])]
    return _Example(sentence.text, spans, labels, sentence.space_after)


def _respaced(example: _Example, rng: Random) -> _Example:
    """In a language with no spaces, one may come from a line break, and so must prove nothing.

    Where sentences end in no mark, as in Thai, the space is all that there is to go by.
    """
    text, units, labels, _ = example
    if text[-1].isalnum():
        return example
    i = rng.randrange(len(units))
    if labels[i] == TOKEN and rng.random() < STRAY_SPACES:
        cut, _ = units[i]
        text = f"{text[:cut]} {text[cut:]}"
        units = [*units[:i], *((start + 1, end + 1) for start, end in units[i:])]
    return _Example(text, units, labels, space_after=rng.random() < 0.5)
