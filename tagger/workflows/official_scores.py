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
        self._tally = Conll18Tally()
        self._gold, self._found = Gatherer(), Gatherer()

    def reading(self, chunks: Iterable[list[Passage]]) -> Iterator[list[Passage]]:
        """Pass the treebank on, and keep its sentences until their output comes."""
        for chunk in chunks:
            self._tally.gold += filter(None, (self._gold.add(one, one.lines) for one in chunk))
            yield chunk

    def add(self, passage: Passage, written: str) -> None:
        if sentence := self._found.add(passage, written.split("\n")):
            self._tally.found.append(sentence)
            self._tally.compare()

    def report(self, tag_columns: Sequence[str], keeps_tags: bool, has_lemmas: bool) -> Report:
        """`tag_columns` names those that the model writes to. Kept tags are not scored."""
        tally = self._tally
        tally.finish()
        if tally.mismatch:
            cause = f"the output does not have the characters '{tally.mismatch.gold_text}'"
            place = f"{self.layout.name}, line {tally.mismatch.gold_line or 1}"
            log.warning("%s: %s, so there are no CoNLL 2018 scores", place, cause)
        if tally.mismatch or not tally.has_gold:
            return {}
        predicted = [COLUMNS.index(name) for name in tag_columns if name in COLUMNS]
        scores = tally.report([*predicted, LEMMA] if has_lemmas else predicted)
        if keeps_tags:
            scores |= dict.fromkeys(TAG_METRICS, nan)
        return {"conll18": scores}
