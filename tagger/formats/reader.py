"""Open a corpus in any layout and encoding, and say in the log how it was read."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from tagger.errors import MAX_TAGS, MAX_TAGS_WITH_FEATURES, TaggerError, log
from tagger.formats.find import find_data
from tagger.formats.guessing import names
from tagger.formats.guessing.column_checks import USE_LEMMAS
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.unsplit import SentenceSeen, UnsplitTextCheck
from tagger.formats.hindsight import Hindsight
from tagger.formats.layouts import Layout, Passage
from tagger.formats.layouts.running import SplitsText
from tagger.formats.opening import Opened, open_layout
from tagger.formats.options import DETECT, RUNNING_FORMATS, ReadOptions
from tagger.formats.pipes import is_pipe
from tagger.formats.row_features import check_features
from tagger.formats.settling import read_line_by_line
from tagger.formats.text import UNDECODED, as_windows_1252, display_name, read_portions
from tagger.settings import JOINT
from tagger.text.characters import LINE_BREAK
from tagger.text.choosing import make_splitter
from tagger.text.counting import plural
from tagger.text.sentence_counts import SentenceCounts
from tagger.text.stream import Splitter


class CorpusReader:
    """One pass over a file, in chunks of passages. `layout` can write the passages back.

    Unless the file is for `learning`, a column without `known_tags` is not taken for its tags.
    A pipe's sentences are yielded as they come, unless the reader is `patient`, and so reads it
    exactly as it would a file.
    """

    def __init__(
        self,
        path: Path | str,
        options: ReadOptions = DETECT,
        known_tags: Collection[str] = (),
        learning: bool = False,
        patient: bool = False,
    ) -> None:
        self.name = display_name(path)
        self._unsplit_check = UnsplitTextCheck()
        self._running = options.format if options.format in RUNNING_FORMATS else None
        if self._running:
            options = replace(options, format=None)
        self._sample_of = partial(
            Sample, name=self.name, options=options, known_tags=known_tags, learning=learning
        )
        self.interactive = not patient and is_pipe(path)
        portions = read_portions(path, options.encoding, interactive=self.interactive)
        self._hindsight = Hindsight(self._read_as_file) if self.interactive else None
        if self._hindsight:
            portions = self._hindsight.keeping_start(portions)
        self.layout, self._blocks = self._open(portions, self.interactive)

    def _open(self, portions: Iterator[str], interactive: bool) -> Opened:
        opened = open_layout(portions, self._sample_of, self._running, interactive)
        if isinstance(opened.layout, SplitsText):
            opened.layout.keeps_lines_whole = self._running == "lines"
            opened.layout.may_wait = not interactive
        return opened

    def _read_as_file(self, text: str) -> tuple[Layout, Iterator[list[Passage]]]:
        # What is not UTF-8 has had its warning, so it is mended here without another.
        lines = LINE_BREAK.split(text)
        mended = (as_windows_1252(line) if UNDECODED.search(line) else line for line in lines)
        layout, blocks = self._open(iter(["\n".join(mended)]), interactive=False)
        return layout, layout.read(blocks)

    def __iter__(self) -> Iterator[list[Passage]]:
        """Stream the file. Decisions are logged with the first chunk, and odd lines at the end."""
        for count, chunk in enumerate(self._chunks()):
            if not count:
                log.info("%s: read as %s", self.name, self.layout)
            self.layout.notes.warn_of_doubts()
            yield chunk
        self._warn()

    def _chunks(self, beside: Sequence["CorpusFile"] = ()) -> Iterator[list[Passage]]:
        if isinstance(self.layout, SplitsText):
            choose = self.layout.sample.options.splitter or _rules_like
            self.layout.splitter = choose(beside)
        try:
            for chunk in filter(None, self._read()):
                self._unsplit_check.add(
                    SentenceSeen(line=p.line_of(0), words=p.words, tagged=any(p.tags))
                    for p in chunk
                    if p.words
                )
                yield self._with_features(chunk) if self.layout.sample.options.features else chunk
        except TaggerError:
            self.layout.notes.warn_of_doubts()  # one of them may be the cause
            raise

    def _with_features(self, chunk: list[Passage]) -> list[Passage]:
        if any(passage.words for passage in chunk):
            check_features(self.layout.choice, self.layout.sample, str(self.layout))
        return list(map(self.layout.with_features, chunk))

    def _read(self) -> Iterator[list[Passage]]:
        if not self._hindsight:
            return self.layout.read(self._blocks)
        if isinstance(self.layout, SplitsText):
            chunks = self.layout.read(self._blocks)
        else:
            chunks = read_line_by_line(self.layout, self._blocks)
        return self._hindsight.checking(self.layout, chunks)

    def _warn(self) -> None:
        if not isinstance(self.layout, SplitsText):
            self._unsplit_check.conclude(self.layout.notes, self.layout.ends_sentences)
        self.layout.notes.warn()

    def read_all(
        self,
        quietly: bool = False,
        beside: Sequence["CorpusFile"] = (),
        check: Callable[[list[Passage]], None] | None = None,
    ) -> "CorpusFile":
        """Running text is split to match the files `beside` it. `check` may refuse each chunk."""
        file = CorpusFile(self.layout, [])
        for chunk in self._chunks(beside):
            if check:
                check(chunk)
            file.passages.extend(chunk)
        if not quietly:
            self.report(file)
        return file

    def report(self, file: "CorpusFile") -> None:
        words, tagged = file.sizes()
        counts = {"sentence": len(file.sentences), "word": words}
        sizes = ", ".join(f"{n:,} {plural(noun, n)}" for noun, n in counts.items())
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
    that is not wholly tagged is read again once those tags are known. Running text comes last.
    """
    readers = {
        path: CorpusReader(path, options, known_tags, learning, patient=True)
        for path in dict.fromkeys(paths)
    }
    running = [path for path, reader in readers.items() if isinstance(reader.layout, SplitsText)]
    files = {path: readers[path].read_all(quietly=True) for path in readers if path not in running}
    tags = set(known_tags)
    doubtful = []
    if len(files) > 1:
        for path, file in files.items():
            words, tagged = file.sizes()
            if 2 * tagged > words:
                tags.update(file.tags())
            elif path.is_file() and _may_have_tags(file):
                doubtful.append(path)
    if len(tags) > len(known_tags):
        for path in doubtful:
            readers[path] = CorpusReader(path, options, tags, learning)
            files[path] = readers[path].read_all(quietly=True)
    beside = list(files.values())
    for path in running:
        files[path] = readers[path].read_all(quietly=True, beside=beside)
    for path, reader in readers.items():
        reader.report(files[path])
    return {path: files[path] for path in readers}


