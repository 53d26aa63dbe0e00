"""The last step of a run: tag a file chunk by chunk, and count what is written."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain, islice, pairwise
from math import inf
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from torch import Tensor

from corpus import integerize_passages
from eval import Tally
from tagger.batch import Batch
from tagger.cli.results import Results
from tagger.cli.text import Text
from tagger.cli.writing import Writer
from tagger.decoding import decoders
from tagger.decoding.constraints import names_of_tags, with_kept_tags
from tagger.errors import log
from tagger.formats.layouts import Passage
from tagger.formats.strays import Strays, note_partly_tagged
from tagger.inference.lattice import Lattice
from tagger.subclassing.classes import is_stock
from tagger.system import threads, workers
from tagger.workflows.lemmas import tags_for_lemmas, with_lemmas

MOST_LISTED_TAGS = 1_000_000  # that --nbest holds at once
WORDS_BEFORE_WORKERS = 200_000  # a shorter file is done before they would repay their start

Decoded = Iterable[tuple[Batch, np.ndarray]]  # a batch in pieces, each with its tags' numbers


class _Chunk(NamedTuple):
    passages: list[Passage]
    batch: Batch
    decoded: Decoded  # which may be worked out only as it is taken


class _Answer(NamedTuple):
    """A worker's, for one batch."""

    predicted: np.ndarray
    tally: Tally


