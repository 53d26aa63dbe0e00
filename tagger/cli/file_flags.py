"""Warn of the flags about reading that none of a run's files has a use for."""

from collections.abc import Sequence

from tagger.cli.options import Options
from tagger.errors import TaggerError
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.names import plain
from tagger.formats.layouts import Layout
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.layouts.running import Running
from tagger.formats.layouts.slashed import Slashed
from tagger.formats.layouts.spreadsheet import Spreadsheet
from tagger.formats.options import Memory, is_for_conllu, joint_names
from tagger.workflows.unused import ignore


def warn_of_layouts(o: Options, remembered: Sequence[Memory], layouts: Sequence[Layout]) -> None:
    """The first layout is EVAL's, if there is one."""
    unread = bool(o.dev or o.calibrate)  # and so may yet have a use for any flag
    running = isinstance(layouts[0], Conllu) or any(isinstance(one, Running) for one in layouts)
    if o.format == "text" and not (running or unread):
        ignore(o.given, "every file is already split into sentences and words", "format")
    if not (unread or any(isinstance(one, Slashed | Spreadsheet) for one in layouts)):
        ignore(o.given, "no file joins its words to their tags", "separator")
    tables = {one.name: one.choice.fields for one in layouts if one.choice}
    for name, label in ("column", o.column), ("word_column", o.word_column):
        if not label or any(fields.find(label) is not None for fields in tables.values()):
            continue
        if name == "column" and "," in label:
            if any(isinstance(one, Conllu) for one in layouts):
                continue
            if tables and not joint_names(remembered):
                cause = f"{next(iter(tables))} is not CoNLL-U, so it has one column of tags"
                raise TaggerError(f"{cause}; give {o.given[name]} one name or number")
        if tables and not is_for_conllu(label):
            _check_missing_column(o.given[name], label, remembered, *next(iter(tables.items())))
        elif not (unread or (is_for_conllu(label) and o.output_format == "conllu")):
            ignore(o.given, "no file has such a column", name)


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