def count_words(files: Sequence[CorpusFile]) -> Counter[str]:
    return Counter(word for file in files for passage in file.passages for word in passage.words)


def count_sentences(files: Iterable[CorpusFile]) -> SentenceCounts:
    """Those that a splitter found are left out, as they show only its own habits."""
    given = [file for file in files if not isinstance(file.layout, SplitsText)]
    return SentenceCounts.of(passage.words for file in given for passage in file.passages)


def _rules_like(files: Sequence[CorpusFile]) -> Splitter:
    return make_splitter(count_words(files), sentences=count_sentences(files))


def _may_have_tags(file: CorpusFile) -> bool:
    marks = {*"/_|", file.layout.sample.options.separator or "/"}
    lines = (line for passage in file.passages for line in passage.lines)
    return bool(file.layout.choice) or any(mark in line for line in lines for mark in marks)


def check_number_of_tags(tags: Collection[str], name: str, column: str = "") -> None:
    """`column` is the name of the one that the tags are in."""
    limit = MAX_TAGS
    remedy = "are the columns swapped? See --column and --word-column"
    if names.matches(names.LEMMAS, column):
        remedy = USE_LEMMAS
    if len(tags) > limit and 2 * sum(JOINT in tag or "=" in tag for tag in tags) > len(tags):
        limit = MAX_TAGS_WITH_FEATURES
        remedy = "tag fewer columns or features at once"
    if len(tags) > limit:
        raise TaggerError(
            f"{name} has {len(tags):,} distinct tags, and the limit is {limit:,}; {remedy}"
        )


def read_words(name: Path | str) -> list[list[str]]:
    """Find a file, and return its sentences without their tags."""
    sentences = CorpusReader(find_data(name), patient=True).read_all().sentences
    if not sentences:
        raise TaggerError(f"{display_name(name)} has no sentences; check the file")
    return [sentence.words for sentence in sentences]
