"""The last step of a run: tag a file chunk by chunk, and report."""

import sys
import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, pairwise
from math import inf, nan
from typing import Any

import numpy as np

from corpus import integerize_passages
from eval import Tally
from tagger.batch import Batch
from tagger.cli import idle
from tagger.cli.inspecting import Inspector
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.printing import publish, report_stream
from tagger.cli.reading import read_for, read_options, stream_for
from tagger.decoding import decoders
from tagger.errors import log
from tagger.formats.convert import Converter, Render
from tagger.formats.layouts import LAYOUTS, Passage
from tagger.formats.layouts.base import LINE_OR_CELL_BREAK, NO_BREAK_SPACE
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.notes import Notes
from tagger.formats.output import write_text
from tagger.formats.text import STANDARD_STREAM, display_name
from tagger.model import Model
from tagger.reports.tables import report_parts
from tagger.settings import VITERBI, Decoder
from tagger.system.terminal import visible
from tagger.workflows.resplit import Resplit


class Text:
    """The file to tag. It is held whole only if something must go through it more than once."""

    def __init__(self, options: Options, files: Paths, model: Model) -> None:
        self.corpus, reading = None, read_options(options, model)
        self.chunks: Iterable[list[Passage]]
        if files.train or options.trace or (options.plot and model.word_counts.num_tags == 2):
            self.corpus = read_for(model, files.eval, reading)
            self.layout, passages = self.corpus.files[files.eval]
            self.chunks = [passages]
        else:
            self.chunks = reader = stream_for(model, files.eval, reading)
            self.layout = reader.layout
        self.output_format, self.splitting = options.output_format, None
        if options.format == "text" and isinstance(self.layout, Conllu):
            self.chunks = resplit = Resplit(self.layout, self.chunks, splitter := model.splitter())
            self.output_format, self.splitting = options.output_format or "conllu", resplit.tally
            log.info("%s: its text will be split afresh, by %s", self.layout.name, splitter.name)
        name = self.output_format
        has_place = (LAYOUTS[name] if name else self.layout).holds_confidence and not options.nbest
        self.writes_confidence = options.confidence and has_place
        if options.confidence and not has_place:
            remedy = "--output-format jsonl, columns or conllu has one"
            remedy += ", without --nbest" * bool(options.nbest)
            cause = "this layout has no place for --confidence, so it is only in the report"
            log.warning("%s; %s", cause, remedy)


def tag_and_report(model: Model, text: Text, options: Options) -> Tally:
    decoder = Decoder(str(options.decoder), options.beam or VITERBI.beam)
    tally, started = Tally(model), time.perf_counter()
    notes, strays = Notes(text.layout.name), model.strays(text.layout.name)
    inspector = Inspector(model, options, text.writes_confidence)
    render: Render = text.layout.render_with
    if text.output_format:
        render = Converter(text.layout, notes).renderer(text.output_format)
    with write_text(str(options.output_file)) as output:
        shown = partial(visible, keep_layout=True) if output.isatty() else str
        for passages in text.chunks:
            batch = integerize_passages(passages, model.vocab, model.tagset)
            inspector.expect(passages)
            if options.nbest:
                forms = (passage.forms for passage in passages if passage.words)
                lines = _list_best(model, batch, forms, options.nbest, tally, inspector)
                output.writelines(map(shown, lines))
            else:
                tags = _tag(model, batch, decoder, tally, inspector)
                for passage in passages:
                    own = [*islice(tags, len(passage.words))]
                    output.write(shown(render(passage, own, inspector.take(len(own)))))
            output.flush()
            if strays:
                strays.add(passages)
    text.layout.notes.warn()
    for found in [notes, strays.notes] if strays else [notes]:
        found.warn()
    if not tally.sentences:
        log.warning("%s has no sentences", display_name(options.eval))
    if options.output_file != STANDARD_STREAM:
        log.info("wrote the tags to %s", options.output_file)
    report = _report(model, tally, text, options, time.perf_counter() - started)
    in_full = report | inspector.report()
    printed = in_full if options.confidence else report
    if options.show_params:  # JSON has its stream to itself
        stream = sys.stderr if options.json else report_stream(options)
        print(model.format_parameters(), end="\n\n", file=stream)
    publish(printed, report_parts(printed), options)
    inspector.write_page(in_full, tally)
    return tally


def _tag(
    model: Model, batch: Batch, decoder: Decoder, tally: Tally, inspector: Inspector
) -> Iterator[str]:
    for chunk, lattice in model.lattices(batch):
        predicted = model.decode(chunk, lattice, decoder)
        tally.add(chunk, lattice, predicted)
        inspector.add(chunk, lattice, predicted)
        yield from model.tag_names(predicted)


def _list_best(
    model: Model,
    batch: Batch,
    forms: Iterator[list[str]],
    count: int,
    tally: Tally,
    inspector: Inspector,
) -> Iterator[str]:
    """Yield lines of sentence number, rank, log-probability and tagging, separated by tabs."""
    for chunk in batch.chunks(max(1, 1_000_000 // count)):
        for part, lattice in model.lattices(chunk):
            tags, scores = decoders.best_taggings(lattice, count, model.allowed)
            if (impossible := np.repeat(scores[:, 0] == -inf, part.lengths)).any():
                tags[impossible, 0] = model.decode(part, lattice)[impossible]
            log_z = model.log_normalisers(lattice)
            for i, ((start, end), words) in enumerate(zip(pairwise(part.offsets), forms)):
                log_probs = scores[i, : max(1, (scores[i] > -inf).sum())] - float(log_z[i])
                for rank, log_prob in enumerate(log_probs):
                    pairs = zip(words, model.tag_names(tags[start:end, rank]))
                    line = LINE_OR_CELL_BREAK.sub(NO_BREAK_SPACE, " ".join(map("/".join, pairs)))
                    yield f"{tally.sentences + i + 1}\t{rank + 1}\t{log_prob:.6f}\t{line}\n"
            tally.add(part, lattice, tags[:, 0], log_z)
            inspector.add(part, lattice, tags[:, 0])


def _report(
    model: Model, tally: Tally, text: Text, options: Options, seconds: float
) -> dict[str, Any]:
    report = tally.report()
    if text.splitting:
        report["splitting"] = text.splitting.report(nan if model.induced else tally.right.sum())
        report.pop("entities", None)  # which would count only the sentences that were split rightly
    report |= {"file": display_name(options.eval), "decoder": options.decoder, "seconds": seconds}
    if not tally.scored.any():
        idle.ignore(options, "the file has no tags to compare with", "errors")
    if options.errors and not model.induced:
        report["errors"] = list(tally.confusions.commonest(options.errors))
    return report
