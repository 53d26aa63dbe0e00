"""Open a corpus in any layout and encoding."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from tagger.errors import TaggerError
from tagger.formats.detect import detect_layout
from tagger.formats.find import find_data
from tagger.formats.layouts import Layout, Passage, is_blank
from tagger.formats.text import display_name, read_blocks


@dataclass(frozen=True)
class ReadOptions:
    """What the user says in place of what would be detected."""

    format: str | None = None
    column: str = "upos"
    encoding: str | None = None


DETECT = ReadOptions()


class CorpusReader:
    """One pass over a file, in chunks of passages. `layout` can write the passages back."""

    def __init__(
        self, path: Path | str, options: ReadOptions = DETECT, known_tags: Collection[str] = ()
    ) -> None:
        self.name = display_name(path)
        self._rest = read_blocks(path, options.encoding)
        self._head: list[str] = []
        for lines in self._rest:
            self._head += lines
            if not all(map(is_blank, lines)):
                break
        asked = options.format, options.column
        self.layout = detect_layout(self._head, self.name, known_tags, *asked)

    def __iter__(self) -> Iterator[list[Passage]]:
        return filter(None, self.layout.read(chain([self._head], self._rest)))

    def read_all(self) -> "CorpusFile":
        return CorpusFile(self.layout, [passage for chunk in self for passage in chunk])


class CorpusFile(NamedTuple):
    layout: Layout
    passages: list[Passage]

    @property
    def sentences(self) -> list[Passage]:
        return [passage for passage in self.passages if passage.words]


def read_corpora(
    paths: Sequence[Path], options: ReadOptions = DETECT, known_tags: Collection[str] = ()
) -> dict[Path, CorpusFile]:
    """Read each distinct file, with the same result in any order of the files.

    The tags of well-tagged files settle which slashes are tags in the others, so a file that is
    not wholly tagged is read again once those tags are known.
    """
    files = {p: CorpusReader(p, options, known_tags).read_all() for p in dict.fromkeys(paths)}
    tags, doubtful = set(known_tags), []
    for path, (_, passages) in files.items():
        found = [tag for passage in passages for tag in passage.tags]
        if 2 * found.count(None) < len(found):
            tags.update(filter(None, found))
        elif path.is_file() and any("/" in line for p in passages for line in p.lines):
            doubtful.append(path)
    if len(tags) > len(known_tags):
        files |= {path: CorpusReader(path, options, tags).read_all() for path in doubtful}
    return files


def read_words(name: Path | str) -> list[list[str]]:
    """Find a file, and return its sentences without their tags."""
    sentences = CorpusReader(find_data(name)).read_all().sentences
    if not sentences:
        raise TaggerError(f"{display_name(name)} has no sentences; check the file")
    return [sentence.words for sentence in sentences]
