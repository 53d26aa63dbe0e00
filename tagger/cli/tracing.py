"""Look inside the trellis at each evaluation of a run, for --trace and --plot."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import torch

from tagger.model import Model
import trellis
from corpus import TaggedCorpus
from eval import Tally
from tagger.cli.options import Options
from tagger.cli.text import Text
from tagger.errors import UsageError, import_extra, log
from tagger.reports import plots
from tagger.reports.trace import TraceWriter


class Recorder:
    def __init__(
        self, options: Options, model: Model, source: Text | None, stack: ExitStack
    ) -> None:
        self.text = text = source.corpus if source else None
        self.iteration = 0
        self.writer: TraceWriter | None = None
        self.maxima = options.method == "viterbi-em"  # as the second spreadsheet has
        if options.trace:
            if model.architecture.order == 2:
                raise UsageError("--trace has a column for each tag, not each pair; add --order 1")
            files = stack.enter_context(ExitStack())
            self.writer = TraceWriter(Path(options.trace), model.tags, files)
            stack.push(lambda kind, *_: self._keep_trace(files, kind))
        if options.plot:
            import_extra("matplotlib", "plot", "--plot")
        days = text.passages[0].words if options.plot and text and len(text) else []
        self.days = days[: plots.MAX_DAYS_DRAWN] if plots.is_diary(days, model.tags) else []
        self.curves: list[tuple[int, np.ndarray]] = []  # p(tag) by day, at the first and the last

    def _keep_trace(self, files: ExitStack, failure: type[BaseException] | None) -> None:
        """An error discards the files, but after Ctrl-C their whole iterations are worth having."""
        if failure is KeyboardInterrupt and self.writer and self.writer.sizes:
            self.writer.drop_unfinished()
            files.close()
            log.info("wrote the trace so far")

    def record(self, model: Model) -> None:
        if self.writer and self.text:
            self.writer.iteration = self.iteration
            self._trace(model, self.writer, self.text)
            self.writer.end_iteration()
        if self.days and self.text:
            first = model.integerize([self.text.passages[0].words])
            posteriors = trellis.marginals(next(model.lattices(first, whole=True))[1]).cpu().numpy()
            self.curves[1:] = [(self.iteration, posteriors[: len(self.days)])]
        self.iteration += 1

    def _trace(self, model: Model, writer: TraceWriter, text: TaggedCorpus) -> None:
        """Any tags in the text are left aside, as the spreadsheet has none."""
        data, done = model.batch_of(text), 0
        total = best_total = 0.0  # the log-probabilities of the words, and of the best taggings
        for batch, lattice in model.lattices(data, whole=True):
            mu = trellis.sweep_forward(lattice, torch.amax)
            if self.maxima:
                alpha, beta = mu, trellis.sweep_backward(lattice, torch.amax)
                tags, scores = trellis.viterbi(lattice)
                p = torch.nn.functional.one_hot(tags, lattice.num_tags + 1).log()
                best_total += float(scores.sum())
            else:
                alpha, beta = trellis.forward(lattice), trellis.backward(lattice)
                p = (alpha + beta)[:, :-1].log_softmax(1)
            total += float(trellis.log_partition(lattice).sum())
            logs = torch.cat([table[:, : lattice.num_tags] for table in (alpha, beta, p, mu)], 1)
            words = batch.spell(batch.words, model.word_counts.words)
            writer.write_trellis(done, batch.offsets, words, logs.tolist())
            done += len(batch)
        if not model.conditional:
            tokens = max(1, len(data.words) + len(data))
            totals = {"p(words)": best_total if self.maxima else total}
            totals["perplexity"] = -totals["p(words)"] / tokens
            if self.maxima:
                totals["bare-word perplexity"] = -total / tokens
            writer.write_parameters(
                totals, model.A.tolist(), model.B.tolist(), model.word_counts.words
            )

    def plot(self, path: str, tally: Tally) -> None:
        if self.curves:
            plots.draw_diary(path, list(map(int, self.days)), self.curves, tally.tags)
        else:
            plots.draw_summary(path, tally.model.history, tally.confusions.counts)
