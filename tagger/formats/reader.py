"""Open a corpus in any layout and encoding, and say in the log how it was read."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from tagger.errors import MAX_TAGS, MAX_TAGS_WITH_FEATURES, TaggerError, log
from tagger.formats.find import find_data
from tagger.formats.guessing.sample import SAMPLE_LINES, Sample
from tagger.formats.guessing.unsplit import SplitWatch
from tagger.formats.layouts import Layout, Passage, detect_layout
from tagger.formats.options import DETECT, JOINT, ReadOptions
from tagger.formats.text import display_name, read_blocks


class CorpusReader:
    """One pass over a file, in chunks of passages. `layout` can write the passages back.

    Unless the file is for `learning`, a column without `known_tags` is not taken for its tags.
    """

    def __init__(
        self,
        path: Path | str,
        options: ReadOptions = DETECT,
        known_tags: Collection[str] = (),
        learning: bool = False,
    ) -> None:
        self.name = display_name(path)
        self._rest = read_blocks(path, options.encoding)
        self._head: list[str] = []
        sample = Sample([], self.name, options, known_tags, learning)
        for lines in self._rest:
            self._head += lines
            sample = Sample(self._head, self.name, options, known_tags, learning)
            if sample.content or len(self._head) > SAMPLE_LINES:
                break
        self.layout, self._watch = detect_layout(sample), SplitWatch()

    def __iter__(self) -> Iterator[list[Passage]]:
        """Stream the file. Decisions are logged with the first chunk, and odd lines at the end."""
        for count, chunk in enumerate(self._chunks()):
            if not count:
                log.info("%s: read as %s", self.name, self.layout)
            self.layout.notes.warn_of_doubts()
            yield chunk
        self._warn()

    def _chunks(self) -> Iterator[list[Passage]]:
        try:
            for chunk in filter(None, self.layout.read(chain([self._head], self._rest))):
                self._watch.add((p.line_of(0), p.words, any(p.tags)) for p in chunk if p.words)
                yield chunk
        except TaggerError:
            self.layout.notes.warn_of_doubts()  # one of them may be the cause
            raise

    def _warn(self) -> None:
        self._watch.conclude(self.layout.notes, self.layout.ends_sentences)
        self.layout.notes.warn()

    def read_all(self, quietly: bool = False) -> "CorpusFile":
        file = CorpusFile(self.layout, list(chain.from_iterable(self._chunks())))
        if not quietly:
            self.report(file)
        return file

    def report(self, file: "CorpusFile") -> None:
        words, tagged = file.sizes()
        counts = {"sentence": len(file.sentences), "word": words}
        sizes = ", ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items())
        log.info("%s: %s, %s tagged; read as %s", self.name, sizes, f"{tagged:,}", self.layout)
        self._warn()


class CorpusFile(NamedTuple):
    layout: Layout
    passages: list[Passage]

    @property
    def sentences(self) -> list[Passage]:
        return [passage for passage in self.passages if passage.words]

    def sizes(self) -> tuple[int, int]:
        """Count the words, and those that are tagged."""
        words = sum(len(passage.words) for passage in self.passages)
        return words, words - sum(passage.tags.count(None) for passage in self.passages)

    @property
    def has_tags(self) -> bool:
        return any(any(passage.tags) for passage in self.passages)

    def tags(self) -> dict[str, None]:
        return dict.fromkeys(filter(None, chain.from_iterable(p.tags for p in self.passages)))


def read_corpora(
    paths: Sequence[Path],
    options: ReadOptions = DETECT,
    known_tags: Collection[str] = (),
    learning: bool = True,
) -> dict[Path, CorpusFile]:
    """Read each distinct file, with the same result in any order of the files.

    The tags of well-tagged files settle which slashes or columns are tags in the others, so a file
    that is not wholly tagged is read again once those tags are known.
    """
    readers = {
        path: CorpusReader(path, options, known_tags, learning) for path in dict.fromkeys(paths)
    }
    files = {path: reader.read_all(quietly=True) for path, reader in readers.items()}
    tags, doubtful = set(known_tags), []
    for path, file in files.items() if len(files) > 1 else ():
        words, tagged = file.sizes()
        if 2 * tagged > words:
            tags.update(file.tags())
        elif path.is_file() and _may_have_tags(file):
            doubtful.append(path)
    for path in doubtful if len(tags) > len(known_tags) else ():
        readers[path] = CorpusReader(path, options, tags, learning)
        files[path] = readers[path].read_all(quietly=True)
    for path, file in files.items():
        readers[path].report(file)
    return files


def _may_have_tags(file: CorpusFile) -> bool:
    marks = {*"/_|", file.layout.sample.options.separator or "/"}
    lines = (line for passage in file.passages for line in passage.lines)
    return bool(file.layout.choice) or any(mark in line for line in lines for mark in marks)


def check_number_of_tags(tags: Collection[str], name: str) -> None:
    limit, remedy = MAX_TAGS, "are the columns swapped? See --column and --word-column"
    if len(tags) > limit and 2 * sum(JOINT in tag or "=" in tag for tag in tags) > len(tags):
        limit, remedy = MAX_TAGS_WITH_FEATURES, "tag fewer columns or features at once"
    if len(tags) > limit:
        raise TaggerError(
            f"{name} has {len(tags):,} distinct tags, and the limit is {limit:,}; {remedy}"
        )


def read_words(name: Path | str) -> list[list[str]]:
    """Find a file, and return its sentences without their tags."""
    sentences = CorpusReader(find_data(name)).read_all().sentences
    if not sentences:
        raise TaggerError(f"{display_name(name)} has no sentences; check the file")
    return [sentence.words for sentence in sentences]
