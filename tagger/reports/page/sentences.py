"""The sentences for the page: all that fit, and otherwise those that most need looking at."""

import heapq
import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tagger.batch import UNTAGGED, Batch
from tagger.formats.layouts import Passage
from tagger.system.terminal import visible

MOST_BYTES = 2_500_000
MOST_WORDS, MOST_LETTERS = 500, 200  # of one sentence, and of one word
LIKELIEST, LEAST_CHANCE, DIGITS = 5, 0.001, 4


class Beliefs(NamedTuple):
    """What a model thinks of each word."""

    tags: np.ndarray  # (words, LIKELIEST)
    chances: np.ndarray
    of_predicted: np.ndarray
    of_gold: np.ndarray
    viterbi: np.ndarray


def as_json(value: Any) -> str:
    """With no `<` in it, no text can end the element that holds the page's data."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


class Sentences:
    """Each is an object with lists that run over its words. `script/data.js` names the keys."""

    def __init__(self) -> None:
        self.tags: dict[str, int] = {}
        self.total = self.with_mistakes = self._bytes = 0
        self._kept: list[tuple[float, int, bool, bytes]] = []  # a heap, the least wanted first
        self._floor = -1.0  # the most that any sentence was wanted that had to go

    def number(self, tag: str) -> int:
        return self.tags.setdefault(tag, len(self.tags))

    def add(
        self,
        passages: Sequence[Passage],
        batch: Batch,
        names: Sequence[str],
        taggings: Sequence[np.ndarray],
        classes: np.ndarray | None,
        beliefs: Beliefs | None = None,
    ) -> None:
        numbers = np.array([*map(self.number, names), UNTAGGED])
        found = np.array(taggings)
        wrong = ((found != batch.tags) & (batch.tags != UNTAGGED)).any(0)
        # A sure mistake is wanted most, or with no model, a word on which the files differ.
        wanted = wrong * (1 + beliefs.of_predicted if beliefs else 1.0) + (found != found[0]).any(0)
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
            if beliefs:
                own = Beliefs(*(values[words] for values in beliefs))
                lists["chances"] = _chances(own, found[0, words], batch.tags[words], numbers)
                if (own.viterbi != found[0, words]).any():
                    lists["viterbi"] = numbers[own.viterbi].tolist()
            self._keep(interest, mistaken, as_json(sentence | lists).encode())

    def _keep(self, interest: float, mistaken: bool, text: bytes) -> None:
        heapq.heappush(self._kept, (interest, -self.total, mistaken, text))
        self._bytes += len(text)
        while self._bytes > MOST_BYTES and len(self._kept) > 1:
            self._floor, _, _, dropped = heapq.heappop(self._kept)
            self._bytes -= len(dropped)

    def left_out(self) -> dict[str, int]:
        mistaken = self.with_mistakes - sum(kept[2] for kept in self._kept)
        return {"all": self.total - len(self._kept), "withMistakes": mistaken}

    def __str__(self) -> str:
        """Return a JSON array, in the order of the file."""
        in_order = sorted(self._kept, key=lambda kept: -kept[1])
        return f"[{b','.join(kept[3] for kept in in_order).decode()}]"


def _shown(word: str) -> str:
    return visible(word[:MOST_LETTERS]) + "…" * (len(word) > MOST_LETTERS)


def _chances(
    beliefs: Beliefs, predicted: np.ndarray, gold: np.ndarray, numbers: np.ndarray
) -> list[list[Any]]:
    """Return, for each word, a tag and its probability, then the next, the likeliest first.

    The predicted tag and the gold tag are always among them.
    """
    tags = numbers[np.column_stack([beliefs.tags, predicted, gold])].tolist()
    chances = np.column_stack([beliefs.chances, beliefs.of_predicted, beliefs.of_gold]).round(
        DIGITS
    )
    lists = []
    for own, values in zip(tags, chances.tolist()):
        pairs = zip(own, values)
        kept = {t: p for t, p in pairs if t != UNTAGGED and (p >= LEAST_CHANCE or t in own[-2:])}
        lists.append(
            [item for tag in sorted(kept, key=lambda t: -kept[t]) for item in (tag, kept[tag])]
        )
    return lists
