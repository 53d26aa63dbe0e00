"""Warn of the flags about reading that none of a run's files has a use for."""

from collections.abc import Iterable, Sequence

from tagger.cli.options import Options
from tagger.errors import TaggerError
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.names import plain
from tagger.formats.layouts import Layout
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.layouts.parallel import Parallel
from tagger.formats.layouts.running import SplitsText
from tagger.formats.layouts.slashed import Slashed
from tagger.formats.layouts.spans import Spans
from tagger.formats.layouts.spreadsheet import Spreadsheet
from tagger.formats.options import (
    RUNNING_FORMATS,
    Memory,
    is_for_conllu,
    joint_names,
    named_columns,
)
from tagger.settings import JOINT
from tagger.workflows.unused import ignore


def warn_of_layouts(o: Options, remembered: Sequence[Memory], layouts: Sequence[Layout]) -> None:
    """The first layout is EVAL's, if there is one."""
    unread = bool(o.dev or o.calibrate)  # and so may yet have a use for any flag
    resplit = o.format == "text" and isinstance(layouts[0], Conllu)
    running = resplit or any(isinstance(one, SplitsText) for one in layouts)
    if o.format in RUNNING_FORMATS and not (running or unread):
        ignore(o.given, "every file is already split into sentences and words", "format")
    if not (unread or any(isinstance(one, Slashed) for one in layouts)):
        _check_delimiter(o, layouts)
    records = [one for one in layouts if isinstance(one, Spans)]
    tables = {one.name: one.choice.fields for one in layouts if one.choice}
    for name, label in ("column", o.column), ("word_column", o.word_column):
        if not label or any(fields.find(label) is not None for fields in tables.values()):
            continue
        if any(one.keys.has_key(label) for one in records):
            continue
        if name == "column" and _only_chooses(label, remembered, tables.values()):
            continue
        if name == "column" and "," in label:
            if any(isinstance(one, Conllu) for one in layouts):
                continue
            if tables and not joint_names(remembered):
                cause = f"{next(iter(tables))} is not CoNLL-U, so it has one column of tags"
                raise TaggerError(f"{cause}; give {o.given[name]} one name or number")
            if tables:
                cause = (
                    f"only CoNLL-U has several columns of tags; in a table, join them with {JOINT}"
                )
                ignore(o.given, cause, name)
                continue
        if tables and not is_for_conllu(label):
            _check_missing_column(o.given[name], label, remembered, *next(iter(tables.items())))
        elif not (unread or (is_for_conllu(label) and o.output_format == "conllu")):
            cause, own = "no file has such a column", ", ".join(joint_names(remembered))
            if name == "column" and own:
                cause += f", and the model's are {own}"
            ignore(o.given, cause, name)


def _only_chooses(label: str, remembered: Sequence[Memory], tables: Iterable[Fields]) -> bool:
    """Does --column pick among the model's columns, with none of them in a table to be read?"""
    names = named_columns(label, joint_names(remembered))
    in_tables = [fields.find(name) for fields in tables for name in names]
    return bool(names) and all(column is None for column in in_tables)


def _check_delimiter(o: Options, layouts: Sequence[Layout]) -> None:
    sheets = [one for one in layouts if isinstance(one, Spreadsheet | Parallel)]
    if not sheets:
        ignore(o.given, "no file joins its words to their tags", "separator")
    elif not any(one.dialect.delimiter == o.separator for one in sheets):
        cause = f"{sheets[0].name} is read with {sheets[0].dialect} between its cells"
        ignore(o.given, f"{cause}, unless --format csv is given too", "separator")


def _check_missing_column(
    flag: str, label: str, remembered: Sequence[Memory], file: str, fields: Fields
) -> None:
    """A column that no file has is a slip, unless it is the next one, or the model's own."""
    key = "tag" if flag == "--column" else "word"
    expected = {str(fields.width + 1)} if key == "tag" else set()
    for memory in remembered:
        expected |= {plain(memory.get(f"{key}_name", "")), str(memory.get(key, -1) + 1)}
    if plain(label) not in expected:
        cause = f"{file} has no {fields.noun} {label}, but {fields.listing()}"
        raise TaggerError(f"{cause}; change {flag}")
