"""Look at the posteriors of each chunk as it is tagged, for --confidence and --html."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from tagger.model import Model
from tagger.batch import UNTAGGED, Batch
from tagger.decoding.columns import ChosenColumns
from tagger.decoding.posteriors import Posteriors
from tagger.formats.layouts import Passage
from tagger.formats.layouts.base import DECIMALS, Confidence
from tagger.inference.lattice import Lattice
from tagger.reports.calibration import CalibrationTally
from tagger.reports.confusions import Confusions
from tagger.reports.page.sentences import Sentences
from tagger.reports.page.writing import model_page
from tagger.settings import Decoder
from tagger.workflows.confidence import confidences, lattice_for_posteriors


class Inspector:
    """Unless it is asked for a `page` or for `confidence`, it does nothing."""

    def __init__(
        self, model: Model, decoder: Decoder, *, page: bool, confidence: bool = False
    ) -> None:
        self.model, self.decoder = model, decoder
        # Those of the present file, if they are not all of the model's
        self.scored_columns: ChosenColumns | None = None
        self.written_columns: ChosenColumns | None = None
        self.writes = False  # has the output of the present file a place for confidence?
        self.calibration = CalibrationTally() if confidence or page else None
        self.page = Sentences() if page else None
        self.coming: deque[Passage] = deque()
        self.unwritten: deque[float] = deque()

    def expect(self, passages: Iterable[Passage]) -> None:
        if self.page:
            self.coming.extend(passage for passage in passages if passage.words)

    def add(self, batch: Batch, lattice: Lattice, predicted: np.ndarray) -> None:
        if not self.calibration:
            return
        model = self.model
        calibrated = lattice_for_posteriors(model, batch, lattice)
        posteriors = Posteriors.from_lattice(calibrated)
        of_whole_tags, whole_tags = posteriors, predicted
        if model.induced:
            batch = batch.without_tags()
        viterbi = predicted
        if self.page and self.decoder.name != "viterbi":
            viterbi = model.decode(batch, lattice)
        names = [*model.tags, *batch.novel_tags]
        if chosen := self.scored_columns:
            batch, names = chosen.gold(batch)
            predicted, viterbi = chosen.numbers[predicted], chosen.numbers[viterbi]
            posteriors = chosen.posteriors(posteriors)
        of_predicted = posteriors.of(predicted)
        self.calibration.add(of_predicted, batch.tags != UNTAGGED, batch.tags == predicted)
        if self.writes:
            of_written = of_predicted
            if self.written_columns is not self.scored_columns:
                of_written = self._of_written(of_whole_tags, whole_tags)
            found = confidences(model, calibrated, whole_tags, of_written)
            self.unwritten.extend(found.round(DECIMALS).tolist())
        if self.page:
            passages = [self.coming.popleft() for _ in range(len(batch))]
            classes = model.word_counts.classes(batch.words)
            self.page.add(passages, batch, names, [predicted], classes, posteriors, viterbi)

    def _of_written(self, whole: Posteriors, predicted: np.ndarray) -> np.ndarray:
        if chosen := self.written_columns:
            return chosen.posteriors(whole).of(chosen.numbers[predicted])
        return whole.of(predicted)

    def take(self, words: int) -> Confidence:
        """Return the confidence of the next words, if the output is to have it."""
        return [self.unwritten.popleft() for _ in range(words)] if self.writes else None

    def report(self) -> dict[str, Any]:
        """Return what is to be added to the report of a page, or of --confidence."""
        if not self.calibration:
            return {}
        temperature = self.model.temperature._asdict()
        return {"calibration": self.calibration.report() | {"temperature": temperature}}

    def page_markup(self, report: dict[str, Any], confusions: Confusions) -> str:
        assert self.page
        return model_page(report, self.page, confusions, self.model.history)