class Tagging:
    """One file's. The `results` may go on to those of other files."""

    def __init__(self, text: Text, results: Results, document: str | None = None) -> None:
        """`document` is the file's name within a folder that is being tagged."""
        self.text, self.options, self.results = text, text.options, results
        self.model = model = results.model
        self.writer = Writer(model, text, document)
        self.sentences_before = results.tally.sentences  # in other files
        self.strays = None
        if model.scheme:
            usage = model.word_counts.tag_usage
            self.strays = Strays(text.layout.name, model.scheme, model.tags, usage)

    def run(self) -> None:
        text, results = self.text, self.results
        results.inspector.writes = text.writes_confidence
        with self.writer.opened() as write, closing(self._chunks()) as chunks:
            for passages, batch, decoded in chunks:
                with self._job(len(batch.words)):
                    if self.options.nbest:
                        write(self._best_taggings(passages, batch, self.options.nbest))
                    else:
                        write(self._tagged_lines(passages, batch, decoded))
                if self.strays:
                    self.strays.add(passages)
                    if not (text.resplit or self.options.keep_tags):
                        note_partly_tagged(passages, self.strays.notes)
        if self.strays:
            self.strays.notes.warn()
        if results.tally.sentences == self.sentences_before:
            log.warning("%s has no sentences", text.layout.name)
        results.add_file(text, self.writer.conllu_columns, self.strays)

    def _chunks(self) -> Generator[_Chunk, None, None]:
        """This process decodes the start of the file. Workers may take over for the rest."""
        unread, words = iter(self.text.chunks), 0
        for passages in unread:
            batch = self._batch_of(passages)
            yield _Chunk(passages, batch, self._decoded(batch))
            words += len(batch.words)
            if words >= WORDS_BEFORE_WORKERS and self._suits_workers():
                yield from self._chunks_from_workers(unread)

    def _chunks_from_workers(self, unread: Iterator[list[Passage]]) -> Iterator[_Chunk]:
        read = (_Chunk(passages, self._batch_of(passages), ()) for passages in unread)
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
        tally = self.results.tally = self.results.new_tally()
        with self._job(len(batch.words)):
            pieces = [predicted for _, predicted in self._decoded(batch)]
        del tally.model  # which would be sent back with it
        return _Answer(np.concatenate(pieces or [batch.tags]), tally)

    def _batch_of(self, passages: list[Passage]) -> Batch:
        batch = integerize_passages(passages, self.model.vocab, self.model.tagset)
        if self.options.keep_tags:
            batch = batch.keeping_tags()
            self.results.add_kept(batch)
        self.results.inspector.expect(passages)
        return batch

    @contextmanager
    def _job(self, more_words: int) -> Iterator[None]:
        results = self.results
        results.words_so_far += more_words
        with self.model.job(results.words_so_far) as backend:
            if backend != results.backend:
                log.info("tagging backend: %s (%s)", backend.name, backend.reason)
                results.backend = backend
            yield

    def _tagged_lines(
        self, passages: list[Passage], batch: Batch, decoded: Decoded
    ) -> Iterator[str]:
        if self.results.lemmas:
            decoded = list(decoded)
            guides = [tag for one in decoded for tag in tags_for_lemmas(self.model, *one)]
            passages = self._with_lemmas(passages, batch, guides)
        tags = chain.from_iterable(self._names(*one) for one in decoded)
        render, inspector = self.writer.render, self.results.inspector
        for passage in passages:
            own = list(islice(tags, len(passage.words)))
            yield render(passage, own, inspector.take(len(own)))

    def _names(self, batch: Batch, predicted: np.ndarray) -> list[str]:
        names = names_of_tags(predicted, batch, self.model.tags)
        return self.text.chosen.parts_of(names) if self.text.chosen else names

    def _with_lemmas(self, passages: list[Passage], batch: Batch, tags: list[str]) -> list[Passage]:
        assert self.results.lemmas
        gold = [lemma for passage in passages for lemma in self.text.layout.lemmas_of(passage)]
        if not (self.text.written.holds_lemmas or self.text.official or any(gold)):
            return passages
        passages = with_lemmas(self.model, passages, tags)
        if any(gold):
            found = [lemma for passage in passages for lemma in passage.lemmas or ()]
            self.results.lemmas.add(gold, found, self.model.word_counts.classes(batch.words))
        return passages

    def _decoded(self, batch: Batch) -> Iterator[tuple[Batch, np.ndarray]]:
        """Yield each chunk with the numbers of its tags."""
        for chunk, lattice in self.model.lattices(batch):
            predicted = self.model.decode(chunk, lattice, self.results.decoder)
            self._count(chunk, lattice, predicted)
            yield chunk, predicted

    def _count(
        self, batch: Batch, lattice: Lattice, predicted: np.ndarray, log_z: Tensor | None = None
    ) -> None:
        """The confidence of a word is in the light of any kept tags."""
        scored = _scored(batch)
        self.results.tally.add(scored, lattice, predicted, log_z)
        with_kept = with_kept_tags(lattice, batch, self.model.config)
        self.results.inspector.add(scored, with_kept, predicted)

    def _best_taggings(self, passages: list[Passage], batch: Batch, count: int) -> Iterator[str]:
        """Yield lines of sentence number, rank, log-probability and tagging, separated by tabs."""
        model, sentences = self.model, (passage for passage in passages if passage.words)
        for chunk in batch.chunks(max(1, MOST_LISTED_TAGS // count)):
            for part, lattice in model.lattices(chunk):
                tags, scores = decoders.best_taggings(
                    self._to_list(part, lattice), count, model.allowed
                )
                impossible = np.repeat(scores[:, 0] == -inf, part.lengths)
                if impossible.any():
                    tags[impossible, 0] = model.decode(part, lattice)[impossible]
                log_z = model.log_normalisers(lattice)
                first = self.results.tally.sentences - self.sentences_before + 1
                for i, ((start, end), sentence) in enumerate(
                    zip(pairwise(part.offsets), sentences)
                ):
                    possible = (scores[i] > -inf).sum()
                    log_probs = scores[i, : max(1, possible)] - float(log_z[i])
                    one = part.select(np.array([i]))
                    for rank, log_prob in enumerate(log_probs):
                        names = names_of_tags(tags[start:end, rank], one, model.tags)
                        line = self.writer.render(sentence, names, None)
                        yield f"{first + i}\t{rank + 1}\t{log_prob:.6f}\t{line}"
                self._count(part, lattice, tags[:, 0], log_z)

    def _to_list(self, batch: Batch, lattice: Lattice) -> Lattice:
        """A kept tag that the model lacks takes one stand-in, or the same line would come again."""
        if batch.keeps_tags:
            is_novel = batch.tags >= len(self.model.tags)
            tags = np.where(is_novel, self.model.decode(batch, lattice), batch.tags)
            batch = replace(batch, tags=tags)
        return with_kept_tags(lattice, batch, self.model.config)


def _scored(batch: Batch) -> Batch:
    """Kept tags are not scored."""
    return batch.without_tags() if batch.keeps_tags else batch
