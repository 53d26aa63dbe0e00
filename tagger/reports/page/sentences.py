"""The sentences for the page: all that fit, and otherwise those that most need looking at."""

import heapq
import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from integerize import Integerizer
from tagger.batch import UNTAGGED, Batch
from tagger.decoding.posteriors import Posteriors
from tagger.formats.layouts import Passage
from tagger.system.terminal import visible

MOST_BYTES = 2_500_000
MOST_WORDS, MOST_LETTERS = 500, 200  # of one sentence, and of one word
LIKELIEST, LEAST_CHANCE, DIGITS = 5, 0.001, 4


class _Kept(NamedTuple):
    interest: float
    minus_number: int  # so that of two equals, the later sentence goes first
    mistaken: bool
    text: bytes


def as_json(value: Any) -> str:
    """With no `<` in it, no text can end the element that holds the page's data."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


class Sentences:
    """Each is an object with lists that run over its words. `script/data.js` names the keys."""

    def __init__(self) -> None:
        self.tags: Integerizer[str] = Integerizer()
        self.total = self.with_mistakes = self._bytes = 0
        self._kept: list[_Kept] = []  # a heap, the least wanted first
        self._floor = -1.0  # the most that any sentence was wanted that had to go

    def number(self, tag: str) -> int:
        self.tags.add(tag)
        return next(self.tags.indices([tag], UNTAGGED))

    def add(
        self,
        passages: Sequence[Passage],
        batch: Batch,
        names: Sequence[str],
        taggings: Sequence[np.ndarray],
        classes: np.ndarray | None,
        posteriors: Posteriors | None = None,
        viterbi: np.ndarray | None = None,
    ) -> None:
        """A model has one tagging, its `posteriors` and its `viterbi` tags. Files have none."""
        numbers = np.array([*map(self.number, names), UNTAGGED])
        found = np.array(taggings)
        wrong = ((found != batch.tags) & (batch.tags != UNTAGGED)).any(0)
        # A sure mistake is wanted most, or with no model, a word on which the files differ.
        sureness = 0.0 if posteriors is None else posteriors.of(found[0])
        wanted = np.where(wrong, 1 + sureness, 0) + (found != found[0]).any(0)
        shown = None if posteriors is None else _shown_tags(posteriors, found[0], batch.tags)
        for passage, (start, end) in zip(passages, pairwise(batch.offsets.tolist())):
            self.total += 1
            self.with_mistakes += (mistaken := bool(wrong[start:end].any()))
            if (interest := float(wanted[start:end].max())) <= self._floor:
                continue
            words = slice(start, min(end, start + MOST_WORDS))
            sentence = {"n": self.total, "line": passage.line_of(0), "length": end - start}
            lists: dict[str, Any] = {
                "words": [_shown(word) for word in passage.forms[:MOST_WORDS]],
                "gold": numbers[batch.tags[words]].tolist(),
                "tags": numbers[found[:, words]].tolist(),
            }
            if classes is not None:
                lists["classes"] = classes[words].tolist()
            if shown is not None:
                lists["chances"] = _chances(numbers[shown.tags[words]], shown.probabilities[words])
            if viterbi is not None and (viterbi[words] != found[0, words]).any():
                lists["viterbi"] = numbers[viterbi[words]].tolist()
            self._keep(interest, mistaken, as_json(sentence | lists).encode())

    def _keep(self, interest: float, mistaken: bool, text: bytes) -> None:
        heapq.heappush(self._kept, _Kept(interest, -self.total, mistaken, text))
        self._bytes += len(text)
        while self._bytes > MOST_BYTES and len(self._kept) > 1:
            self._floor, _, _, dropped = heapq.heappop(self._kept)
            self._bytes -= len(dropped)

    def left_out(self) -> dict[str, int]:
        mistaken = self.with_mistakes - sum(kept.mistaken for kept in self._kept)
        return {"all": self.total - len(self._kept), "withMistakes": mistaken}

    def __str__(self) -> str:
        """Return a JSON array, in the order of the file."""
        in_order = sorted(self._kept, key=lambda kept: -kept.minus_number)
        return f"[{b','.join(kept.text for kept in in_order).decode()}]"


def _shown(word: str) -> str:
    return visible(word) if len(word) <= MOST_LETTERS else visible(word[:MOST_LETTERS]) + "…"


def _shown_tags(posteriors: Posteriors, predicted: np.ndarray, gold: np.ndarray) -> Posteriors:
    """Keep each word's likeliest few tags, and after them its predicted tag and its gold tag."""
    few = posteriors.likeliest(LIKELIEST)
    tags = np.column_stack([few.tags, predicted, gold])
    columns = [few.probabilities, posteriors.of(predicted), posteriors.of(gold)]
    return Posteriors(tags, np.column_stack(columns).round(DIGITS))


def _chances(tags: np.ndarray, probabilities: np.ndarray) -> list[list[float]]:
    """Return, for each word, a tag and its probability, then the next, the likeliest first."""
    lists = []
    for own, values in zip(tags.tolist(), probabilities.tolist()):
        *_, predicted, gold = own
        kept = {
            tag: p
            for tag, p in zip(own, values)
            if tag != UNTAGGED and (p >= LEAST_CHANCE or tag in (predicted, gold))
        }
        by_probability = sorted(kept.items(), key=lambda pair: -pair[1])
        lists.append([item for pair in by_probability for item in pair])
    return lists
