"""Choose a pipe's layout from as few lines as will do, since their sender may await an answer.

How many lines that takes depends on the lines alone, and so does all that follows from it.
"""

from collections.abc import Callable, Iterator
from itertools import chain

from tagger.errors import TaggerError, log
from tagger.formats.guessing.sample import SAMPLE_CHARACTERS, SAMPLE_LINES, Sample
from tagger.formats.layouts import Layout, Passage, detect_layout
from tagger.formats.layouts.base import Blocks
from tagger.formats.layouts.json_base import is_json

MOST_TRIES = 300  # each reads all the lines again. After so many, a whole sample is awaited
WAITING = (
    "%s: waiting for more lines, to tell how to read these; "
    "--format course says that each line is a sentence"
)

SampleOf = Callable[[list[str]], Sample]


def with_settling_lines(blocks: Blocks, sample_of: SampleOf) -> Blocks:
    """Pass the blocks on, with the first made of the fewest lines that settle the layout."""
    held: list[str] = []
    characters = 0
    told = False
    for lines in blocks:
        for taken, line in enumerate(lines, 1):
            held.append(line)
            characters += len(line)
            full = len(held) >= SAMPLE_LINES or characters >= SAMPLE_CHARACTERS
            if full or (len(held) <= MOST_TRIES and _is_settled(sample_of(held))):
                yield held
                yield lines[taken:]
                yield from blocks
                return
        if not told and (sample := sample_of(held)).guessing and len(sample.rows) == 1:
            told = True
            log.info(WAITING, sample.name)
    yield held


def _is_settled(sample: Sample) -> bool:
    if not sample.content and sample.guessing:
        return False
    try:
        layout = detect_layout(sample)
        completed = next(layout.read(iter([sample.lines])))
    except TaggerError:  # which more lines may mend, unless each line must stand by itself
        return is_json(sample)
    if sample.options.features and not layout.choice:  # a row has passed for a sentence
        return False
    return layout.is_settled_by([passage for passage in completed if passage.words])


def read_line_by_line(layout: Layout, blocks: Blocks) -> Iterator[list[Passage]]:
    """Like `layout.read`, but past the first block the layout cannot see where blocks end."""
    block_is_done = True

    def single_lines() -> Blocks:
        nonlocal block_is_done
        for lines in blocks:
            for count, line in enumerate(lines, 1):
                block_is_done = count == len(lines)
                yield [line]

    chunk: list[Passage] = []
    for passages in layout.read(chain([next(blocks)], single_lines())):
        chunk += passages
        if block_is_done:
            yield chunk
            chunk = []
