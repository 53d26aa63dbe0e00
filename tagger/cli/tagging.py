"""The last step of a run: tag a file chunk by chunk, and report."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, islice, pairwise
from math import inf, nan
from typing import IO

import numpy as np
from torch import Tensor

from tagger.model import Model
from corpus import integerize_passages
from eval import Tally
from tagger.batch import Batch
from tagger.cli.console import unless_closed
from tagger.cli.options import Options
from tagger.cli.printing import publish, report_stream, show
from tagger.cli.text import Text
from tagger.decoding import decoders
from tagger.decoding.constraints import has_gaps, names_of_tags, with_kept_tags
from tagger.errors import log
from tagger.formats.convert import Converter, Render
from tagger.formats.layouts import Passage
from tagger.formats.layouts.base import Confidence
from tagger.formats.notes import Notes
from tagger.formats.options import column_values
from tagger.formats.output import write_text
from tagger.formats.strays import Strays, note_partly_tagged
from tagger.formats.text import STANDARD_STREAM, display_name
from tagger.formats.ud.sentences import HEAD
from tagger.inference.backends import Backend
from tagger.inference.lattice import Lattice
from tagger.reports.accuracy import Report, by_class
from tagger.reports.lemmas import LemmaTally
from tagger.reports.page.writing import write_page
from tagger.reports.tables import report_parts
from tagger.settings import VITERBI, Decoder
from tagger.system.terminal import visible
from tagger.text.counting import listed
from tagger.workflows.inspecting import Inspector
from tagger.workflows.lemmas import tags_for_lemmas, with_lemmas
from tagger.workflows.unused import ignore

MOST_LISTED_TAGS = 1_000_000  # that --nbest holds at once


class Tagging:
    def __init__(self, model: Model, text: Text, options: Options, words_trained_on: int) -> None:
        self.model, self.text, self.options = model, text, options
        self.decoder = Decoder(str(options.decoder), options.beam or VITERBI.beam)
        self.tally = Tally(model)
        self.lemma_tally = LemmaTally() if model.parts.lemmatiser and not options.nbest else None
        self.converter = Converter(text.layout, Notes(text.layout.name), model.scheme or "none")
        self.inspector = Inspector(
            model,
            self.decoder,
            page=bool(options.html),
            confidence=options.confidence,
            writes_confidence=text.writes_confidence,
        )
        # A stream's length is not known, so the job's size is that of the run so far.
        self.words_so_far = words_trained_on
        self.backend: Backend | None = None
        self.kept = 0  # words, by --keep-tags
        self.novel_kept: dict[str, None] = {}
        self.strays = None
        if model.scheme:
            usage = model.word_counts.tag_usage
            self.strays = Strays(text.layout.name, model.scheme, model.tags, usage)

    def run(self) -> Tally:
        """Write the tags, and print the report."""
        options, started = self.options, time.perf_counter()
        self._write_tags()
        if not self.tally.sentences:
            log.warning("%s has no sentences", display_name(str(options.eval)))
        if options.output_file != STANDARD_STREAM:
            log.info("wrote the tags to %s", options.output_file)
        report = self._report(seconds=time.perf_counter() - started)
        in_full = report | self.inspector.report()
        printed = in_full if options.confidence else report
        if options.show_params:  # JSON has its stream to itself
            stream = sys.stderr if options.json else report_stream(options)
            show(f"{self.model.format_parameters()}\n", stream)
        publish(printed, report_parts(printed), options)
        if self.inspector.page:
            markup = self.inspector.page_markup(in_full, self.tally.confusions)
            write_page(str(options.html), markup, self.inspector.page)
        return self.tally

    def _write_tags(self) -> None:
        model, strays, render = self.model, self.strays, self._renderer()
        with write_text(str(self.options.output_file)) as output:
            shown = partial(visible, keep_layout=True) if output.isatty() else str
            for passages in self.text.chunks:
                batch = integerize_passages(passages, model.vocab, model.tagset)
                if self.options.keep_tags:
                    batch = batch.keeping_tags()
                    self.kept += batch.num_tagged_words()
                    self.novel_kept |= dict.fromkeys(batch.novel_tags)
                self.inspector.expect(passages)
                with self._job(len(batch.words)):
                    if self.options.nbest:
                        lines = self._best_taggings(passages, batch, self.options.nbest, render)
                    else:
                        lines = self._tagged_lines(passages, batch, render)
                    self._write(map(shown, lines), output)
                if strays:
                    strays.add(passages)
                    if not (self.text.resplit or self.options.keep_tags):
                        note_partly_tagged(passages, strays.notes)
        self.converter.warn()
        if strays:
            strays.notes.warn()

    def _renderer(self) -> Render:
        """Whatever layout is written, a treebank's official scores are those of the CoNLL-U."""
        text, official = self.text, self.text.official
        if text.is_strict:
            write = self.converter.strict_renderer(self.model.tags, bool(text.resplit))
        else:
            write = self.converter.renderer(text.output_format)
            self._tell_of_strict_ud()
        if official is None:
            return write
        as_conllu = Converter(text.layout, Notes(text.layout.name)).renderer("conllu")

        def render(passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
            written = write(passage, tags, confidence)
            official.add(passage, written if text.writes_conllu else as_conllu(passage, tags, None))
            return written

        return render

    def _tell_of_strict_ud(self) -> None:
        text, choice = self.text, self.text.layout.choice
        if not text.writes_conllu:
            return
        faults = []
        if column := self.converter.misplaced(self.model.tags, bool(text.resplit)):
            faults.append(f"{column} has tags that are not UD's")
        if not (text.official and choice and choice.fields.values(HEAD)) or text.resplit:
            faults.append("HEAD is empty")
        if faults:
            cause = f"the official UD tools will refuse this CoNLL-U, as {' and '.join(faults)}"
            log.info("%s; --strict-ud writes what they accept", cause)

    def _write(self, lines: Iterator[str], output: IO[str]) -> None:
        """A reader that leaves ends the run, unless some file is waiting for all the results."""
        options = self.options
        if not (options.html or options.eval_file or options.plot):
            output.writelines(lines)
            output.flush()
            return
        with unless_closed(output):
            output.writelines(lines)
        for _ in lines:  # any that a closed pipe has left; each is tagged only as it is taken
            pass

    @contextmanager
    def _job(self, more_words: int) -> Iterator[None]:
        self.words_so_far += more_words
        with self.model.job(self.words_so_far) as backend:
            if backend != self.backend:
                log.info("tagging backend: %s (%s)", backend.name, backend.reason)
                self.backend = backend
            yield

    def _tagged_lines(self, passages: list[Passage], batch: Batch, render: Render) -> Iterator[str]:
        decoded: Iterable[tuple[Batch, np.ndarray]] = self._decoded(batch)
        if self.lemma_tally:
            decoded = list(decoded)
            guides = [tag for one in decoded for tag in tags_for_lemmas(self.model, *one)]
            passages = self._with_lemmas(passages, batch, guides)
        tags = chain.from_iterable(
            names_of_tags(predicted, chunk, self.model.tags) for chunk, predicted in decoded
        )
        for passage in passages:
            own = list(islice(tags, len(passage.words)))
            yield render(passage, own, self.inspector.take(len(own)))

    def _with_lemmas(self, passages: list[Passage], batch: Batch, tags: list[str]) -> list[Passage]:
        assert self.lemma_tally
        gold = [lemma for passage in passages for lemma in self.text.layout.lemmas_of(passage)]
        if not (self.text.written.holds_lemmas or self.text.official or any(gold)):
            return passages
        passages = with_lemmas(self.model, passages, tags)
        if any(gold):
            found = [lemma for passage in passages for lemma in passage.lemmas or ()]
            self.lemma_tally.add(gold, found, self.model.word_counts.classes(batch.words))
        return passages

    def _decoded(self, batch: Batch) -> Iterator[tuple[Batch, np.ndarray]]:
        """Yield each chunk with the numbers of its tags."""
        for chunk, lattice in self.model.lattices(batch):
            predicted = self.model.decode(chunk, lattice, self.decoder)
            self._count(chunk, lattice, predicted)
            yield chunk, predicted

    def _count(
        self, batch: Batch, lattice: Lattice, predicted: np.ndarray, log_z: Tensor | None = None
    ) -> None:
        """Kept tags are not scored, and the confidence of the others is in their light."""
        scored = batch.without_tags() if batch.keeps_tags else batch
        self.tally.add(scored, lattice, predicted, log_z)
        self.inspector.add(scored, with_kept_tags(lattice, batch, self.model.config), predicted)

    def _best_taggings(
        self, passages: list[Passage], batch: Batch, count: int, render: Render
    ) -> Iterator[str]:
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
                for i, ((start, end), sentence) in enumerate(
                    zip(pairwise(part.offsets), sentences)
                ):
                    number, possible = self.tally.sentences + i + 1, (scores[i] > -inf).sum()
                    log_probs = scores[i, : max(1, possible)] - float(log_z[i])
                    one = part.select(np.array([i]))
                    for rank, log_prob in enumerate(log_probs):
                        names = names_of_tags(tags[start:end, rank], one, model.tags)
                        line = render(sentence, names, None)
                        yield f"{number}\t{rank + 1}\t{log_prob:.6f}\t{line}"
                self._count(part, lattice, tags[:, 0], log_z)

    def _to_list(self, batch: Batch, lattice: Lattice) -> Lattice:
        """A kept tag that the model lacks takes one stand-in, or the same line would come again."""
        if batch.keeps_tags:
            is_novel = batch.tags >= len(self.model.tags)
            tags = np.where(is_novel, self.model.decode(batch, lattice), batch.tags)
            batch = replace(batch, tags=tags)
        return with_kept_tags(lattice, batch, self.model.config)

    def _keeps_all(self) -> bool:
        return self.kept == self.tally.tokens[0] and not any(map(has_gaps, self.novel_kept))

    def _doubt_kept_tags(self) -> None:
        name = self.text.layout.name
        if not self.kept:
            remedy = "if it has some, check their spelling, or see --column"
            log.warning("%s is read as having no tags to keep; %s", name, remedy)
        elif self._keeps_all() and not self.lemma_tally:
            log.warning("every word of %s has a tag, so there is nothing to fill in", name)
        known = column_values(self.model.tags)
        if unknown := [tag for tag in self.novel_kept if not (has_gaps(tag) or tag in known)]:
            log.warning(
                "%s: these tags are kept, but the model lacks them: %s", name, listed(unknown)
            )

    def _report(self, seconds: float) -> Report:
        tally, options = self.tally, self.options
        report = tally.report()
        if self.lemma_tally:
            report["lemmas"] = self.lemma_tally.report()
        if self.text.official:
            columns = self.converter.conllu_columns(bool(self.text.resplit))
            report |= self.text.official.report(columns, bool(self.kept), bool(self.lemma_tally))
        if self.text.resplit:
            right = nan if self.model.induced else by_class(tally.right)["all"]
            report["splitting"] = self.text.resplit.tally.report(right)
            report.pop("entities", None)  # which would count only the sentences split rightly
        if self.strays and self.strays.none_fits and report.pop("entities", None):
            message = "no tag of %s fits the model's scheme, %s, so there is no F1"
            log.warning(message, self.text.layout.name, self.model.scheme)
        with self.model.job(self.words_so_far) as backend:
            report["backend"] = backend.name
        report |= {"file": display_name(str(options.eval)), "decoder": options.decoder}
        report["seconds"] = seconds
        if options.keep_tags:
            report["kept"] = self.kept
            self._doubt_kept_tags()
        if options.errors and "errors" in options.given:  # unless a warning has set it aside
            report["errors"] = list(tally.confusions.commonest(options.errors))
        if not tally.scored.any():
            ignore(options.given, "the file has no tags to compare with", "errors")
        return report
