"""How entities go wrong: missed, spurious, of the wrong type, or with a wrong boundary."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from tagger.reports.examples import Examples
from tagger.schemes import WordSpan

FAULTS = ("missed", "spurious", "wrong_type", "wrong_boundary")


class EntityError(NamedTuple):
    fault: str
    entity: WordSpan  # the gold one or, if it is spurious, the predicted one


def entity_errors(
    gold: Collection[WordSpan], found: Collection[WordSpan], misaligned: Collection[WordSpan] = ()
) -> list[EntityError]:
    """Compare one sentence's entities. Each gold entity that was not found has exactly one fault.

    The `misaligned` were found too, but end inside a word or run on past the sentence.
    """
    boundaries = {(entity.start, entity.end) for entity in found}
    gold_words, found_words = _words_in(gold), _words_in([*found, *misaligned])
    errors = []
    for entity in {*gold}.difference(found):
        if (entity.start, entity.end) in boundaries:
            errors.append(EntityError("wrong_type", entity))
        elif found_words.isdisjoint(range(entity.start, entity.end)):
            errors.append(EntityError("missed", entity))
        else:
            errors.append(EntityError("wrong_boundary", entity))
    for entity in *found, *misaligned:
        if gold_words.isdisjoint(range(entity.start, entity.end)):
            errors.append(EntityError("spurious", entity))
    return sorted(errors, key=lambda error: error.entity.start)


def _words_in(entities: Iterable[WordSpan]) -> set[int]:
    return {word for entity in entities for word in range(entity.start, entity.end)}


class EntityErrorTally:
    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()  # by type, then fault
        self.names: defaultdict[tuple[str, str], Examples] = defaultdict(Examples)

    def add(self, errors: Iterable[EntityError], words: Sequence[str]) -> None:
        """Take one sentence's errors, and its words."""
        for fault, entity in errors:
            self.counts[entity.kind, fault] += 1
            self.names[entity.kind, fault].add(" ".join(words[entity.start : entity.end]))

    def report(self) -> dict[str, Any]:
        """Return each fault's count in all and by type, the type with the most errors first."""
        by_type, by_fault = Counter[str](), Counter[str]()
        for (kind, fault), count in sorted(self.counts.items()):
            by_type[kind] += count
            by_fault[fault] += count
        types = {kind: self._of_type(kind) for kind, _ in by_type.most_common()}
        return {fault: by_fault[fault] for fault in FAULTS} | {"types": types}

    def _of_type(self, kind: str) -> dict[str, Any]:
        examples = {fault: self.names[kind, fault].commonest() for fault in FAULTS}
        return {fault: self.counts[kind, fault] for fault in FAULTS} | {"examples": examples}
