"""A sample of a file's fields, column by column, whatever layout they came from."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tagger.formats.guessing import names
from tagger.formats.guessing.shapes import NO_VALUE, is_punctuation
from tagger.text.counting import plural, share

MOST_LISTED = 8


@dataclass
class Fields:
    columns: Sequence[Sequence[str]]  # each with a value for every token of the sample
    names: Sequence[str] = ()
    excluded: Collection[int] = ()  # columns that hold neither words nor tags, such as numbering
    noun: str = "column"
    misc_keys: Sequence[str] = ()  # that CoNLL-U's MISC has. Those in use are also columns

    @property
    def width(self) -> int:
        return len(self.columns)

    def values(self, column: int) -> list[str]:
        return [value for value in self.columns[column] if value not in NO_VALUE]

    def find(self, label: str | int | None) -> int | None:
        """Return the column that has this name, or this number from 1."""
        if label is None:
            return None
        label = str(label).strip()
        if label.isascii() and label.isdigit():
            return int(label) - 1 if len(label) < 9 and 0 < int(label) <= self.width else None
        exact = [i for i, name in enumerate(self.names) if name == label]
        close = [i for i, name in enumerate(self.names) if names.plain(name) == names.plain(label)]
        return next(iter(exact + close), None)

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def title(self, column: int) -> str:
        name = self.name(column)
        if name in self.misc_keys:
            return f"MISC's key '{name}'"
        return f"{self.noun} '{name}'" if name else f"{self.noun} {column + 1}"

    def titles(self, columns: Sequence[int]) -> str:
        listed = [self.title(column).partition(" ")[2] for column in columns[:MOST_LISTED]]
        if more := len(columns) - len(listed):
            listed[-1] += f" and {more} more"
        return f"{plural(self.noun, len(columns))} {', '.join(listed)}"

    def label(self, column: int) -> str:
        """Return what to give to --column for it."""
        name = self.name(column)
        if name.isupper() and self.find(name.lower()) == column:
            name = name.lower()
        easy_to_type = name.replace("_", "a").isalnum() and not name.isdigit()
        return name if easy_to_type else str(column + 1)

    def listing(self) -> str:
        if self.names:
            keys = f", and in MISC {', '.join(self.misc_keys)}" if self.misc_keys else ""
            return f"the {self.noun}s {', '.join(filter(None, self.names))}{keys}"
        return f"{self.width} {plural(self.noun, self.width)} and no header"

    def known_shares(self, column: int, known: Collection[str]) -> tuple[float, float]:
        """Return the share of known tags among the informative values, and among all the values.

        Many sets of tags have O and punctuation, so those tell nothing.
        """
        values = self.values(column)
        informative = [value for value in values if value != "O" and not is_punctuation(value)]
        return share(known.__contains__, informative or values), share(known.__contains__, values)
