"""What --trace, --plot and --html write, as objects that show themselves in a notebook."""

import io
import time
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from html import escape
from pathlib import Path

import numpy as np
import torch

from tagger.model import Model
import trellis
from corpus import TaggedCorpus, Word, unpadded
from tagger import arguments
from tagger.errors import UsageError
from tagger.formats.output import write_bytes, write_text
from tagger.inference.lattice import Lattice
from tagger.reports import plots
from tagger.reports.trace import from_log
from tagger.settings import Decoder, Smoothing
from tagger.system.imports import own_modules
from tagger.system.table import Table, for_notebook
from tagger.workflows.inspecting import Inspector

with own_modules():  # the user may have an eval.py too
    from eval import Tally

DIGITS = 6
PAGE_HEIGHT = 800  # in pixels

OneSentence = TaggedCorpus | Sequence[Word] | Sequence[tuple[Word, str | None]]


@dataclass(frozen=True, repr=False)
class TrellisTable:
    """Each array has a row for each word, and a column for each tag."""

    words: list[Word]
    tags: list[str]
    log_alpha: np.ndarray
    log_beta: np.ndarray
    posteriors: np.ndarray

    def _table(self) -> Table:
        columns = [f"{name}({tag})" for name in ("α", "β", "p") for tag in self.tags]
        rows = [["position", "word", *columns]]
        for j, word in enumerate(self.words):
            sums = [from_log(value, DIGITS) for value in (*self.log_alpha[j], *self.log_beta[j])]
            rows.append([str(j + 1), word, *sums, *(f"{p:.{DIGITS}f}" for p in self.posteriors[j])])
        return Table(rows, left=2)

    def __repr__(self) -> str:
        return str(self._table())

    def _repr_html_(self) -> str:
        return for_notebook(self._table().html())


def trellis_table(model: Model, sentence: OneSentence) -> TrellisTable:
    """Return α, β and the posteriors of a sentence, or of a corpus's first. Tags play no part."""
    arguments.check_model(model)
    if model.architecture.order == 2:
        raise UsageError("the table has a column for each tag, not each pair; use order=1")
    words = _words_of(sentence)
    lattice = _lattice(model, words)
    alpha, beta = trellis.forward(lattice), trellis.backward(lattice)
    tables = alpha[:, :-1], beta[:, :-1], trellis.marginals(lattice)  # without the boundary
    return TrellisTable(words, model.tags, *(table.cpu().numpy() for table in tables))


@dataclass(frozen=True, repr=False)
class IceCreamPlot:
    png: bytes
    model: Model  # as the last iteration left it

    def save(self, path: Path | str) -> None:
        if Path(path).suffix.lower() != ".png":
            raise UsageError(f"the picture is a PNG, so its name must end in .png, unlike {path}")
        with write_bytes(path) as file:
            file.write(self.png)

    def __repr__(self) -> str:
        return '<the ice cream plot: a notebook shows it, and .save("plot.png") writes it>'

    def _repr_png_(self) -> bytes:
        return self.png


def ice_cream_plot(model: Model, diary: OneSentence, iterations: int = 0) -> IceCreamPlot:
    """Draw p(hot) for each day, before and after the spreadsheet's EM, which is run on a copy."""
    arguments.check_model(model)
    days = _words_of(diary)
    if not plots.is_diary(days, model.tags):
        raise UsageError(
            "the ice cream plot needs a model with two tags, and words that are numbers"
        )
    shown, model = days[: plots.MAX_DAYS_DRAWN], deepcopy(model)
    curves = [(0, _posteriors(model, days)[: len(shown)])]
    if iterations:
        text = TaggedCorpus.from_sentences([days])
        model.train(text, method="em", iterations=iterations, smoothing=Smoothing(0, 0))
        curves.append((iterations, _posteriors(model, days)[: len(shown)]))
    picture = io.BytesIO()
    plots.draw_diary(picture, list(map(int, shown)), curves, model.tags)
    return IceCreamPlot(picture.getvalue(), model)


@dataclass(frozen=True, repr=False)
class ResultsPage:
    markup: str

    def save(self, path: Path | str) -> None:
        with write_text(path) as file:
            file.write(self.markup)

    def __repr__(self) -> str:
        return '<the results page: a notebook shows it, and .save("page.html") writes it>'

    def _repr_html_(self) -> str:
        """A frame keeps the page's style and script apart from the notebook's."""
        style = f"width: 100%; height: {PAGE_HEIGHT}px; border: 0"
        content = escape(self.markup)
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{content}"></iframe>'


def results_page(model: Model, corpus: TaggedCorpus, decoder: str = "viterbi") -> ResultsPage:
    """Tag the corpus, and return the page of its mistakes that --html would write."""
    arguments.check_model(model)
    started, search, data = time.perf_counter(), Decoder(decoder), model.batch_of(corpus)
    tally, inspector = Tally(model), Inspector(model, search, page=True)
    inspector.expect(corpus.passages)
    with model.job(len(data.words)):
        for batch, lattice in model.lattices(data):
            predicted = model.decode(batch, lattice, search)
            tally.add(batch, lattice, predicted)
            inspector.add(batch, lattice, predicted)
    about = {
        "file": corpus.short_name,
        "decoder": decoder,
        "seconds": time.perf_counter() - started,
    }
    report = tally.report() | about | inspector.report()
    return ResultsPage(inspector.page_markup(report, tally.confusions))


def _words_of(sentence: OneSentence) -> list[Word]:
    if isinstance(sentence, TaggedCorpus):
        sentence = next(iter(sentence), [])
    if isinstance(sentence, str):
        raise TypeError(f"expected a TaggedCorpus or a list of words, not {sentence!r:.40}")
    pairs = [(token, None) if isinstance(token, str) else token for token in sentence]
    words = [word for word, _ in unpadded(arguments.listed_pairs(pairs))]
    if not words:
        raise UsageError("the sentence has no words")
    return words


@torch.no_grad()
def _lattice(model: Model, words: list[Word]) -> Lattice:
    return model.lattice(model.integerize([words]))


def _posteriors(model: Model, words: list[Word]) -> np.ndarray:
    return trellis.marginals(_lattice(model, words)).cpu().numpy()
