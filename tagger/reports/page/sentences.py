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
from tagger.reports.entities import Misaligned
from tagger.reports.entity_errors import entity_errors
from tagger.reports.page.partings import TwoPaths, partings
from tagger.schemes import WordSpan, spans, with_letters
from tagger.system.terminal import visible

MOST_BYTES = 2_500_000
MOST_WORDS, MOST_LETTERS = 500, 200  # of one sentence, and of one word
LIKELIEST, LEAST_CHANCE, DIGITS = 5, 0.001, 4


class ModelDetail(NamedTuple):
    """What a model can say of its own tagging, and a file cannot."""

    posteriors: Posteriors
    of_sentences: np.ndarray  # the probability of each one's tagging
    viterbi: np.ndarray
    paths: TwoPaths | None  # if there are gold tags


class TaggedChunk(NamedTuple):
    passages: Sequence[Passage]
    batch: Batch  # with the gold tags
    names: Sequence[str]  # of all the tags
    taggings: Sequence[np.ndarray]  # a model's one, or one for each file
    classes: np.ndarray | None
    scheme: str | None
    detail: ModelDetail | None = None
    misaligned: Sequence[Misaligned] = ()  # for each file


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
        chunk: TaggedChunk,
        numbers: Sequence[int] | None = None,
        files: Sequence[str] | None = None,
        priority: np.ndarray | None = None,
    ) -> None:
        """Sentences that come out of order need their `numbers`, and those of several `files` the
        names. A word's `priority` makes its sentence that much more wanted."""
        lists = _Lists(chunk, self)
        wanted = _interest(chunk, lists.found, lists.wrong)
        if priority is not None:
            wanted += priority
        for i, (start, end) in enumerate(pairwise(chunk.batch.offsets.tolist())):
            self.total += 1
            self.with_mistakes += (mistaken := bool(lists.wrong[start:end].any()))
            if (interest := float(wanted[start:end].max())) <= self._floor:
                continue
            number = numbers[i] if numbers else self.total
            sentence = {"n": number, "line": chunk.passages[i].line_of(0), "length": end - start}
            source = {"file": visible(files[i])} if files else {}
            text = as_json(sentence | source | lists.of_sentence(i)).encode()
            self._keep(_Kept(interest, -number, mistaken, text))

    def _keep(self, kept: _Kept) -> None:
        heapq.heappush(self._kept, kept)
        self._bytes += len(kept.text)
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


def _interest(chunk: TaggedChunk, found: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """A sure mistake is wanted most, and then a doubtful sentence, or a word where files differ."""
    if chunk.detail is None:
        return wrong + (found != found[0]).any(0).astype(float)
    sureness = chunk.detail.posteriors.of(found[0])
    doubt = np.repeat(1 - chunk.detail.of_sentences, chunk.batch.lengths)
    return np.where(wrong, 1 + sureness, doubt)


class _Lists:
    """Cuts a chunk's arrays into each sentence's lists, with the page's numbers for the tags."""

    def __init__(self, chunk: TaggedChunk, page: Sentences) -> None:
        self.chunk, self.page, gold = chunk, page, chunk.batch.tags
        self.numbers = np.array([*map(page.number, chunk.names), UNTAGGED])
        self.found = np.array(chunk.taggings)
        self.wrong = ((self.found != gold) & (gold != UNTAGGED)).any(0)
        self.lettered = np.array(with_letters(chunk.names, chunk.scheme), object)
        if chunk.detail:
            self.shown = _shown_tags(chunk.detail.posteriors, self.found[0], gold)

    def of_sentence(self, i: int) -> dict[str, Any]:
        chunk, numbers = self.chunk, self.numbers
        start, end = chunk.batch.offsets[i : i + 2].tolist()
        words = slice(start, min(end, start + MOST_WORDS))
        lists: dict[str, Any] = {
            "words": [_shown(word) for word in chunk.passages[i].forms[:MOST_WORDS]],
            "gold": numbers[chunk.batch.tags[words]].tolist(),
            "tags": numbers[self.found[:, words]].tolist(),
        }
        if chunk.classes is not None:
            lists["classes"] = chunk.classes[words].tolist()
        if chunk.scheme:
            lists["entities"] = self._entities(i, slice(start, end))
        if detail := chunk.detail:
            shown = self.shown
            lists["chances"] = _chances(numbers[shown.tags[words]], shown.probabilities[words])
            lists["confidence"] = float(f"{detail.of_sentences[i]:.{DIGITS}g}")
            if (detail.viterbi[words] != self.found[0, words]).any():
                lists["viterbi"] = numbers[detail.viterbi[words]].tolist()
            if detail.paths:
                found = partings(detail.paths, slice(start, end), i, self.page.number)
                lists["partings"] = [one for one in found if one["start"] < MOST_WORDS]
        return lists

    def _entities(self, i: int, words: slice) -> dict[str, Any]:
        """As in the report, a sentence has errors of entities only if it is wholly tagged."""
        gold_tags = self.chunk.batch.tags[words]
        is_scored = bool((gold_tags != UNTAGGED).all())
        gold = list(spans(self.lettered[gold_tags])) if is_scored else []
        found, errors = [], []
        for tagging, tags in enumerate(self.found[:, words]):
            own = list(spans(self.lettered[tags]))
            others = self.chunk.misaligned[tagging].get(i, ()) if self.chunk.misaligned else ()
            faults = entity_errors(gold, own, others) if is_scored else []
            found.append([_span_data(one) for one in own])
            errors.append([_span_data(one) | {"fault": fault} for fault, one in faults])
        gold_data = [_span_data(one) for one in gold] if is_scored else None
        return {"gold": gold_data, "found": found, "errors": errors}


def _span_data(entity: WordSpan) -> dict[str, Any]:
    return {"type": visible(entity.kind), "start": entity.start, "end": entity.end}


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
