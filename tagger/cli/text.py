"""The file to tag: how it is read, and which layout is written for it."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from tagger.model import Model
from tagger.cli.options import Options
from tagger.cli.reading import read_for, read_options, stream_for
from tagger.decoding.columns import ChosenColumns
from tagger.errors import UsageError, log
from tagger.formats.layouts import LAYOUTS, Layout, Passage
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.options import joint_names, named_columns
from tagger.formats.output import is_live
from tagger.workflows.columns import chosen_columns
from tagger.workflows.lemmas import check_not_a_feature
from tagger.workflows.official_scores import OfficialScores
from tagger.workflows.resplit import Resplit
from tagger.workflows.unused import ignore


class Text:
    """The file to tag. It is held whole only if something must go through it more than once."""

    def __init__(self, options: Options, path: Path, model: Model, trains: bool = False) -> None:
        """`trains` says whether the model is still to be trained, and so may watch this text."""
        self.options, self.model = options, model
        self.corpus, reading = None, read_options(options, model)
        self.chunks: Iterable[list[Passage]]
        self.is_interactive = False  # may its writer be waiting for each answer?
        if trains or options.trace or (options.plot and len(model.tags) == 2):
            self.corpus = read_for(model, path, reading)
            self.layout, passages = self.corpus.files[path]
            self.chunks = [passages]
        else:
            awaited = is_live(str(options.output_file))
            self.chunks = reader = stream_for(model, path, reading, patient=not awaited)
            self.layout, self.is_interactive = reader.layout, reader.interactive
            # A sample depends on its batch, which must not depend on a pipe's timing.
            if reader.interactive and options.decoder == "sample":
                self.chunks = ([passage] for chunk in reader for passage in chunk)
        self.official = None
        if self.layout.is_standard_conllu and not options.nbest:
            self.official = OfficialScores(self.layout)
            self.chunks = self.official.reading(self.chunks)
        self.resplit = None
        if options.format == "text" and isinstance(self.layout, Conllu):
            if options.keep_tags:
                cause = "--format text splits the text afresh, so its tags cannot be kept"
                raise UsageError(f"{cause}; drop it or --keep-tags")
            splitter = model.splitter()
            self.chunks = self.resplit = Resplit(self.layout, self.chunks, splitter)
            log.info("%s: its text will be split afresh, by %s", self.layout.name, splitter.name)
        self._choose_output(options)
        if model.parts.lemmatiser or (options.lemmas and trains):
            self._check_lemmas(options)

    def _choose_output(self, options: Options) -> None:
        name = options.output_format
        if options.nbest:
            name = "course"
            ignore(options.given, "--nbest has a layout of its own", "output_format", "strict_ud")
        elif name is None and (self.resplit or options.strict_ud):
            name = "conllu"
        elif name != "conllu":
            ignore(options.given, f"the output is {name}, and not CoNLL-U", "strict_ud")
        self.output_format = name
        self.is_strict = options.strict_ud and name == "conllu"
        self.written: Layout | type[Layout] = LAYOUTS[name] if name else self.layout
        if str(options.output_file).endswith(".conllu") and not self.writes_any_conllu:
            remedy = "add --strict-ud or --output-format conllu"
            log.warning(
                "%s will not be CoNLL-U, whatever its name; %s", options.output_file, remedy
            )
        self.writes_confidence = options.confidence and self.written.holds_confidence
        if options.confidence and not (self.writes_confidence or options.html):
            remedy = "--output-format jsonl, columns or conllu has one, as does spans"
            if options.nbest:
                remedy += ", without --nbest"
            cause = "this layout has no place for --confidence, so it is only in the report"
            log.warning("%s; %s", cause, remedy)

    def _check_lemmas(self, options: Options) -> None:
        check_not_a_feature(self.layout)
        if not self.written.holds_lemmas:
            tell = log.warning if options.lemmas else log.info
            remedy = "--output-format conllu, columns or jsonl has one"
            if options.nbest:
                remedy += ", without --nbest"
            tell("this layout has no place for the lemmas; %s", remedy)

    @property
    def writes_conllu(self) -> bool:
        if self.output_format:
            return self.output_format == "conllu"
        return self.layout.is_standard_conllu

    @property
    def writes_any_conllu(self) -> bool:
        """CoNLL-U Plus counts too."""
        return self.writes_conllu or isinstance(self.written, Conllu)

    def read_ahead(self, count: int) -> list[list[Passage]]:
        """Return up to so many chunks, which are still to come in `chunks`."""
        rest = iter(self.chunks)
        ahead = list(islice(rest, count))
        self.chunks = chain(ahead, rest)
        return ahead

    @cached_property
    def scored_columns(self) -> ChosenColumns | None:
        """Those of the trained model's columns to score, if it is not all of them."""
        if not joint_names(self.model.columns):
            return None
        given = (tag for chunk in self.read_ahead(1) for one in chunk for tag in one.tags)
        is_conllu = isinstance(self.layout, Conllu)
        return chosen_columns(self.model, self.options.column, is_conllu, given)

    @cached_property
    def written_columns(self) -> ChosenColumns | None:
        """They are the scored ones, unless the output has room for more."""
        if self.writes_any_conllu:
            return chosen_columns(self.model, self.options.column, whole=True)
        chosen = self.scored_columns
        if chosen and self.options.nbest:
            log.warning(
                "--nbest lists whole tags, as its probabilities are not those of %s", chosen
            )
            return None
        if chosen and not named_columns(self.options.column, chosen.names):
            others = ", ".join(name for name in chosen.all_names if name not in chosen.names)
            remedy = f"for {others}, see --column or --output-format conllu"
            log.info("the tags are those of %s; %s", chosen, remedy)
        return chosen
