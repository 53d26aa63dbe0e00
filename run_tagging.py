"""The second half of a run: tag a file chunk by chunk, and report."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from math import inf

import numpy as np

import decoding
from corpus import TaggedCorpus, integerize_passages
from eval import Tally
from model import Model
from run_training import read_options
from tagger.batch import Batch
from tagger.formats.layouts import Passage
from tagger.formats.output import write_text
from tagger.formats.reader import CorpusReader
from tagger.formats.text import STANDARD_STREAM, display_name
from tagger.inference.lattice import Lattice
from tagger.options import Options
from tagger.paths import Paths
from tagger.reports.tables import format_json, format_report
from tagger.settings import VITERBI, Decoder

log = logging.getLogger(__name__)


class Text:
    """The file to tag. It is held whole only if something must go through it more than once."""

    def __init__(self, options: Options, files: Paths, model: Model) -> None:
        self.corpus, reading = None, read_options(options)
        self.chunks: Iterable[list[Passage]]
        if files.train or options.trace or (options.plot and model.census.num_tags == 2):
            self.corpus = TaggedCorpus(
                files.eval, tagset=model.tagset, vocab=model.vocab, options=reading
            )
            self.layout, passages = self.corpus.files[files.eval]
            self.chunks = [passages]
        else:
            self.chunks = reader = CorpusReader(files.eval, reading, set(model.tagset[:-2]))
            self.layout = reader.layout


def tag_and_report(model: Model, text: Text, options: Options) -> Tally:
    decoder = Decoder(str(options.decoder), options.beam or VITERBI.beam)
    tally, started = Tally(model), time.perf_counter()
    with write_text(str(options.output_file)) as output:
        for passages in text.chunks:
            batch = integerize_passages(passages, model.vocab, model.tagset)
            if options.nbest:
                output.writelines(_list_best(model, batch, options.nbest, tally))
            else:
                tags = _tag(model, batch, decoder, tally)
                for passage in passages:
                    output.write(text.layout.render(passage, [*islice(tags, len(passage.words))]))
            output.flush()
    if not tally.sentences:
        log.warning("%s has no sentences", display_name(options.eval))
    if options.output_file != STANDARD_STREAM:
        log.info("wrote the tags to %s", options.output_file)
    _report(model, tally, options, time.perf_counter() - started)
    return tally


def _tag(model: Model, batch: Batch, decoder: Decoder, tally: Tally) -> Iterator[str]:
    names, tags = np.array(model.tagset[:], object), []
    for chunk, lattice in model.lattices(batch):
        predicted = model.decode(chunk, lattice, decoder)
        tally.add(chunk, lattice, predicted)
        tags += names[predicted].tolist()
    return iter(tags)


def _list_best(model: Model, batch: Batch, count: int, tally: Tally) -> Iterator[str]:
    """Yield lines of sentence number, rank, log-probability and tagging, separated by tabs."""
    for chunk in batch.chunks(max(1, 1_000_000 // count)):
        for part, lattice in model.lattices(chunk):
            tags, log_probs = _best_taggings(model, part, lattice, count)
            words = part.spell(part.words, model.census.words)
            for i, (start, end) in enumerate(zip(part.offsets, part.offsets[1:])):
                number, possible = tally.sentences + i + 1, int((log_probs[i] > -inf).sum())
                for rank, log_prob in enumerate(log_probs[i, : max(1, possible)]):
                    line = _slashed(words[start:end], tags[start:end, rank], model)
                    yield f"{number}\t{rank + 1}\t{log_prob:.6f}\t{line}\n"
            tally.add(part, lattice, tags[:, 0])


def _best_taggings(
    model: Model, batch: Batch, lattice: Lattice, count: int
) -> tuple[np.ndarray, np.ndarray]:
    tags, scores = decoding.best_taggings(lattice, count, model.allowed)
    if (impossible := np.repeat(scores[:, 0] == -inf, batch.lengths)).any():
        tags[impossible, 0] = model.decode(batch, lattice)[impossible]
    return tags, scores - model.log_normalisers(lattice).cpu().numpy()[:, None]


def _slashed(words: Sequence[str], tags: np.ndarray, model: Model) -> str:
    return " ".join(f"{word}/{model.tagset[tag]}" for word, tag in zip(words, tags.tolist()))


def _report(model: Model, tally: Tally, options: Options, seconds: float) -> None:
    report = tally.report()
    report |= {"file": display_name(options.eval), "decoder": options.decoder, "seconds": seconds}
    if options.errors:
        report["errors"] = tally.confusions.commonest(options.errors)
    formatted = format_json(report) if options.json else format_report(report)
    stream = sys.stderr if options.output_file == STANDARD_STREAM else sys.stdout
    if options.show_params:  # JSON has its stream to itself
        print(model.format_parameters(), end="\n\n", file=sys.stderr if options.json else stream)
    print(formatted, file=stream)
    if options.eval_file and options.eval_file != STANDARD_STREAM:
        with open(options.eval_file, "a", encoding="utf-8", errors="backslashreplace") as file:
            print(formatted, file=file)
