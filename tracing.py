"""Look inside the trellis at each evaluation of a run, for --trace and --plot."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import torch

import trellis
from corpus import TaggedCorpus
from eval import Tally, cross_entropy
from hmm import HiddenMarkovModel
from model import Model
from tagger.errors import UsageError, import_extra
from tagger.options import Options
from tagger.reports import plots
from tagger.reports.trace import TraceWriter

MAX_DAYS_PLOTTED = 200


class Recorder:
    def __init__(
        self, options: Options, model: Model, text: TaggedCorpus | None, stack: ExitStack
    ) -> None:
        self.text, self.iteration = text, 0
        self.writer = None
        if options.trace:
            if model.architecture.order == 2:
                raise UsageError("--trace has a column for each tag, not each pair; add --order 1")
            self.writer = TraceWriter(Path(options.trace), model.tagset[:-2], stack)
        if options.plot:
            import_extra("matplotlib", "plot", "--plot")
        # With two tags and words that are numbers, as in the ice cream diary, plot day by day.
        days = text.passages[0].words if options.plot and text and len(text) else []
        diary = model.census.num_tags == 2 and all(map(str.isdecimal, days))
        self.days = days[:MAX_DAYS_PLOTTED] if diary else []
        self.curves: list[tuple[int, np.ndarray]] = []  # p(tag) by day, at the first and the last

    def record(self, model: Model) -> None:
        if self.writer and self.text:
            self._trace(model, self.writer, self.text)
        if self.days and self.text:
            first = model.integerize([self.text.passages[0].words])
            posteriors = trellis.marginals(next(model.lattices(first))[1]).cpu().numpy()
            self.curves[1:] = [(self.iteration, posteriors[: len(self.days)])]
        self.iteration += 1

    def finish(self, model: Model) -> None:
        """A run with no training has its one model recorded as iteration 0."""
        if not self.iteration:
            self.record(model)

    def _trace(self, model: Model, writer: TraceWriter, text: TaggedCorpus) -> None:
        """Any tags in the text are left aside, as the spreadsheet has none."""
        data, done = text.batch(model.vocab, model.tagset), 0
        for batch, lattice in model.lattices(data):
            mu = trellis.sweep_forward(lattice, torch.amax)
            tables = trellis.forward(lattice), trellis.backward(lattice), mu
            alpha, beta, best = (table[:, :-1].cpu().numpy() for table in tables)
            words = batch.spell(batch.words, model.census.words)
            writer.write_trellis(self.iteration, done, batch.offsets, words, alpha, beta, best)
            done += len(batch)
        if isinstance(model, HiddenMarkovModel):
            nats = cross_entropy(model, data.untagged())
            writer.write_totals(self.iteration, nats, len(data.words) + len(data))
            a, b = model.A.cpu().numpy(), model.B.cpu().numpy()
            writer.write_parameters(self.iteration, a, b, model.census.words)

    def plot(self, path: str, tally: Tally) -> None:
        if self.curves:
            plots.draw_diary(path, list(map(int, self.days)), self.curves, tally.tags)
        else:
            plots.draw_summary(path, tally.model.history, tally.confusions.counts)
