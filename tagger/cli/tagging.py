"""The last step of a run: turn a file's decoded chunks into lines, and write them."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice, pairwise
from math import inf

import numpy as np

from tagger.batch import Batch
from tagger.cli.chunks import Chunks, Decoded
from tagger.cli.results import Results
from tagger.cli.text import Text
from tagger.cli.writing import Writer
from tagger.decoding import decoders
from tagger.decoding.constraints import names_of_tags, with_kept_tags
from tagger.errors import log
from tagger.formats.layouts import Passage
from tagger.formats.strays import Strays, note_partly_tagged
from tagger.inference.lattice import Lattice
from tagger.workflows.lemmas import tags_for_lemmas, with_lemmas

MOST_LISTED_TAGS = 1_000_000  # that --nbest holds at once


class Tagging:
    """One file's. The `results` may go on to those of other files."""

    def __init__(self, text: Text, results: Results, document: str | None = None) -> None:
        """`document` is the file's name within a folder that is being tagged."""
        self.text, self.options, self.results = text, text.options, results
        self.model = model = results.model
        self.document = document
        self.chunks, self.writer = Chunks(text, results), Writer(model, text, document)
        self.sentences_before = results.tally.sentences  # in other files
        self.strays = None
        if model.scheme:
            usage = model.word_counts.tag_usage
            self.strays = Strays(text.layout.name, model.scheme, model.tags, usage)

    def run(self) -> None:
        text, results = self.text, self.results
        results.start_file(text, self.document)
        with self.writer.opened() as write, closing(iter(self.chunks)) as chunks:
            for passages, batch, decoded in chunks:
                with self.chunks.job(len(batch.words)):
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

    def _tagged_lines(
        self, passages: list[Passage], batch: Batch, decoded: Decoded
    ) -> Iterator[str]:
        if self.results.lemmas:
            decoded = list(decoded)
            guides = [tag for one in decoded for tag in tags_for_lemmas(self.model, *one)]
            passages = self._with_lemmas(passages, batch, guides)
        tags = chain.from_iterable(self._names(*one) for one in decoded)
        render, annotate = self.writer.render, self.writer.annotate
        inspector = self.results.inspector
        for passage in passages:
            own = list(islice(tags, len(passage.words)))
            lines = render(passage, own, inspector.take(len(own)))
            of_sentence = inspector.take_sentence() if own else None
            yield annotate(lines, of_sentence) if annotate else lines

    def _names(self, batch: Batch, predicted: np.ndarray) -> list[str]:
        names = names_of_tags(predicted, batch, self.model.tags)
        chosen = self.text.written_columns
        return chosen.parts_of(names) if chosen else names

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
                self.chunks.count(part, lattice, tags[:, 0], log_z)

    def _to_list(self, batch: Batch, lattice: Lattice) -> Lattice:
        """A kept tag that the model lacks takes one stand-in, or the same line would come again."""
        if batch.keeps_tags:
            is_novel = batch.tags >= len(self.model.tags)
            tags = np.where(is_novel, self.model.decode(batch, lattice), batch.tags)
            batch = replace(batch, tags=tags)
        return with_kept_tags(lattice, batch, self.model.config)
