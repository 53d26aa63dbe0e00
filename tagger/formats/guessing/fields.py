"""A sample of a file's fields, column by column, whatever layout they came from."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tagger.formats.guessing import names
from tagger.formats.guessing.shapes import NO_VALUE, is_punctuation
from tagger.text.counting import plural, share


@dataclass
class Fields:
    columns: Sequence[Sequence[str]]  # each with a value for every token of the sample
    names: Sequence[str] = ()
    excluded: Collection[int] = ()  # columns that hold neither words nor tags, such as numbering
    noun: str = "column"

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
        return f"{self.noun} '{name}'" if name else f"{self.noun} {column + 1}"

    def label(self, column: int) -> str:
        """Return what to give to --column for it."""
        name = self.name(column)
        if name.isupper() and self.find(name.lower()) == column:
            name = name.lower()
        easy_to_type = name.replace("_", "a").isalnum() and not name.isdigit()
        return name if easy_to_type else str(column + 1)

    def listing(self) -> str:
        if self.names:
            return f"the {self.noun}s {', '.join(filter(None, self.names))}"
        return f"{self.width} {plural(self.noun, self.width)} and no header"

    def known_shares(self, column: int, known: Collection[str]) -> tuple[float, float]:
        """Return the share of known tags among the informative values, and among all the values.

        Many sets of tags have O and punctuation, so those tell nothing.
        """
        values = self.values(column)
        informative = [value for value in values if value != "O" and not is_punctuation(value)]
        return share(known.__contains__, informative or values), share(known.__contains__, values)
