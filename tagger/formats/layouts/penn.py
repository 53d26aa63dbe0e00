"""The Penn Treebank's `.pos` files: `[ the/DT cat/NN ]`, with a sentence over several lines."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from tagger.formats.guessing import remarks
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import TOKEN, is_blank
from tagger.formats.layouts.base import Blocks, Passage
from tagger.formats.layouts.multiline import PassageBuilder, spliced, texts_at_spans
from tagger.formats.layouts.slashed import Slashed
from tagger.text.counting import share

BRACKETS = ("[", "]")
_RULE = re.compile(r"\s*={10,}\s*")
_STOP = re.compile(r"[.!?]/\.")
# A closing quote or bracket stays with the stop before it.
_CLOSER = re.compile(r""".+/([.,:)"]|''|-RRB-)|(''|\)|-RRB-)/.+""")


def _words(sample: Sample) -> list[list[str]]:
    rows = [[token for token in row if token not in BRACKETS] for row in sample.tokens]
    return [row for row in rows if row and not _RULE.fullmatch(row[0])]


def _stops_in_each_block(sample: Sample) -> list[int]:
    rows = iter(sample.tokens)
    blocks = (chain.from_iterable(islice(rows, size)) for size in sample.sentence_sizes)
    return [sum(bool(_STOP.fullmatch(token)) for token in block) for block in blocks]


class Penn(Slashed):
    """A sentence ends at a rule, at an empty line, or after a full stop."""

    def __init__(self, sample: Sample) -> None:
        rows = _words(sample)
        super().__init__(sample, rows)
        stops = _stops_in_each_block(sample)
        self.has_stops = any(stops)
        # Where nearly every sentence has a block to itself, a stop within one does not end it.
        self.splits_blocks = sum(stops) < 20 or share(lambda n: n > 1, filter(None, stops)) > 0.1
        self.punctuated = False  # a line is not a sentence
        # But it is one where brackets lie within lines that end as sentences do.
        bracketed = [row for row in sample.tokens if "[" in row]
        within = share(lambda row: "]" in row[:-1] or "[" in row[1:], bracketed) > 0.5
        ended = share(lambda row: _STOP.fullmatch(row[-1]), rows) > 0.5
        self.by_line = within and (ended or not self.has_stops)
        # What came before the next token:
        self.stopped = False  # a full stop, and since then only what closes a sentence
        self.gap = False  # an empty line
        self.last = ""  # the latest token

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        bracketed = share(lambda row: "[" in row and "]" in row, sample.tokens)
        ruled = sample.has_suffix(".pos") and any(map(_RULE.fullmatch, sample.rows))
        if sample.raw or not (bracketed >= 0.15 or ruled):
            return False
        return share(lambda row: all("/" in token for token in row), _words(sample)) >= 0.7

    def __str__(self) -> str:
        return f"Penn's tagged text, whose brackets are no words, {self.splitter}"

    def is_settled_by(self, sentences: list[Passage]) -> bool:
        return False  # it takes many sentences to show what ends one

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        builder = PassageBuilder()
        for lines in blocks:
            for line in lines:
                builder.open_line(line)
                ends = self._read_line(line, builder)
                builder.close_line(ends or not builder.passage.words)
                self.check_length(len(builder.passage.words), builder.passage.first_line)
            yield self.split_slashes(builder.take())
        yield self.split_slashes(builder.take(last=True))

    def _read_line(self, line: str, builder: PassageBuilder) -> bool:
        """Add the line's words, and return whether it ends a sentence."""
        if is_blank(line):
            self.gap = True  # the Treebank also has them between two brackets of one sentence
            return self.by_line or not (self.has_stops and self.last == "]")
        if _RULE.fullmatch(line):
            return True
        kind = self.remark_kind(line, builder.number) if "[" not in line.split()[:1] else None
        if kind:
            self.set_aside(builder.number, kind)
            return self.sample.remarks.ends_sentence(line, kind) or kind == remarks.TITLE
        for match in TOKEN.finditer(line):
            token = match[0]
            opens = self.stopped and token != "]" and not _CLOSER.fullmatch(token)
            ended = opens and self.splits_blocks
            if self.gap:  # after an empty line, only a bracket can carry the sentence on
                ended = opens or token != "["
            if ended and builder.passage.words:
                builder.cut(match.start() if line[: match.start()].strip() else 0)
            stops = not self.by_line and _STOP.fullmatch(token)
            self.stopped = bool(stops) or (self.stopped and not opens)
            self.gap = False
            self.last = token
            if token not in BRACKETS:
                builder.add(token, None, builder.place(*match.span()))
        return self.by_line

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        new = map(self.escaped_tags.__getitem__, tags)
        return spliced(passage, self.splitter.retag(texts_at_spans(passage), passage.tags, new))
