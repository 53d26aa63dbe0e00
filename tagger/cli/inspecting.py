"""Look at the posteriors of each chunk as it is tagged, for --confidence and --html."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from eval import Tally
from tagger.batch import UNTAGGED, Batch
from tagger.cli.options import Options
from tagger.formats.layouts import Passage
from tagger.formats.layouts.base import DECIMALS, Confidence
from tagger.inference.lattice import Lattice
from tagger.model import Model
from tagger.reports.calibration import CalibrationTally
from tagger.reports.page.sentences import LIKELIEST, Beliefs, Sentences
from tagger.reports.page.writing import write_model_page


class Inspector:
    """Without either flag, it does nothing."""

    def __init__(self, model: Model, options: Options, writes_confidence: bool) -> None:
        self.model, self.options, self.writes = model, options, writes_confidence
        self.calibration = CalibrationTally() if options.confidence or options.html else None
        self.page = Sentences() if options.html else None
        self.coming: deque[Passage] = deque()
        self.unwritten: deque[float] = deque()

    def expect(self, passages: Iterable[Passage]) -> None:
        if self.page:
            self.coming.extend(passage for passage in passages if passage.words)

    def add(self, batch: Batch, lattice: Lattice, predicted: np.ndarray) -> None:
        if not self.calibration:
            return
        model, found = self.model, self.model.beliefs(batch, lattice)
        batch = batch.without_tags() if model.induced else batch
        own = found.of(predicted)
        self.calibration.add(own, batch.tags != UNTAGGED, batch.tags == predicted)
        if self.writes:
            self.unwritten.extend(model.sureness(found, predicted).round(DECIMALS).tolist())
        if self.page:
            by_viterbi = self.options.decoder == "viterbi"
            viterbi = predicted if by_viterbi else model.decode(batch, lattice)
            beliefs = Beliefs(*found.likeliest(LIKELIEST), own, found.of(batch.tags), viterbi)
            passages = [self.coming.popleft() for _ in range(len(batch))]
            names = [*model.tagset[:-2], *batch.novel_tags]
            classes = model.word_counts.classes(batch.words)
            self.page.add(passages, batch, names, [predicted], classes, beliefs)

    def take(self, words: int) -> Confidence:
        """Return the confidence of the next words, if the output is to have it."""
        return [self.unwritten.popleft() for _ in range(words)] if self.writes else None

    def report(self) -> dict[str, Any]:
        """Return what is to be added to the report of a page, or of --confidence."""
        if not self.calibration:
            return {}
        temperature = self.model.temperature._asdict()
        return {"calibration": self.calibration.report() | {"temperature": temperature}}

    def write_page(self, report: dict[str, Any], tally: Tally) -> None:
        if self.page:
            path, history = str(self.options.html), self.model.history
            write_model_page(path, report, self.page, tally.confusions, history)
