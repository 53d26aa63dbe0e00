"""Decode a file chunk by chunk, in this process or in workers, and count each chunk."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from torch import Tensor

from corpus import integerize_passages
from tagger.batch import Batch
from tagger.cli.column_tally import ColumnTally
from tagger.cli.results import Results
from tagger.cli.text import Text
from tagger.decoding.constraints import with_kept_tags
from tagger.errors import log
from tagger.formats.layouts import Passage
from tagger.inference.lattice import Lattice
from tagger.subclassing.classes import is_stock
from tagger.system import threads, workers

WORDS_BEFORE_WORKERS = 200_000  # a shorter file is done before they would repay their start

Decoded = Iterable[tuple[Batch, np.ndarray]]  # a batch in pieces, each with its tags' numbers


class Chunk(NamedTuple):
    passages: list[Passage]
    batch: Batch
    decoded: Decoded  # which may be worked out only as it is taken


class _Answer(NamedTuple):
    """A worker's, for one batch."""

    predicted: np.ndarray
    tally: ColumnTally


class Chunks:
    def __init__(self, text: Text, results: Results) -> None:
        self.text, self.options = text, text.options
        self.results, self.model = results, results.model

    def __iter__(self) -> Generator[Chunk, None, None]:
        """This process decodes the start of the file. Workers may take over for the rest."""
        unread, words = iter(self.text.chunks), 0
        for passages in unread:
            batch = self._batch_of(passages)
            yield Chunk(passages, batch, self._decoded(batch))
            words += len(batch.words)
            if words >= WORDS_BEFORE_WORKERS and self._suits_workers():
                yield from self._from_workers(unread)

    def _from_workers(self, unread: Iterator[list[Passage]]) -> Iterator[Chunk]:
        read = (Chunk(passages, self._batch_of(passages), ()) for passages in unread)
        for chunk, answer in workers.in_workers(self._decode_in_worker, read, attrgetter("batch")):
            self.results.tally.add_from(answer.tally, _scored(chunk.batch), answer.predicted)
            yield chunk._replace(decoded=[(chunk.batch, answer.predicted)])

    def _suits_workers(self) -> bool:
        """They give back only tags and a tally, and each works in its own order and on one core."""
        model, results = self.model, self.results
        needs_more = self.options.nbest or results.inspector.calibration or model.induced
        needs_order = self.text.is_interactive or results.decoder.name == "sample"
        is_compiled = results.backend is not None and results.backend.name == "compiled"
        is_ours = is_stock(type(model)) and not model.architecture.encoder
        has_cores = threads.available() > 1 and workers.can_fork()
        return is_compiled and is_ours and has_cores and not (needs_more or needs_order)

    def _decode_in_worker(self, batch: Batch) -> _Answer:
        """This changes only the worker's copy of the results, so it sends a tally back."""
        tally = self.results.tally = ColumnTally(self.model, self.text.scored_columns)
        with self.job(len(batch.words)):
            pieces = [predicted for _, predicted in self._decoded(batch)]
        del tally.model, tally.chosen  # which are large, and the parent has them
        return _Answer(np.concatenate(pieces or [batch.tags]), tally)

    def _batch_of(self, passages: list[Passage]) -> Batch:
        batch = integerize_passages(passages, self.model.vocab, self.model.tagset)
        if self.options.keep_tags:
            batch = batch.keeping_tags()
            self.results.add_kept(batch)
        self.results.inspector.expect(passages)
        return batch

    @contextmanager
    def job(self, more_words: int) -> Iterator[None]:
        results = self.results
        results.words_so_far += more_words
        with self.model.job(results.words_so_far) as backend:
            if backend != results.backend:
                log.info("tagging backend: %s (%s)", backend.name, backend.reason)
                results.backend = backend
            yield

    def _decoded(self, batch: Batch) -> Iterator[tuple[Batch, np.ndarray]]:
        """Yield each chunk with the numbers of its tags."""
        for chunk, lattice in self.model.lattices(batch):
            predicted = self.model.decode(chunk, lattice, self.results.decoder)
            self.count(chunk, lattice, predicted)
            yield chunk, predicted

    def count(
        self, batch: Batch, lattice: Lattice, predicted: np.ndarray, log_z: Tensor | None = None
    ) -> None:
        """The confidence of a word is in the light of any kept tags."""
        scored = _scored(batch)
        self.results.tally.add(scored, lattice, predicted, log_z)
        with_kept = with_kept_tags(lattice, batch, self.model.config)
        self.results.inspector.add(scored, with_kept, predicted)


def _scored(batch: Batch) -> Batch:
    """Kept tags are not scored."""
    return batch.without_tags() if batch.keeps_tags else batch
