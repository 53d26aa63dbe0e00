"""Work out a corpus's layout from its first lines."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import groupby

from tagger.errors import TaggerError, log
from tagger.formats import layouts
from tagger.formats.layouts import TAB_FIELD, TOKEN, is_blank
from tagger.formats.slashes import SlashSplitter

SAMPLE_LINES = 2_000
LONGEST_USUAL_SENTENCE = 250
_TAG_SHAPE = re.compile(r"[A-Z][A-Z0-9$_:+|]*(-[\w-]+)?")


def detect_layout(
    lines: list[str], name: str, known_tags: Collection[str], format: str | None, column: str
) -> layouts.Layout:
    """Return the layout that `format` names, or else the one that the lines are in."""
    lines = lines[:SAMPLE_LINES]
    guess = format in (None, "raw")
    rows = _sentence_lines(lines)
    if format == "conllu" or (guess and _looks_like_conllu(rows)):
        return layouts.Conllu(name, column)
    if format == "columns" or guess:
        tabbed = [row for row in rows if "\t" in row.strip()]
        separator = "\t" if tabbed and 2 * len(tabbed) >= _with_gaps(rows) else " "
        table = [(TAB_FIELD if separator == "\t" else TOKEN).findall(row) for row in rows]
        widths = Counter(len(fields) for fields in table if len(fields) > 1)
        width = max(widths, key=widths.__getitem__, default=1)
        full = [fields for fields in table if len(fields) == width > 1]
        fits = len(full) >= 0.6 * widths.total() > 0
        if not guess or (fits and _holds_tags(full, lines, separator, known_tags)):
            if guess:
                _check_columns(full, name, known_tags)
            tags = {*known_tags, *(fields[-1] for fields in full)}
            return layouts.Columns(name, width, separator if full else "\t", tags)
    if guess:
        _refuse_other_tables(rows, name)
    splitter = SlashSplitter(name, known_tags, format)
    if format == "vertical" or (guess and _looks_vertical(lines, name)):
        return layouts.Vertical(splitter)
    return layouts.Course(splitter)


def _is_remark(line: str) -> bool:
    comment = line.startswith("# ") and "\t" not in line and len(line.split()) > 2
    return comment or line.startswith(layouts.DOCUMENT_START)


def _with_gaps(rows: list[str]) -> int:
    return sum(len(TOKEN.findall(row)) > 1 for row in rows)


def _looks_like_conllu(rows: list[str]) -> bool:
    table = [TOKEN.findall(row) for row in rows if not row.startswith("#")]
    numbered = [
        fields for fields in table
        if len(fields) >= layouts.CONLLU_WIDTH - 1 and layouts.CONLLU_ID.fullmatch(fields[0])
    ]  # fmt: skip
    # A line of ice cream counts also starts with a number, but has neither tabs nor blanks (_).
    marked = any("_" in fields for fields in numbered) or any(
        row.count("\t") == layouts.CONLLU_WIDTH - 1 and not row.replace("\t", "").isdigit()
        for row in rows
    )
    return marked and 2 * len(numbered) > len(table)


def _holds_tags(
    table: list[list[str]], lines: list[str], separator: str, known_tags: Collection[str]
) -> bool:
    """Is this a table that ends in tags, and not sentences that happen to be equally long?"""
    if 2 * sum("/" in fields[0] and "/" in fields[-1] for fields in table) > len(table):
        return False
    # Sentences end in punctuation, which is often a tag too, so it is no evidence.
    last = [text for *_, text in table if text == "_" or any(map(str.isalnum, text))]
    known = sum(text in known_tags for text in last)
    shaped = sum(text in known_tags or bool(_TAG_SHAPE.fullmatch(text)) for text in last)
    width, several = len(table[0]), len(table) > 1
    if separator == "\t" and (width == 2 or (several and 2 * len(last) > len(table))):
        return True
    if 2 * len(table) < len(_sentence_lines(lines)):
        return False
    if 2 * (shaped if several else known) >= len(table):
        return several or width == 2
    repeats = len(set(last)) <= len(last) / 2 and 2 * len(last) > len(table)
    return width <= 4 and repeats and len(_group_sizes(lines)) > 1


def _check_columns(table: list[list[str]], name: str, known_tags: Collection[str]) -> None:
    """Catch the tables that would be read without a hitch, and wrongly."""
    if all(len(field) > 2 and field[0] == field[-1] == '"' for field in table[0]):
        raise TaggerError(
            f"{name}: every field of its first row is in quotes; save the file without them, "
            "or pass --format columns if they belong to the words"
        )
    first, last = {fields[0] for fields in table}, {fields[-1] for fields in table}
    taglike = sum(word in known_tags or bool(_TAG_SHAPE.fullmatch(word)) for word in first)
    if len(table[0]) > 2 and all(map(str.isdigit, first)):
        log.warning("%s: the first column holds only numbers, and is read as the words", name)
    elif len(last) > len(first) and 2 * taglike > len(first):
        log.warning("%s: the columns may be swapped; the word comes first and the tag last", name)


def _sentence_lines(lines: list[str]) -> list[str]:
    return [line for line in lines if not is_blank(line) and not _is_remark(line)]


def _group_sizes(lines: list[str]) -> list[int]:
    return [len(list(group)) for blank, group in groupby(lines, is_blank) if not blank]


def _looks_vertical(lines: list[str], name: str) -> bool:
    rows = [line.strip(" \t") for line in lines if not is_blank(line)]
    gaps = _with_gaps(rows)
    if 20 * gaps > len(rows):
        return False
    if any(row in layouts.VERTICAL_BREAKS for row in rows):
        return True
    sizes = _group_sizes(lines)
    if gaps or max(sizes, default=0) <= 1:
        return False
    if len(sizes) > 1 and max(sizes) <= LONGEST_USUAL_SENTENCE:
        log.info("%s: read as one token a line; --format course makes each line a sentence", name)
        return True
    log.warning(
        "%s: read as one-word sentences; if each line is a token, pass --format vertical", name
    )
    return False


def _refuse_other_tables(rows: list[str], name: str) -> None:
    """A spreadsheet's export would otherwise pass for untagged one-word sentences."""
    for delimiter in ",;|":
        tagged = [
            row for row in rows
            if " " not in row.strip() and delimiter in row
            and _TAG_SHAPE.fullmatch(row.rpartition(delimiter)[2].strip('" '))
        ]  # fmt: skip
        if len(tagged) > 1 and 2 * len(tagged) > len(rows):
            raise TaggerError(
                f"{name}: '{tagged[0]}' looks like columns separated by '{delimiter}'; "
                "save the file with tabs, or pass --format course if these are words"
            )
