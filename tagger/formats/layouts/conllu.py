"""CoNLL-U, and CoNLL-U Plus with the columns that it declares."""

import re
from collections.abc import Iterable, Sequence

from tagger.formats.guessing import joint, names, remarks
from tagger.formats.guessing.choice import ColumnChoice, choose
from tagger.formats.guessing.column_checks import check_choice
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import TAB_FIELD, TOKEN
from tagger.formats.layouts.base import (
    CONFIDENCE,
    MEND,
    UNSAFE_IN_CELL,
    Confidence,
    Passage,
    as_cell,
)
from tagger.formats.layouts.lines import FIRST_WORD, OTHER, WORD, Parsed, TokenPerLine
from tagger.formats.misc import MiscKey, WholeMisc, with_keys_as_columns
from tagger.formats.options import split_joint
from tagger.settings import JOINT
from tagger.text.counting import share

COLUMNS = ["ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC"]
UNIVERSAL = {
    "ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM", "PART", "PRON", "PROPN",
    "PUNCT", "SCONJ", "SYM", "VERB", "X",
}  # fmt: skip
CONFIDENCE_KEY = MiscKey(CONFIDENCE.title())
NEW_TAGS = MiscKey("Tag")  # for a model whose tags no column is meant for
ID_SHAPE = re.compile(r"[0-9]+([-.][1-9][0-9]*)?")
_DECLARATION = re.compile(r"\s*#\s*global\.columns\s*=\s*(\S.*)")


def _declared(sample: Sample) -> list[str] | None:
    found = filter(None, map(_DECLARATION.match, sample.lines[:20]))
    return next((match[1].split() for match in found), None)


def _looks_like_row(line: str, tokens: list[str]) -> bool:
    tabbed_cells = line.strip().count("\t") + 1
    if not ID_SHAPE.fullmatch(tokens[0]) or len(COLUMNS) not in (len(tokens), tabbed_cells):
        return False
    # A line of ice cream counts also starts with a number, but has neither tabs nor blanks (_).
    return "_" in tokens or ("\t" in line and not "".join(tokens).isdigit())


def _pattern(line: str, width: int) -> re.Pattern[str]:
    return TAB_FIELD if line.count("\t") >= width - 1 else TOKEN


def cells_in(line: str, width: int) -> list[str]:
    cells = line.split("\t")
    if len(cells) == width and " " not in line and all(cells):  # which needs no search
        return cells
    return _pattern(line, width).findall(line)


def are_universal(tags: Iterable[str]) -> bool:
    """Is this UD's tag set, but for a slip or two?"""
    return share(UNIVERSAL.__contains__, tags) > 0.9


