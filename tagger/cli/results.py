"""What a run has counted in all the files that it tagged, and its report."""

import sys
import time
from collections.abc import Sequence
from math import nan

from tagger.model import Model
from tagger.batch import Batch
from tagger.cli.column_tally import ColumnTally
from tagger.cli.options import Options
from tagger.cli.printing import publish, report_stream, show
from tagger.cli.text import Text
from tagger.decoding.constraints import has_gaps
from tagger.errors import log
from tagger.formats.options import column_values
from tagger.formats.strays import Strays
from tagger.formats.text import STANDARD_STREAM, display_name
from tagger.inference.backends import Backend
from tagger.reports.accuracy import Report, by_class
from tagger.reports.lemmas import LemmaTally
from tagger.reports.page.writing import write_page
from tagger.reports.splitting import SplittingTally
from tagger.reports.tables import report_parts
from tagger.settings import VITERBI, Decoder
from tagger.text.counting import listed
from tagger.workflows.inspecting import Inspector
from tagger.workflows.official_scores import OfficialTotals
from tagger.workflows.unused import ignore


class Results:
    def __init__(self, model: Model, options: Options, words_trained_on: int) -> None:
        self.model, self.options = model, options
        self.name = display_name(str(options.eval))
        self.started = time.perf_counter()
        self.decoder = Decoder(str(options.decoder), options.beam or VITERBI.beam)
        self.tally = ColumnTally(model)
        self.lemmas = LemmaTally() if model.parts.lemmatiser and not options.nbest else None
        self.official = OfficialTotals()
        self.splitting: SplittingTally | None = None
        self.inspector = Inspector(
            model, self.decoder, page=bool(options.html), confidence=options.confidence
        )
        # A stream's length is not known, so the job's size is that of the run so far.
        self.words_so_far = words_trained_on
        self.backend: Backend | None = None
        self.kept = 0  # words, by --keep-tags
        self.novel_kept: dict[str, None] = {}
        self.outside_scheme: str | None = None  # a file none of whose tags fits the entity scheme

    def start_file(self, text: Text, document: str | None) -> None:
        self.inspector.file = document
        self.tally.chosen = self.inspector.scored_columns = text.scored_columns
        self.inspector.written_columns = text.written_columns
        self.inspector.writes = text.writes_confidence

    def add_kept(self, batch: Batch) -> None:
        self.kept += batch.num_tagged_words()
        self.novel_kept |= dict.fromkeys(batch.novel_tags)

    def add_file(self, text: Text, conllu_columns: Sequence[str], strays: Strays | None) -> None:
        """Take in what was counted for one file alone, once that is written."""
        if text.official:
            self.official.add(text.official, conllu_columns)
        if text.resplit:
            self.splitting = self.splitting or SplittingTally()
            self.splitting.include(text.resplit.tally)
        if strays and strays.none_fits:
            self.outside_scheme = text.layout.name

    def publish(self, about_files: Report | None = None) -> None:
        """Print the report, and write any page."""
        options = self.options
        if options.output_file != STANDARD_STREAM:
            log.info("wrote the tags to %s", options.output_file)
        report = self._report() | (about_files or {})
        in_full = report | self.inspector.report()
        printed = in_full if options.confidence else report
        if options.show_params:  # JSON has its stream to itself
            stream = sys.stderr if options.json else report_stream(options)
            show(f"{self.model.format_parameters()}\n", stream)
        publish(printed, report_parts(printed), options)
        if self.inspector.page:
            markup = self.inspector.page_markup(in_full, self.tally.confusions)
            write_page(str(options.html), markup, self.inspector.page)

    def _report(self) -> Report:
        tally, options = self.tally, self.options
        seconds = time.perf_counter() - self.started
        report = tally.report()
        if self.lemmas:
            report["lemmas"] = self.lemmas.report()
        report |= self.official.report(bool(self.kept), bool(self.lemmas))
        if self.splitting:
            right = nan if self.model.induced else by_class(tally.right)["all"]
            report["splitting"] = self.splitting.report(right)
            report.pop("entities", None)  # which would count only the sentences split rightly
        if self.outside_scheme and report.pop("entities", None):
            message = "no tag of %s fits the model's scheme, %s, so there is no F1"
            log.warning(message, self.outside_scheme, self.model.scheme)
        if "entities" not in report:
            report.pop("entity_errors", None)
        with self.model.job(self.words_so_far) as backend:
            report["backend"] = backend.name
        report |= {"file": self.name, "decoder": options.decoder, "seconds": seconds}
        if options.keep_tags:
            report["kept"] = self.kept
            self._doubt_kept_tags()
        if options.errors and "errors" in options.given:  # unless a warning has set it aside
            report["errors"] = list(tally.confusions.commonest(options.errors))
        if not tally.scored.any():
            ignore(options.given, "the file has no tags to compare with", "errors")
        return report

    def _keeps_all(self) -> bool:
        return self.kept == self.tally.tokens[0] and not any(map(has_gaps, self.novel_kept))

    def _doubt_kept_tags(self) -> None:
        if not self.kept:
            remedy = "if it has some, check their spelling, or see --column"
            log.warning("%s is read as having no tags to keep; %s", self.name, remedy)
        elif self._keeps_all() and not self.lemmas:
            log.warning("every word of %s has a tag, so there is nothing to fill in", self.name)
        known = column_values(self.model.tags)
        if unknown := [tag for tag in self.novel_kept if not (has_gaps(tag) or tag in known)]:
            message = "%s: these tags are kept, but the model lacks them: %s"
            log.warning(message, self.name, listed(unknown))
