"""--score for CoNLL-U against CoNLL-U, whose words may differ so long as their text does not."""

from collections.abc import Sequence
from typing import TypeVar

from tagger.formats.aligning import WordsDiffer
from tagger.formats.options import split_joint
from tagger.formats.reader import CorpusFile
from tagger.formats.ud.sentences import EMPTY, FEATS, UPOS, XPOS, sentences_in
from tagger.formats.ud.strict import UNKNOWN_UPOS
from tagger.reports.conll18 import COLUMN_OF, Conll18Tally

T = TypeVar("T")


class Comparison:
    def __init__(self, gold: CorpusFile, output: CorpusFile) -> None:
        self.gold, self.output = gold, output
        self.tally = Conll18Tally(keeps_matches=True)
        self.tally.gold += sentences_in(gold.passages)
        self.tally.found += sentences_in(output.passages)
        self.tally.finish()

    def for_gold_words(self, values: Sequence[T]) -> list[T | None]:
        """Take a value for each of the output's words. A gold word that none matches gets None."""
        return [None if word is None else values[word] for word in self.tally.matches or ()]

    def difference(self) -> WordsDiffer:
        assert self.tally.mismatch
        gold_line, gold_text, line, text = self.tally.mismatch
        here = f", line {line}: the sentence goes on '{text}'" if line else " has ended"
        there = f", line {gold_line}, goes on '{gold_text}'" if gold_line else " has ended"
        cause = f"{self.output.layout.name}{here}, where {self.gold.layout.name}{there}"
        return WordsDiffer(f"{cause}; tag the same text, however it is split")

    def is_copied(self, column: int) -> bool:
        """Is this column the gold's own, in a file that has changed some other?"""
        unscored = [COLUMN_OF[name] for name in self.tally.unscored()]
        has_changed_another = len(unscored) < len(COLUMN_OF)
        return column in unscored and has_changed_another

    def taggers_column(self, usual: int) -> int:
        """Return the column that the tagger filled in, which is the `usual` one if in doubt."""
        for column in usual, UPOS, XPOS, FEATS:
            is_filled = with_tags_in(self.output, column).tags().keys() - {UNKNOWN_UPOS, EMPTY}
            has_gold = with_tags_in(self.gold, column).tags().keys() - {EMPTY}
            if is_filled and has_gold and not self.is_copied(column):
                return column
        return usual


def with_tags_in(file: CorpusFile, column: int) -> CorpusFile:
    """Return the file as if this column had been read as its tags."""
    no_tag = None if column == FEATS else EMPTY
    passages = []
    for passage in file.passages:
        values = map(str, file.layout.values_in(passage, column))
        passages.append(passage._replace(tags=[None if v == no_tag else v for v in values]))
    return CorpusFile(file.layout, passages)


def spelled_as(
    tags: Sequence[str | None], known: Sequence[str], num_columns: int
) -> list[str | None]:
    """Features in another order are the same features, so give them the order of a known tag."""

    def unordered(tag: str) -> tuple[frozenset[str], ...]:
        values = split_joint(tag, num_columns)
        return tuple(frozenset(v.split("|") if "=" in v else [v]) for v in values)

    usual = {unordered(tag): tag for tag in known}
    strange = {tag: usual.get(unordered(tag), tag) for tag in set(tags) - set(known) if tag}
    return [strange.get(tag or "", tag) for tag in tags]
