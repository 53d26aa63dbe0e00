"""Say so if a pipe's early answers were not those that its later lines would have led to."""

from collections.abc import Callable, Iterable, Iterator

from tagger.errors import TaggerError
from tagger.formats.guessing.sample import SAMPLE_CHARACTERS
from tagger.formats.layouts import Layout, Passage
from tagger.formats.layouts.running import Running, SplitsText

REMEDY = "pass --format, or give the input as a file"

# Given a text, returns its layout and its passages, as if it were a file.
ReadAsFile = Callable[[str], tuple[Layout, Iterable[list[Passage]]]]


class Hindsight:
    """Keeps the start of a pipe, and the sentences that were made of it, to read it once more."""

    def __init__(self, read_as_file: ReadAsFile) -> None:
        self.read_as_file = read_as_file
        self.text = ""

    def keeping_start(self, portions: Iterable[str]) -> Iterator[str]:
        for portion in portions:
            self.text += portion[: SAMPLE_CHARACTERS - len(self.text)]
            yield portion

    def checking(self, layout: Layout, chunks: Iterator[list[Passage]]) -> Iterator[list[Passage]]:
        """Pass the chunks on. The check leaves its doubt in the layout's notes."""
        answered: list[Passage] = []
        try:
            for chunk in chunks:
                answered += [passage for passage in chunk if passage.words]
                if len(self.text) >= SAMPLE_CHARACTERS:
                    self._compare(layout, answered)
                    yield chunk
                    break
                yield chunk
            else:
                self._compare(layout, answered)
        except TaggerError:
            self._compare(layout, answered)  # a hasty choice may be the cause
            raise
        yield from chunks

    def _compare(self, layout: Layout, answered: list[Passage]) -> None:
        is_whole = len(self.text) < SAMPLE_CHARACTERS
        try:
            later, chunks = self.read_as_file(
                self.text if is_whole else self.text.rpartition("\n")[0]
            )
            if isinstance(later, SplitsText) or isinstance(layout, SplitsText):
                line = None if type(later) is type(layout) else 1
            else:
                sentences = [passage for chunk in chunks for passage in chunk if passage.words]
                line = _first_difference(answered, sentences if is_whole else sentences[:-1])
        except TaggerError:  # the text may stop in the middle of a tree or a cell
            return
        if line:
            kind = "running text" if isinstance(later, Running) else later
            layout.notes.doubt(
                f"line {line} was answered as it came, but the later lines show that it may "
                f"have been misread. A file would be read as {kind}; {REMEDY}"
            )


def _first_difference(answered: list[Passage], sentences: list[Passage]) -> int | None:
    for early, late in zip(answered, sentences):
        if early.words != late.words or early.tags != late.tags:
            return min(early.line_of(0), late.line_of(0))
    return None
