"""Look at the posteriors of each chunk as it is tagged, for --confidence and --html."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tagger.model import Model
from tagger.batch import UNTAGGED, Batch
from tagger.decoding.columns import ChosenColumns
from tagger.decoding.path_scores import steps_of, tagging_probabilities
from tagger.decoding.posteriors import Posteriors
from tagger.formats.layouts import Passage
from tagger.formats.layouts.base import DECIMALS, Confidence
from tagger.inference.lattice import Lattice
from tagger.reports.calibration import CalibrationTally, SentenceTally
from tagger.reports.confusions import Confusions
from tagger.reports.page.of_model import model_page
from tagger.reports.page.partings import TwoPaths
from tagger.reports.page.sentences import ModelDetail, Sentences, TaggedChunk
from tagger.settings import Decoder
from tagger.workflows.confidence import confidences, lattice_for_posteriors


class Inspection:
    """One decoded chunk. If only some columns are `scored`, its tags are cut down to those."""

    def __init__(
        self,
        model: Model,
        batch: Batch,
        lattice: Lattice,
        whole_tags: np.ndarray,
        scored: ChosenColumns | None,
    ) -> None:
        self.model, self.lattice, self.scored = model, lattice, scored
        self.whole_batch = batch.without_tags() if model.induced else batch
        self.whole_tags = self.predicted = whole_tags
        self.batch, self.names = self.whole_batch, [*model.tags, *self.whole_batch.novel_tags]
        if scored:
            self.batch, self.names = scored.gold(self.whole_batch)
            self.predicted = scored.numbers[whole_tags]
        self.classes = model.word_counts.classes(batch.words)

    @cached_property
    def calibrated(self) -> Lattice:
        return lattice_for_posteriors(self.model, self.batch, self.lattice)

    @cached_property
    def whole_posteriors(self) -> Posteriors:
        return Posteriors.from_lattice(self.calibrated)

    @cached_property
    def posteriors(self) -> Posteriors:
        whole = self.whole_posteriors
        return self.scored.posteriors(whole) if self.scored else whole

    @cached_property
    def _of_scored_words(self) -> np.ndarray:
        return self.posteriors.of(self.predicted)

    @cached_property
    def _of_scored_sentences(self) -> np.ndarray:
        return self._of_sentences(self.scored)

    def of_words(self, columns: ChosenColumns | None) -> np.ndarray:
        """Return the probability of each word's predicted tag, in some columns or in all."""
        if columns is self.scored:
            return self._of_scored_words
        if columns:
            return columns.posteriors(self.whole_posteriors).of(columns.numbers[self.whole_tags])
        return self.whole_posteriors.of(self.whole_tags)

    def of_sentences(self, columns: ChosenColumns | None) -> np.ndarray:
        """Return the same for each sentence's whole tagging."""
        return self._of_scored_sentences if columns is self.scored else self._of_sentences(columns)

    def _of_sentences(self, columns: ChosenColumns | None) -> np.ndarray:
        parts = columns.numbers if columns else None
        return tagging_probabilities(self.calibrated, self.whole_tags, parts)

    def for_page(self, passages: Sequence[Passage], decoder: Decoder) -> TaggedChunk:
        viterbi = self.whole_tags
        if decoder.name != "viterbi":
            viterbi = self.model.decode(self.whole_batch, self.lattice)
        detail = ModelDetail(
            posteriors=self.posteriors,
            of_sentences=self.of_sentences(self.scored),
            viterbi=self.scored.numbers[viterbi] if self.scored else viterbi,
            paths=self._two_paths(viterbi) if self.batch.num_tagged_words() else None,
        )
        taggings, scheme = [self.predicted], self.model.scheme
        return TaggedChunk(passages, self.batch, self.names, taggings, self.classes, scheme, detail)

    def _two_paths(self, viterbi: np.ndarray) -> TwoPaths:
        """The gold path follows Viterbi's wherever the model has no tag to give it."""
        gold = self.batch.tags
        if self.scored:  # take the likeliest whole tag that has the gold part
            tags, probabilities = self.whole_posteriors
            fits = (self.scored.numbers[tags] == gold[:, None]) & (probabilities > 0)
            likeliest = Posteriors(tags, probabilities * fits).best()
            gold = np.where(self.scored.numbers[viterbi] == gold, viterbi, likeliest)
        gold = np.where((gold == UNTAGGED) | (gold >= len(self.model.tags)), viterbi, gold)
        valid = self.lattice.obeying(self.model.allowed)
        return TwoPaths(
            steps_of(valid, viterbi), steps_of(valid, gold), self.model.tags, valid.order
        )


class Inspector:
    """Unless it is asked for a `page` or for `confidence`, it does nothing."""

    def __init__(
        self, model: Model, decoder: Decoder, *, page: bool, confidence: bool = False
    ) -> None:
        self.model, self.decoder, self.confidence = model, decoder, confidence
        self.file: str | None = None  # the present one's name, if there are several
        # Those of the present file, if they are not all of the model's
        self.scored_columns: ChosenColumns | None = None
        self.written_columns: ChosenColumns | None = None
        self.writes = False  # has the output of the present file a place for confidence?
        self.calibration = CalibrationTally() if confidence or page else None
        self.sentences = SentenceTally()
        self.page = Sentences() if page else None
        self.coming: deque[Passage] = deque()
        self.unwritten_words: deque[float] = deque()
        self.unwritten_sentences: deque[float] = deque()

    def expect(self, passages: Iterable[Passage]) -> None:
        if self.calibration:
            self.coming.extend(passage for passage in passages if passage.words)

    def add(self, batch: Batch, lattice: Lattice, predicted: np.ndarray) -> None:
        if not self.calibration:
            return
        passages = [self.coming.popleft() for _ in range(len(batch))]
        chunk = Inspection(self.model, batch, lattice, predicted, self.scored_columns)
        given, right = chunk.batch.tags != UNTAGGED, chunk.batch.tags == chunk.predicted
        self.calibration.add(chunk.of_words(self.scored_columns), given, right)
        self.sentences.add(chunk.of_sentences(self.scored_columns), passages, self.file)
        if self.writes:
            of_tags = chunk.of_words(self.written_columns)
            of_words = confidences(self.model, chunk.calibrated, predicted, of_tags)
            of_sentences = chunk.of_sentences(self.written_columns)
            self.unwritten_words.extend(of_words.round(DECIMALS).tolist())
            self.unwritten_sentences.extend(of_sentences.round(DECIMALS).tolist())
        if self.page:
            files = [self.file] * len(passages) if self.file else None
            self.page.add(chunk.for_page(passages, self.decoder), files=files)

    def take(self, words: int) -> Confidence:
        """Return the confidence of the next words, if the output is to have it."""
        return [self.unwritten_words.popleft() for _ in range(words)] if self.writes else None

    def take_sentence(self) -> float | None:
        """Return the same for the next sentence."""
        return self.unwritten_sentences.popleft() if self.writes else None

    def report(self) -> dict[str, Any]:
        """Return what is to be added to the report of a page, or of --confidence."""
        if not self.calibration:
            return {}
        more = {
            "temperature": self.model.temperature._asdict(),
            "sentences": self.sentences.report(),
        }
        return {"calibration": self.calibration.report() | more}

    def page_markup(self, report: dict[str, Any], confusions: Confusions) -> str:
        assert self.page
        return model_page(report, self.page, confusions, self.model.history, self.confidence)
