"""Choose a file's layout from its start, and cut the file into the blocks that the layout reads."""

import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

from tagger.formats.already_split import is_already_split
from tagger.formats.guessing.column_checks import AS_RECORDS
from tagger.formats.guessing.sample import SAMPLE_CHARACTERS, SAMPLE_LINES, Sample
from tagger.formats.json_records import may_yet_open_document, opens_document, read_document
from tagger.formats.layouts import Layout, detect_layout
from tagger.formats.layouts.base import Blocks
from tagger.formats.layouts.running import Running
from tagger.formats.pipes import in_whole_lines, with_first_paragraph
from tagger.formats.settling import with_settling_lines
from tagger.formats.text import repaired_portions, split_lines
from tagger.text.characters import LINE_BREAK

JSON_FORMATS = (None, "raw", "jsonl", "spans")

SampleOf = Callable[..., Sample]  # takes lines, and any of Sample's keywords


class Opened(NamedTuple):
    layout: Layout
    blocks: Blocks  # all of the file's


def open_layout(
    portions: Iterator[str], sample_of: SampleOf, running: str | None, interactive: bool
) -> Opened:
    """`running` is "text" or "lines" if the flags say that some file is not yet split."""
    nothing = sample_of([])
    start = next(portions, "")
    if nothing.options.format in JSON_FORMATS:
        while may_yet_open_document(start) and (more := next(portions, "")):
            start += more
        if opens_document(start):
            return _open_document(chain([start], portions), sample_of, nothing.name)
    portions = chain([start], portions)
    if running == "text" and interactive:
        portions = with_first_paragraph(portions)
        start = next(portions, "")
        portions = chain([start], portions)
    if running:
        sample = sample_of(LINE_BREAK.split(start.lstrip("\ufeff")))
        if not is_already_split(sample, by_line=running == "lines"):
            if sample.has_suffix(".csv", ".tsv"):
                cause = "all of it is read as prose, even a header and any other cells"
                nothing.notes.doubt(f"{cause}; to tag one column, {AS_RECORDS}")
            whole = in_whole_lines(portions) if interactive else portions
            blocks = ([portion] for portion in repaired_portions(whole, nothing.name))
            return Opened(Running(nothing), blocks)
    lines = split_lines(portions, nothing.name, interactive=interactive)
    return _open_pipe(lines, sample_of) if interactive else _open_file(lines, sample_of)


def _open_file(blocks: Blocks, sample_of: SampleOf) -> Opened:
    head: list[str] = []
    sample = sample_of([])
    for lines in blocks:
        head += lines
        sample = sample_of(head)
        if sample.content or len(head) > SAMPLE_LINES:
            break
    return Opened(detect_layout(sample), chain([head], blocks))


def _open_pipe(blocks: Blocks, sample_of: SampleOf) -> Opened:
    sample_of = partial(sample_of, goes_on=True)
    blocks = with_settling_lines(blocks, sample_of)
    head = next(blocks)
    return Opened(detect_layout(sample_of(head)), chain([head], blocks))


def _open_document(portions: Iterable[str], sample_of: SampleOf, name: str) -> Opened:
    """The sample is whole records, whatever lines they are on."""
    text = _with_plain_line_ends(repaired_portions(portions, name))
    held: list[str] = []

    def holding() -> Iterator[str]:
        for portion in text:
            held.append(portion)
            yield portion

    records: list[str] = []
    for parts in read_document(holding(), name):
        records += [part.text for part in parts if part.value is not None]
        if sum(map(len, records)) >= SAMPLE_CHARACTERS:
            break
    layout = detect_layout(sample_of(records, is_document=True))
    return Opened(layout, ([portion] for portion in chain(held, text)))


def _with_plain_line_ends(portions: Iterable[str]) -> Iterator[str]:
    decoder = io.IncrementalNewlineDecoder(None, translate=True)
    for portion in portions:
        yield decoder.decode(portion)
    yield decoder.decode("", final=True)
