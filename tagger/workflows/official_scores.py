"""Score a model's CoNLL-U against a treebank as it is written, as the official script would."""

from collections.abc import Iterable, Iterator, Sequence
from math import nan

from tagger.errors import log
from tagger.formats.layouts.base import Layout, Passage
from tagger.formats.layouts.conllu import COLUMNS
from tagger.formats.ud.sentences import LEMMA, Gatherer
from tagger.reports.accuracy import Report
from tagger.reports.conll18 import TAG_METRICS, Conll18Tally


class OfficialScores:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.tally = Conll18Tally()
        self._gold, self._found = Gatherer(), Gatherer()

    def reading(self, chunks: Iterable[list[Passage]]) -> Iterator[list[Passage]]:
        """Pass the treebank on, and keep its sentences until their output comes."""
        for chunk in chunks:
            self.tally.gold += filter(None, (self._gold.add(one, one.lines) for one in chunk))
            yield chunk

    def add(self, passage: Passage, written: str) -> None:
        if sentence := self._found.add(passage, written.split("\n")):
            self.tally.found.append(sentence)
            self.tally.compare()


class OfficialTotals:
    """The scores of all those of a run's files that have something to be scored against."""

    def __init__(self) -> None:
        self._tally = Conll18Tally()
        self._predicted: set[int] = set()

    def add(self, file: OfficialScores, tag_columns: Sequence[str]) -> None:
        """`tag_columns` names those that the model has written to."""
        tally = file.tally
        tally.finish()
        if tally.mismatch:
            cause = f"the output does not have the characters '{tally.mismatch.gold_text}'"
            place = f"{file.layout.name}, line {tally.mismatch.gold_line or 1}"
            log.warning("%s: %s, so there are no CoNLL 2018 scores", place, cause)
        elif tally.has_gold:
            self._tally.include(tally)
            self._predicted.update(COLUMNS.index(name) for name in tag_columns if name in COLUMNS)

    def report(self, keeps_tags: bool, has_lemmas: bool) -> Report:
        """Kept tags are not scored."""
        if not self._tally.has_gold:
            return {}
        scores = self._tally.report(self._predicted | {LEMMA} if has_lemmas else self._predicted)
        if keeps_tags:
            scores |= dict.fromkeys(TAG_METRICS, nan)
        return {"conll18": scores}
