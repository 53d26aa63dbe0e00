"""What the layouts of JSON records share: finding the records, and keeping what lies between."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import chain

from tagger.errors import MAX_JSON_DEPTH
from tagger.formats.guessing import remarks
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import is_blank
from tagger.formats.json_records import STRING, JsonPart, NotJson, parse, read_document
from tagger.formats.json_text import Json
from tagger.formats.layouts.base import Blocks, Confidence, Layout, Passage, numbered
from tagger.text.counting import share

HALF_A_CHARACTER = "half of a \\u surrogate pair is no character; mend the text"
_RECORD = re.compile(rf"\s*(?:\[\s*{STRING}\s*,\s*\{{|\{{\s*{STRING}\s*:)")
_ARRAY = re.compile(rf"\s*\[(?:[\s\[]*(?:\{{\s*{STRING}\s*:|{STRING},)|\[{{{MAX_JSON_DEPTH}}})")


def is_json(sample: Sample) -> bool:
    if sample.is_document or _ARRAY.match("\n".join(sample.rows[:20])[:10_000]):
        return True  # or else other JSON, which gets a message and must not pass for words
    return share(_RECORD.match, sample.rows) >= 0.5


class JsonLayout(Layout):
    unmistakable = True
    holds_confidence = True
    example: str  # of a record, for messages

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.kind = "JSON records" if sample.is_document else "JSON lines"
        self.first = min((n for n, row in sample.content.items() if _RECORD.match(row)), default=0)
        self.shape = f"a record must be like {self.example}"

    @abstractmethod
    def passages(self, parts: list[JsonPart]) -> list[Passage]:
        """Return passages whose lines, which keep their own ends, are all these parts."""

    @abstractmethod
    def render_with(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str: ...

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        return self.render_with(passage, tags, None)

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        """A document's blocks hold portions of its text, as its one line may have no end."""
        if self.sample.is_document:
            return map(self.passages, read_document(chain.from_iterable(blocks), self.name))
        return map(self.passages, self._read_lines(blocks))

    def _read_lines(self, blocks: Blocks) -> Iterator[list[JsonPart]]:
        for lines in numbered(blocks):
            yield [JsonPart(f"{line}\n", n, self._value_of(line, n)) for n, line in lines]

    def _value_of(self, line: str, number: int) -> Json:
        if is_blank(line):
            return None
        if not line.lstrip().startswith("{"):
            kind = self.sample.remarks.kind(line, True)
            if kind or (self.first and not re.search(r'[{}\[\]]|":', line)):
                self.set_aside(number, kind or remarks.TITLE)
                return None
        try:
            return parse(line)
        except NotJson as fault:
            remedy = "mend it. Each record must fill one line, unless the file is one array"
            raise self.error(number, f"{fault}; {remedy}") from None
