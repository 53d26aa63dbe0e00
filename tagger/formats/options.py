"""What the user, or a saved model, says about files in place of what would be detected."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

FORMATS = ("course", "vertical", "penn", "columns", "csv", "conllu", "jsonl", "trees", "raw")
OUTPUT_FORMATS = ("course", "columns", "conllu", "jsonl")
CONLLU_TAGS = ("upos", "xpos")  # a file with no column of these names is read as if none were given

Memory = dict[str, Any]  # the columns of one training file, as `Choice.memory` gives them


class _Usual(str):
    """The default column is UPOS in CoNLL-U, but must be told from a user's asking for `upos`."""


USUAL_COLUMN = _Usual("upos")


@dataclass(frozen=True)
class ReadOptions:
    """A column is a name in the file's header, or a number from 1."""

    format: str | None = None
    column: str | int | None = USUAL_COLUMN
    encoding: str | None = None
    word_column: str | int | None = field(default=None, repr=False)
    separator: str | None = field(default=None, repr=False)
    remembered: Sequence[Memory] = field(default=(), repr=False)

    @property
    def tag_column(self) -> str | None:
        return None if self.column is None or self.column is USUAL_COLUMN else str(self.column)

    @property
    def tag_names(self) -> list[str]:
        """Return what the flags and the training files call the column of tags."""
        names = [self.tag_column, *(memory["tag_name"] for memory in self.remembered)]
        return [name for name in names if name and not name.isdigit()]


DETECT = ReadOptions()
