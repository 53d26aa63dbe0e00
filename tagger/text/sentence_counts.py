"""What a corpus shows of where its sentences start and end, which its vocabulary cannot."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

from tagger.text.characters import is_stop
from tagger.text.quotations import MARKS, quotations

if TYPE_CHECKING:  # it imports torch, which reading a corpus must not wait for
    from tagger.packing import Payload

_TABLES = "first_words", "after_quotations"
_ORDINAL = re.compile(r"\d{1,3}\.")


@dataclass
class SentenceCounts:
    first_words: Counter[str] = field(default_factory=Counter)
    after_quotations: Counter[str] = field(default_factory=Counter)  # in the same sentence
    quotations_kept: int = 0  # in one sentence, in spite of a stop within them
    quotations_cut: int = 0  # by the end of a sentence
    ordinals_before_capitals: int = 0  # as in: am 17. Mai
    numbers_at_ends: int = 0  # that look like ordinals in running text, as in: Es waren 17 .

    @classmethod
    def of(cls, sentences: Iterable[Sequence[str]]) -> "SentenceCounts":
        counts = cls()
        for words in filter(None, sentences):
            counts.first_words[words[0]] += 1
            counts._count_ordinals(words)
            if not MARKS.isdisjoint(words):
                counts._count_quotations(words)
        return counts

    def _count_ordinals(self, words: Sequence[str]) -> None:
        self.numbers_at_ends += bool(_ORDINAL.fullmatch("".join(words[-2:])))
        for word, following in pairwise(words[1:]):  # the first may number an item in a list
            if word[-1] == "." and _ORDINAL.fullmatch(word):
                self.ordinals_before_capitals += following[0].isupper()

    def _count_quotations(self, words: Sequence[str]) -> None:
        for opening, closing in quotations(words):
            if closing is None:  # the sentence has the first part of a quotation, or the last
                self.quotations_cut += any(map(is_stop, words[-2:]))
                continue
            self.after_quotations.update(words[closing + 1 : closing + 2])
            self.quotations_kept += any(map(is_stop, words[opening : closing - 1]))

    def __or__(self, other: "SentenceCounts") -> "SentenceCounts":
        """The larger count stands, so training twice on a file counts it once."""
        return SentenceCounts(
            self.first_words | other.first_words,
            self.after_quotations | other.after_quotations,
            max(self.quotations_kept, other.quotations_kept),
            max(self.quotations_cut, other.quotations_cut),
            max(self.ordinals_before_capitals, other.ordinals_before_capitals),
            max(self.numbers_at_ends, other.numbers_at_ends),
        )

    def packed(self) -> "Payload":
        # A word may be of a subclass of str, which a model file cannot hold.
        tables = {name: {str(w): n for w, n in getattr(self, name).items()} for name in _TABLES}
        return vars(self) | tables

    @classmethod
    def unpacked(cls, data: "Payload") -> "SentenceCounts":
        tables: Payload = {name: Counter(data[name]) for name in _TABLES}
        return cls(**data | tables)
