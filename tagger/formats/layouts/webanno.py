"""WebAnno TSV 3, as INCEpTION exports it: a row for each token, and a column for each feature."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise, takewhile

from tagger.formats.guessing.choice import ColumnChoice, choose
from tagger.formats.guessing.column_checks import check_choice
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.sample import Sample
from tagger.formats.layouts.base import MEND, Blocks, Passage
from tagger.formats.layouts.lines import FIRST_WORD, OTHER, WORD, Parsed, TokenPerLine
from tagger.formats.layouts.webanno_header import (
    DECLARATION,
    ENTITY_LAYER,
    FORM,
    FORMAT_LINE,
    NO_SPAN,
    NO_VALUE,
    POS_LAYER,
    Feature,
    annotations,
    as_value,
    escaped,
    features_in,
    is_single,
    number_in,
    unescaped,
)
from tagger.formats.span_tags import WIDENED, LabelledSpan, Location, SpanTagger
from tagger.schemes import spans, with_letters
from tagger.text.sentences import Split, joined

# A row starts as 2-5<tab>48-55 does. The row 2-5.1 is for a part of that token.
_ROW = re.compile(
    r"[0-9]+-(?P<token>[0-9]+)(?P<part>\.[0-9]+)?\t(?P<start>[0-9]{1,12})-(?P<end>[0-9]{1,12})\t"
)
# A span's number must be like no other in the file, and those still to come are not known.
# So a new one is this many times its column's number, plus its offset.
NUMBERS_APART = 1_000_000


class WebAnno(TokenPerLine):
    unmistakable = True
    holds_spans = True
    choice: ColumnChoice

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        header = takewhile(lambda line: not _ROW.match(line), sample.lines)
        self.declarations = [line.rstrip() for line in header if line.startswith(DECLARATION)]
        self.latest_declarations: list[str] = []  # as several documents may be in one file
        self.features = dict(enumerate(features_in(self.declarations), FORM + 1))  # by column
        self.width = FORM + 1 + len(self.features)
        self.wants_plain_tags = sample.options.scheme == "none"
        self.choice = self._choose()
        self.column = self.choice.tag
        self.new_layer = POS_LAYER if self.wants_plain_tags else ENTITY_LAYER
        if self.choice.adds_column:
            self.column = FORM + 1  # since any layers of relations must come after it
            (self.feature,) = features_in([self.new_layer])
            self.siblings = []
        else:
            self.feature = self.features[self.column]
            self.siblings = [c for c, f in self.features.items() if f.layer == self.feature.layer]
        has_spans = not self.choice.adds_column and bool(self.choice.fields.values(self.column))
        self.tagger = SpanTagger(sample, has_spans, is_plain=self.feature.is_per_token)
        self.holds_lemmas = self.lemma_column is not None  # if the file declares that layer

    def _choose(self) -> ColumnChoice:
        rows = [cells for cells in map(_cells, self.sample.rows) if len(cells) == self.width]
        columns = [[row[column] for row in rows] for column in range(FORM + 1)]
        titles = ["id", "offsets", "token"]
        for column, feature in self.features.items():
            columns.append(self._as_tags([row[column] for row in rows], feature))
            titles.append(feature.title(self.sample.options.tag_names))
        usable = [column for column, feature in self.features.items() if feature.marks_spans]
        fields = Fields(columns, titles, excluded={*range(self.width)} - {FORM, *usable})
        usual = self._usual_columns(usable, fields)[:1]
        choice = choose(fields, self.sample, standard=usual)._replace(word=FORM)
        if not (choice.adds_column or choice.tag in usable):
            cause = f"{fields.title(choice.tag)} is no feature of a layer of spans"
            raise self.error(1, f"{cause}; change --column")
        check_choice(choice, self.sample)
        return choice

    def _usual_columns(self, columns: list[int], fields: Fields) -> list[int]:
        """Narrow the columns down by each preference in turn, unless that would leave none."""
        features = self.features
        preferences: list[Callable[[int], object]] = [
            lambda column: fields.values(column) or not self.sample.learning,
            lambda column: features[column].is_main,
            lambda column: features[column].is_per_token == self.wants_plain_tags,
            lambda column: features[column].layer in ("NamedEntity", "POS"),
        ]
        for prefers in preferences:
            columns = list(filter(prefers, columns)) or columns
        return columns

    def _as_tags(self, cells: list[str], feature: Feature) -> list[str]:
        """Give a column's values roughly as tags, which is enough to tell if a model knows them."""
        labels = ["".join(a.label for a in annotations(cell, feature)[:1]) for cell in cells]
        if feature.is_per_token or self.wants_plain_tags or not any(labels):
            return labels
        return [f"B-{label}" if label else "O" for label in labels]

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        return any(line.startswith(FORMAT_LINE) for line in sample.lines[:20])

    def __str__(self) -> str:
        return f"WebAnno TSV, {self.choice}"

    def parse(self, line: str, number: int) -> Parsed:
        if line.startswith(FORMAT_LINE):
            self.latest_declarations = []
        elif line.startswith(DECLARATION):
            self.latest_declarations.append(line.rstrip())
        if line.startswith("#"):
            return OTHER
        if not (match := _ROW.match(line)):
            if kind := self.sample.remarks.kind(line, True):
                return self.remark(line, number, kind)
            raise self.error(number, f"a row must start as 1-1<tab>0-4<tab> does; {MEND}")
        if self.latest_declarations != self.declarations:
            raise self.error(number, "the layers change here; split the file in two")
        cells = _cells(line)
        if len(cells) != self.width:
            cause = f"{len(cells)} columns where the #T_ lines declare {self.width}"
            raise self.error(number, f"{cause}; export the file again")
        if match["part"]:
            return OTHER
        role = FIRST_WORD if match["token"] == "1" else WORD
        return role, unescaped(cells[FORM].strip(" ")), None

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        for passages in super().read(blocks):
            yield [self._tagged(passage) if passage.words else passage for passage in passages]

    def cells_of(self, passage: Passage) -> list[list[str]]:
        rows = [_cells(passage.lines[row]) for row in passage.rows]
        for column, feature in self.features.items():
            for row in rows:  # less the numbers that tell one span from another
                row[column] = " ".join(one.label for one in annotations(row[column], feature))
        return rows

    def _tagged(self, passage: Passage) -> Passage:
        sentence = _as_text(passage)
        if self.choice.adds_column or self.sample.raw:
            return passage._replace(split=sentence)
        offset, _ = _offsets(passage.lines[passage.rows[0]])
        where = Location(passage.line_of(0), offset=offset)
        given = self._spans(passage, sentence, where)
        fitted = self.tagger.fitted(given, sentence.text, where)
        return passage._replace(tags=self.tagger.tags(sentence.spans, list(fitted)), split=sentence)

    def _spans(self, passage: Passage, sentence: Split, where: Location) -> list[LabelledSpan]:
        """Annotations with the same number are one span. A part of a token stands for all of it."""
        found: dict[object, LabelledSpan] = {}
        for position, rows in enumerate(_rows_of_tokens(passage)):
            start, end = sentence.spans[position]
            for row in rows:
                cell = _cells(passage.lines[row])[self.column]
                for label, number in annotations(cell, self.feature):
                    key = number or (row, label)
                    span = found.get(key, LabelledSpan(start, end, label))
                    found[key] = span._replace(end=end)
                    if row != rows[0]:
                        here = where._replace(line=passage.first_line + row)
                        self.tagger.count(found[key], WIDENED.format("token"), here)
        return list(found.values())

    def retagged(self, passage: Passage, tags: Sequence[str]) -> list[str]:
        if not passage.words:
            return list(map(self._with_any_new_layer, passage.lines))
        old_tags = with_letters([tag or "O" for tag in passage.tags], self.tagger.scheme)
        old_places = {(span.start, span.end) for span in spans(old_tags)}
        new = dict.fromkeys(chain.from_iterable(_rows_of_tokens(passage)), NO_SPAN)
        for kind, start, end in spans(tags):
            rows = passage.rows[start:end]
            cell = self._cell(kind, passage.lines[rows[0]], (start, end) in old_places, end - start)
            new |= dict.fromkeys(rows, cell)
        lines = list(passage.lines)
        if self.lemma_column is not None:
            for row, lemma in zip(passage.rows, passage.lemmas or ()):
                cells = lines[row].split("\t")
                cells[self.lemma_column] = escaped(lemma)
                lines[row] = "\t".join(cells)
        for row, cell in new.items():
            lines[row] = self.retag(lines[row], None, cell)
        return lines

    def _cell(self, label: str, first_line: str, was_there: bool, length: int) -> str:
        """A span with the same ends as an old one keeps its number, and so its other features."""
        old_cell = _cells(first_line)[self.column] if was_there else NO_SPAN
        old = annotations(old_cell, self.feature)
        if [annotation.label for annotation in old] == [label]:
            return old_cell
        number = number_in(old_cell) if len(old) == 1 else ""
        if length > 1 and not number:
            start, _ = _offsets(first_line)
            number = f"[{NUMBERS_APART * self.column + start}]"
        return as_value(label, self.feature) + number

    def retag(self, line: str, old: str | None, new: str) -> str:
        """`new` is a whole cell. Each other feature of the layer must show the same span."""
        cells = _cells(line)
        for column in self.siblings:
            if new == NO_SPAN:
                cells[column] = NO_SPAN
            elif not (is_single(cells[column]) and number_in(cells[column]) == number_in(new)):
                cells[column] = NO_VALUE + number_in(new)
        if self.choice.adds_column:
            cells.insert(self.column, new)
        cells[self.column] = new
        return "\t".join(cells) + line[len(line.rstrip(" \t")) :]

    def _with_any_new_layer(self, line: str) -> str:
        is_due = self.choice.adds_column and line.startswith(FORMAT_LINE)
        return f"{line}\n{self.new_layer}" if is_due else line


def _cells(line: str) -> list[str]:
    """The tool ends each row with a tab, which an editor may have taken off."""
    return line.rstrip(" \t").split("\t")


def _offsets(line: str) -> tuple[int, int]:
    match = _ROW.match(line)
    assert match
    return int(match["start"]), int(match["end"])


def _rows_of_tokens(passage: Passage) -> list[list[int]]:
    """Return each token's row, and then those of its parts."""
    own_rows = set(passage.rows)
    rows: list[list[int]] = []
    for row, line in enumerate(passage.lines):
        if row in own_rows:
            rows.append([row])
        elif _ROW.match(line):
            rows[-1].append(row)
    return rows


def _as_text(passage: Passage) -> Split:
    """The file's offsets count UTF-16 units of the whole document, so only their gaps are used."""
    offsets = [_offsets(passage.lines[row]) for row in passage.rows]
    spaced = [end < start for (_, end), (start, _) in pairwise(offsets)]
    return joined(passage.words, spaced, passage.line_of(0))
