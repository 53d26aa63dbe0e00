"""One `word/tag` or `word` a line, with `###/###`, `###` or an empty line between sentences."""

from collections.abc import Iterator

from tagger.formats.guessing import remarks
from tagger.formats.guessing.sample import LONGEST_USUAL_SENTENCE, Sample
from tagger.formats.guessing.separators import tagged_share
from tagger.formats.guessing.shapes import TOKEN
from tagger.formats.layouts.base import MEND, Blocks, Passage
from tagger.formats.layouts.lines import BREAK, WORD, Parsed, TokenPerLine
from tagger.formats.layouts.slashed import Slashed

BREAKS = ("###/###", "###")


def _is_one_title(sample: Sample, gaps: list[list[str]]) -> bool:
    return len(gaps) == 1 and tagged_share(sample, gaps) < 0.5 < tagged_share(sample, sample.tokens)


class Vertical(TokenPerLine, Slashed):
    def __init__(self, sample: Sample) -> None:
        super().__init__(sample, [row for row in sample.tokens if row[0] not in BREAKS])
        self.breaks = {*BREAKS, f"###{self.splitter.slash}###", remarks.DOCUMENT_START}
        self.punctuated = False  # a line is not a sentence

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        rows = sample.tokens
        # A title above the file is not held against it.
        titled = len(rows) > 2 and len(rows[0]) > 1 and tagged_share(sample, rows[:1]) < 0.5
        body = rows[1:] if titled else rows
        gaps = [row for row in body if len(row) > 1]
        if 20 * len(gaps) > len(rows) and not _is_one_title(sample, gaps):
            return False
        if any(row[0] in BREAKS and len(row) == 1 for row in rows):
            return True
        sizes = sample.sentence_sizes
        if titled and sizes[0] == 1:
            sizes = sizes[1:]
        marked = len(sizes) > 1 or sample.ends_at_break or bool(sample.remarks.closed)
        if gaps and 2 * sizes.count(1) > len(sizes):
            return False
        return marked and 1 < max(sizes, default=0) <= LONGEST_USUAL_SENTENCE

    def __str__(self) -> str:
        return f"a token a line (--format course makes each a sentence), {self.splitter}"

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        return map(self.split_slashes, super().read(blocks))

    def parse(self, line: str, number: int) -> Parsed:
        token, *others = TOKEN.findall(line)
        if token in self.breaks and not others:
            return BREAK
        odd = line[0] in remarks.FIRST_CHARACTERS or number == self.first
        if odd and (kind := self.remark_kind(line, number)):
            return self.remark(line, number, kind)
        if not others:
            return WORD, token, None
        if remarks.starts_like_comment(line):
            return self.remark(line, number, remarks.COMMENT)
        if "\t" in line.strip() or any(map(self.splitter.likely_tagged, [token, *others[:-1]])):
            raise self.error(number, f"several tokens on a line of a vertical file; {MEND}")
        at_start = number == self.first or (self.tagged and not self.in_sentence)
        if at_start and not self.splitter.likely_tagged(others[-1]):
            return self.remark(line, number, remarks.TITLE)
        self.notes.odd_line(number, f"read as one word with spaces in it; if it is not, {MEND}")
        return WORD, line.strip(" \t"), None

    def retag(self, line: str, old: str | None, new: str) -> str:
        token = line.strip(" \t")
        return line.replace(token, self.splitter.retag([token], [old], [new])[0], 1)
