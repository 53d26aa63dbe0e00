"""Write tagged sentences in a layout other than the one they came in, for --output-format."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import count

from tagger.formats.layouts import Layout, Passage
from tagger.formats.layouts.base import LINE_OR_CELL_BREAK, NO_BREAK_SPACE, WHITE_SPACE
from tagger.formats.layouts.conllu import COLUMNS, Conllu
from tagger.formats.layouts.jsonl import JsonLines, as_integers
from tagger.formats.notes import Notes
from tagger.formats.options import CONLLU_TAGS, joint_names, split_joint

Render = Callable[[Passage, Sequence[str]], str]


_UNSAFE_IN_CELL = re.compile(f"{LINE_OR_CELL_BREAK.pattern}|^ | $")


class Converter:
    """Only the words and the new tags are written. `notes` gets what could not be kept exactly."""

    def __init__(self, source: Layout, notes: Notes) -> None:
        self.source, self.notes, self.numbers = source, notes, count(1)
        options = source.sample.options
        name = "".join(options.tag_names[:1]).lower()
        names = joint_names(options.remembered) or [name if name in CONLLU_TAGS else "upos"]
        self.tag_columns = [name.upper() for name in names]

    def renderer(self, format: str) -> Render:
        if format == "conllu" and isinstance(self.source, Conllu) and self.source.standard:
            return self.source.render  # which keeps the other columns
        write = getattr(self, format)
        return lambda passage, tags: write(passage, tags) if passage.words else ""

    def _safe(self, passage: Passage, texts: Sequence[str], unsafe: re.Pattern[str]) -> list[str]:
        safe = [unsafe.sub(NO_BREAK_SPACE, text) for text in texts]
        for position in (i for i, text in enumerate(texts) if text != safe[i]):
            cause = "white space in a word or tag is written as a no-break space"
            self.notes.odd_line(passage.line_of(position), f"{cause}; jsonl keeps it as it is")
        return safe

    def _pairs(
        self, passage: Passage, tags: Sequence[str], unsafe: re.Pattern[str]
    ) -> Iterator[tuple[str, str]]:
        return zip(self._safe(passage, passage.words, unsafe), self._safe(passage, tags, unsafe))

    def course(self, passage: Passage, tags: Sequence[str]) -> str:
        if any("/" in tag for tag in tags):
            cause = "a tag has a slash, so this layout cannot be read back"
            self.notes.odd_line(passage.first_line, f"{cause}; choose another --output-format")
        return " ".join(map("/".join, self._pairs(passage, tags, WHITE_SPACE))) + "\n"

    def columns(self, passage: Passage, tags: Sequence[str]) -> str:
        return "".join(f"{w}\t{t}\n" for w, t in self._pairs(passage, tags, _UNSAFE_IN_CELL)) + "\n"

    def conllu(self, passage: Passage, tags: Sequence[str]) -> str:
        pairs = list(self._pairs(passage, tags, _UNSAFE_IN_CELL))
        lines = [f"# sent_id = {next(self.numbers)}", f"# text = {' '.join(w for w, _ in pairs)}"]
        for number, (word, tag) in enumerate(pairs, 1):
            cells = dict(zip(self.tag_columns, split_joint(tag, len(self.tag_columns))))
            others = [f"{name}={cells[name]}" for name in cells if name not in COLUMNS]
            cells |= {"ID": str(number), "FORM": word} | (
                {"MISC": "|".join(others)} if others else {}
            )
            lines.append("\t".join(cells.get(name, "_") for name in COLUMNS))
        return "\n".join(lines) + "\n\n"

    def jsonl(self, passage: Passage, tags: Sequence[str]) -> str:
        integers = isinstance(self.source, JsonLines) and self.source.integers
        record = {"tokens": passage.words, "tags": as_integers(tags) if integers else list(tags)}
        return json.dumps(record, ensure_ascii=False) + "\n"
