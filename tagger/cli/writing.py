"""Write one file's tags, in the layout and to the place that the flags say."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO

from tagger.model import Model
from tagger.cli.console import unless_closed
from tagger.cli.text import Text
from tagger.errors import log
from tagger.formats.convert import Converter, Render
from tagger.formats.layouts import Passage
from tagger.formats.layouts.base import Confidence
from tagger.formats.notes import Notes
from tagger.formats.output import write_text
from tagger.formats.sentence_confidence import annotator_for
from tagger.formats.ud.documents import as_document, sentence_ids
from tagger.formats.ud.sentences import HEAD
from tagger.system.terminal import visible


class Writer:
    def __init__(self, model: Model, text: Text, document: str | None) -> None:
        """CoNLL-U is marked as a `document` of this name, if there is one."""
        self.text, self.options = text, text.options
        self.tags = text.written_columns.tags if text.written_columns else model.tags
        self.converter = Converter(text.layout, Notes(text.layout.name), model.scheme or "none")
        self.conllu_columns = self.converter.conllu_columns(bool(text.resplit))
        self.render = self._renderer()
        self.annotate = annotator_for(text.written) if text.writes_confidence else None
        if document is not None and text.writes_any_conllu:
            self.converter.numbers = sentence_ids(document)
            self.render = as_document(self.render, document)

    def _renderer(self) -> Render:
        """Whatever layout is written, a treebank's official scores are those of the CoNLL-U."""
        text, official = self.text, self.text.official
        if text.is_strict:
            write = self.converter.strict_renderer(self.tags, bool(text.resplit))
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
        if column := self.converter.misplaced(self.tags, bool(text.resplit)):
            faults.append(f"{column} has tags that are not UD's")
        if not (text.official and choice and choice.fields.values(HEAD)) or text.resplit:
            faults.append("HEAD is empty")
        if faults:
            cause = f"the official UD tools will refuse this CoNLL-U, as {' and '.join(faults)}"
            log.info("%s; --strict-ud writes what they accept", cause)

    @contextmanager
    def opened(self) -> Iterator[Callable[[Iterator[str]], None]]:
        """Give a function that writes some lines. A file appears only once the block has ended."""
        with write_text(str(self.options.output_file)) as output:
            yield partial(self._write, output)
        self.converter.warn()

    def _write(self, output: IO[str], lines: Iterator[str]) -> None:
        """A reader that leaves ends the run, unless some file is waiting for all the results."""
        options = self.options
        if output.isatty():
            lines = (visible(line, keep_layout=True) for line in lines)
        if not (options.html or options.eval_file or options.plot):
            output.writelines(lines)
            output.flush()
            return
        with unless_closed(output):
            output.writelines(lines)
        for _ in lines:  # any that a closed pipe has left; each is tagged only as it is taken
            pass