class Conllu(TokenPerLine):
    """Multiword ranges and empty nodes are no tokens."""

    unsafe = UNSAFE_IN_CELL
    holds_confidence = True
    holds_lemmas = True
    unmistakable = True
    choice: ColumnChoice

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.names = _declared(sample) or COLUMNS
        self.width = len(self.names)
        self.is_standard_conllu = self.names == COLUMNS
        self.id = self.names.index("ID") if "ID" in self.names else None
        split = {n: self.cells(line) for n, line in sample.content.items()}
        rows = {n: row for n, row in split.items() if self._is_row(row)}
        self.first = next(iter(rows), 0)
        words = [row for row in rows.values() if self.id is None or row[self.id].isdigit()]
        columns = [[row[column] for row in words] for column in range(self.width)]
        fields = Fields(columns, self.names, [] if self.id is None else [self.id])
        self.misc = fields.find("MISC")
        self.in_misc: dict[int, MiscKey | WholeMisc] = {}  # the columns that are read out of it
        if self.misc is not None:
            fields, keys = with_keys_as_columns(fields, self.misc, sample)
            self.in_misc.update(keys)
        tags = [self.names.index(name) for name in ("UPOS", "XPOS") if name in self.names]
        self.choice = joint.join(choose(fields, sample, tags), sample)
        if self.choice.adds_column and not sample.learning:
            self.choice = self.choice._replace(tag=self._place_for_new_tags(fields))
        self.word = self.choice.word
        self.tag = self.choice.tag
        self.joined = self.choice.joined
        self.tag_columns = self.choice.tag_columns
        self.has_tags = not (sample.raw or self.choice.adds_column)
        # Of several columns of tags, those that --keep-tags finds empty
        self.to_fill: list[int] = []
        if self.joined and sample.options.keeps_tags:
            self.to_fill = [column for column in self.joined if not fields.values(column)]
        elif self.joined:
            self.has_tags &= joint.can_be_scored(self.choice, sample)
        else:
            check_choice(self.choice, sample)
        self.evidence_columns = self._evidence_columns(fields, tags)
        self._settle_misc()
        self.old_confidence = fields.find(CONFIDENCE)
        self.new_tag_name = self.new_name("TAG").upper()

    def _settle_misc(self) -> None:
        """Keep only what is read or written, as each column in MISC costs time on every row."""
        own = self.tag_columns
        read = [*own, *(one.column for one in self.choice.features)]
        self.in_misc = {column: key for column, key in self.in_misc.items() if column in read}
        if self.choice.adds_column and self.is_standard_conllu:
            self.in_misc[self.tag] = NEW_TAGS
        if self.misc is not None and self.misc in own:
            self.in_misc[self.misc] = WholeMisc()
            if keys := self.choice.fields.misc_keys:
                cause = "all of MISC but its spacing is read as one tag"
                self.notes.doubt(f"{cause}; --column {keys[0]} takes just that key")

    def _evidence_columns(self, fields: Fields, tags: list[int]) -> list[int]:
        """Return the columns in which any value shows that a word is tagged.

        In FEATS, _ says that a word has no features, so long as the word is otherwise tagged.
        """
        own = self.tag_columns
        if "FEATS" not in map(fields.name, own):
            return own
        has_values = any(map(fields.values, own))
        tagged = [len(fields.values(c)) for c in tags]
        if has_values and not any(tagged):  # there is nothing else to go by
            return [self.word]
        if has_values or max(tagged, default=0) < joint.ENOUGH_WORDS:
            return own + tags
        return own

    def _place_for_new_tags(self, fields: Fields) -> int:
        upos = fields.find("UPOS")
        xpos = fields.find("XPOS")
        known = [tag for tag in self.sample.known_tags if not tag.startswith("_")]
        if upos is not None and are_universal(known):
            return upos
        return fields.width if xpos is None or fields.values(xpos) else xpos

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        if _declared(sample):
            return True
        rows = [(line, row) for line, row in zip(sample.rows, sample.tokens) if line[0] != "#"]
        if not rows:
            return False
        _, first_row = rows[0]
        if names.is_header(first_row) and first_row != COLUMNS:
            return False
        return share(lambda pair: _looks_like_row(*pair), rows) >= 0.5

    def __str__(self) -> str:
        parts = ["CoNLL-U" if self.is_standard_conllu else "CoNLL-U Plus", str(self.choice)]
        if self.choice.adds_column and self.is_standard_conllu:
            parts.append("so the tags go into MISC as Tag=")
        if any(isinstance(key, MiscKey) and key.missing == "O" for key in self.in_misc.values()):
            parts.append("and O where that key is missing")
        return ", ".join(parts)

    def cells(self, line: str) -> list[str]:
        return cells_in(line, self.width)

    def cells_of(self, passage: Passage) -> list[list[str]]:
        rows = [self.cells(passage.lines[row]) for row in passage.rows]
        if any(one.column in self.in_misc for one in self.choice.features):
            return list(map(self._with_values_in_misc, rows))
        return rows

    def values_in(self, passage: Passage, column: int) -> list[str]:
        return [cells_in(passage.lines[row], self.width)[column] for row in passage.rows]

    def _is_row(self, cells: list[str]) -> bool:
        return len(cells) == self.width and (
            self.id is None or bool(ID_SHAPE.fullmatch(cells[self.id]))
        )

    def parse(self, line: str, number: int) -> Parsed:
        cells = self.cells(line)
        is_row = self._is_row(cells)
        if cells[0].startswith("#") and not (is_row and "\t" in line and " " not in cells[0]):
            if (match := _DECLARATION.match(line)) and match[1].split() != self.names:
                raise self.error(number, "the columns change here; split the file in two")
            return OTHER
        if not is_row:
            return self._no_row(line, number, cells)
        count = "" if self.id is None else cells[self.id]
        if count and not count.isdigit():
            return OTHER
        role = FIRST_WORD if count == "1" else WORD
        if self.has_tags:
            if self.in_misc:
                cells = self._with_values_in_misc(cells)
            for column in self.evidence_columns:
                if cells[column] != "_" or column == self.word:
                    tag = self._joint(cells, number) if self.joined else cells[self.tag]
                    return role, cells[self.word], tag
        return role, cells[self.word], None

    def _with_values_in_misc(self, cells: list[str]) -> list[str]:
        assert self.misc is not None
        row = cells + ["_"] * (self.choice.fields.width + 1 - self.width)  # 1 is for new tags
        for column, key in self.in_misc.items():
            row[column] = key.read(cells[self.misc])
        return row

    def _joint(self, cells: list[str], number: int) -> str:
        for column in self.to_fill:
            cells[column] = "" if cells[column] == "_" else cells[column]
        tag = JOINT.join([cells[column] for column in self.joined])
        if tag.count(JOINT) >= len(self.joined):
            cause = f"a tag has {JOINT}, which joins the columns of a tag"
            raise self.error(number, f"{cause}; spell it another way, or tag one column at a time")
        return tag

    def _no_row(self, line: str, number: int, cells: list[str]) -> Parsed:
        kind = self.sample.remarks.kind(line, True)
        wordy = not self.in_sentence and not cells[0][0].isdigit() and "_" not in cells
        if kind or (wordy and self.first and (number < self.first or "\t" not in line)):
            return self.remark(line, number, kind or remarks.TITLE)
        if len(cells) == self.width and self.id is not None:
            raise self.error(number, f"'{cells[self.id][:20]}' is no CoNLL-U ID, as 1 is; {MEND}")
        cause = f"not a CoNLL-U row ({len(cells)} columns where there should be {self.width})"
        raise self.error(number, f"{cause}; write _ in an empty column, or check --format")

    def holds_tag(self, tag: str) -> bool:
        return super().holds_tag(tag) or self.choice.fields.name(self.tag) == "FEATS"

    def retag(self, line: str, old: str | None, new: str) -> str:
        if self.choice.adds_column and not self.is_standard_conllu:
            return f"{line.rstrip()}\t{new}"
        values = split_joint(new, len(self.joined)) if self.joined else [new]
        for column, value in zip(self.tag_columns, values):
            if column in self.in_misc:
                line = self._put_in_misc(line, self.in_misc[column], value)
            else:
                line = self._put(line, column, value)
        return line

    def _put(self, line: str, column: int, value: str) -> str:
        cells = line.split("\t")
        if len(cells) == self.width and " " not in cells[column]:  # which needs no search
            cells[column] = value
            return "\t".join(cells)
        start, end = list(_pattern(line, self.width).finditer(line))[column].span()
        return line[:start] + value + line[end:]

    def _put_in_misc(self, line: str, key: MiscKey | WholeMisc, value: str) -> str:
        assert self.misc is not None
        return self._put(line, self.misc, key.write(self.cells(line)[self.misc], value))

    def retagged(self, passage: Passage, tags: Sequence[str]) -> list[str]:
        lines = super().retagged(passage, tags)
        if self.choice.adds_column and not self.is_standard_conllu:
            self._widen(passage, lines, self.new_tag_name)
        if passage.lemmas is not None and self.lemma_column is None:
            self._widen(passage, lines, "LEMMA")
        for row, lemma in self.lemma_cells(passage):
            if self.lemma_column is None:
                lines[row] = f"{lines[row].rstrip()}\t{lemma}"
            else:
                lines[row] = self._put(lines[row], self.lemma_column, lemma)
        return lines

    def render_with(self, passage: Passage, tags: Sequence[str], confidence: Confidence) -> str:
        """CoNLL-U Plus may have no MISC, and then gets one more column."""
        if confidence is None:
            return self.render(passage, tags)
        values = zip(passage.rows, map(as_cell, confidence), strict=True)
        lines = self.retagged(passage, tags)
        if self.misc is None and self.old_confidence is None:
            self._widen(passage, lines, CONFIDENCE.upper())
        for row, value in values:
            if self.misc is not None:
                lines[row] = self._put_in_misc(lines[row], CONFIDENCE_KEY, value)
            elif self.old_confidence is not None:
                lines[row] = self._put(lines[row], self.old_confidence, value)
            else:
                lines[row] = f"{lines[row].rstrip()}\t{value}"
        return self.as_text(lines)

    def _widen(self, passage: Passage, lines: list[str], name: str) -> None:
        """Declare one more column, and leave it blank in the rows that are no words."""
        for row in {*range(len(lines))} - {*passage.rows}:
            line = passage.lines[row]
            if _DECLARATION.match(line):
                lines[row] = f"{lines[row].rstrip()} {name}"
            elif line[:1] != "#" and self._is_row(self.cells(line)):
                lines[row] = f"{lines[row].rstrip()}\t_"
