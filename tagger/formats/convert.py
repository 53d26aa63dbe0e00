"""Write tagged sentences in a layout other than the one they came in, for --output-format."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import count

from tagger.formats.layouts import Layout, Passage
from tagger.formats.layouts.base import (
    CONFIDENCE,
    LINE_OR_CELL_BREAK,
    NO_BREAK_SPACE,
    WHITE_SPACE,
    Confidence,
    as_cell,
)
from tagger.formats.layouts.conllu import COLUMNS, Conllu, with_attribute
from tagger.formats.layouts.jsonl import JsonLines, as_integers
from tagger.formats.notes import Notes
from tagger.formats.options import CONLLU_TAGS, joint_names, split_joint
from tagger.text.characters import composed
from tagger.text.sentences import Split

Render = Callable[[Passage, Sequence[str], Confidence], str]
Row = dict[str, str]  # of CoNLL-U, by the columns' names

_UNSAFE_IN_CELL = re.compile(f"{LINE_OR_CELL_BREAK.pattern}|^ | $")


class Converter:
    """Only the words and the new tags are written. `notes` gets what could not be kept exactly."""

    def __init__(self, source: Layout, notes: Notes) -> None:
        self.source = source
        self.notes = notes
        self.numbers = count(1)
        options = source.sample.options
        name = options.tag_names[0].lower() if options.tag_names else ""
        names = joint_names(options.remembered) or [name if name in CONLLU_TAGS else "upos"]
        self.tag_columns = [name.upper() for name in names]

    def renderer(self, format: str) -> Render:
        write = getattr(self, format)
        same = format == "conllu" and isinstance(self.source, Conllu) and self.source.standard

        def render(passage: Passage, tags: Sequence[str], confidence: Confidence = None) -> str:
            if same and not passage.split:
                return self.source.render_with(passage, tags, confidence)  # keeps the other columns
            return write(passage, tags, confidence) if passage.words else ""

        return render

    def _safe(self, passage: Passage, texts: Sequence[str], unsafe: re.Pattern[str]) -> list[str]:
        safe = [unsafe.sub(NO_BREAK_SPACE, text) for text in texts]
        for position, text in enumerate(texts):
            if text != safe[position]:
                cause = "white space in a word or tag is written as a no-break space"
                self.notes.odd_line(passage.line_of(position), f"{cause}; jsonl keeps it as it is")
        return safe

    def _pairs(
        self, passage: Passage, tags: Sequence[str], unsafe: re.Pattern[str]
    ) -> Iterator[tuple[str, str]]:
        return zip(self._safe(passage, passage.forms, unsafe), self._safe(passage, tags, unsafe))

    def course(self, passage: Passage, tags: Sequence[str], _: Confidence) -> str:
        if any("/" in tag for tag in tags):
            cause = "a tag has a slash, so this layout cannot be read back"
            self.notes.odd_line(passage.first_line, f"{cause}; choose another --output-format")
        return " ".join(map("/".join, self._pairs(passage, tags, WHITE_SPACE))) + "\n"

    def columns(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        rows = [f"{w}\t{t}" for w, t in self._pairs(passage, tags, _UNSAFE_IN_CELL)]
        if confidence is not None:
            rows = [f"{row}\t{as_cell(value)}" for row, value in zip(rows, confidence)]
        return "\n".join(rows) + "\n\n"

    def conllu(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        pairs = list(self._pairs(passage, tags, _UNSAFE_IN_CELL))
        rows = [self._cells(number, *pair) for number, pair in enumerate(pairs, 1)]
        for row, value in zip(rows, confidence or ()):
            row["MISC"] = with_attribute(row["MISC"], CONFIDENCE.title(), as_cell(value))
        text = " ".join(word for word, _ in pairs)
        lines = []
        if split := passage.split:
            text = _on_one_line(split.text)
            rows = list(_with_spacing(split, rows))
            if split.opens_paragraph:
                lines.append("# newpar")
        lines += [f"# sent_id = {next(self.numbers)}", f"# text = {text}"]
        lines += ["\t".join(row.get(name) or "_" for name in COLUMNS) for row in rows]
        return "\n".join(lines) + "\n\n"

    def _cells(self, number: int, word: str, tag: str) -> Row:
        cells = dict(zip(self.tag_columns, split_joint(tag, len(self.tag_columns))))
        others = [f"{name}={cells[name]}" for name in cells if name not in COLUMNS]
        misc = "|".join(others) or cells.get("MISC", "")
        return cells | {"ID": str(number), "FORM": word, "MISC": misc}

    def jsonl(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        integers = isinstance(self.source, JsonLines) and self.source.integers
        record: dict[str, object] = {"tokens": passage.forms}
        record["tags"] = as_integers(tags) if integers else list(tags)
        if confidence is not None:
            record[CONFIDENCE] = confidence
        if passage.split:
            record["offsets"] = passage.split.spans
        return json.dumps(record, ensure_ascii=False) + "\n"


def _on_one_line(text: str) -> str:
    """CoNLL-U wants its accents composed, and no line break or double space."""
    return composed(" ".join(text.split()))


def _with_spacing(sentence: Split, rows: list[Row]) -> Iterator[Row]:
    """Put a range above the words of a multiword token, and say where no space follows."""
    for numbers, (start, end) in sentence.tokens():
        words = [rows[i] | {"FORM": _on_one_line(sentence.forms[i])} for i in numbers]
        if len(words) > 1:
            form = _on_one_line(sentence.between(start, end))
            words.insert(0, {"ID": f"{numbers[0] + 1}-{numbers[-1] + 1}", "FORM": form, "MISC": ""})
        following = sentence.between(end, end + 1)
        spaced = following.isspace() if following else sentence.space_after
        if not spaced:
            misc = words[0]["MISC"]
            words[0]["MISC"] = f"{misc}|SpaceAfter=No" if misc else "SpaceAfter=No"
        yield from words
