"""Tags in CoNLL-U's MISC, which holds attributes such as `SpaceAfter=No|name=B-PER`."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.names import plain
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import ENTITY_SHAPE, NO_VALUE
from tagger.formats.options import misc_keys
from tagger.text.counting import share

# These say how to put the text together, or how sure a tagger was. They are never part of a tag.
NOT_TAGS = ("SpaceAfter", "SpacesAfter", "SpacesBefore", "SpacesInToken", "Confidence")
_ESCAPED = re.compile(r"\\([\\p])")  # as Universal Dependencies escapes SpacesAfter


def attributes(misc: str) -> list[str]:
    return [part for part in misc.split("|") if part not in NO_VALUE]


def _may_be_tag(attribute: str) -> bool:
    return attribute.partition("=")[0] not in NOT_TAGS


def _replaced(misc: str, is_old: Callable[[str], bool], new: list[str]) -> str:
    """The new attributes take the place of the first old one, or else come last."""
    parts = []
    for part in attributes(misc):
        if is_old(part):
            parts += new
            new = []
        else:
            parts.append(part)
    return "|".join(parts + new) or "_"


class MiscKey(NamedTuple):
    """One key, read and written as if it were a column."""

    name: str
    missing: str = "_"  # the tag of a word that lacks the key

    @classmethod
    def as_used(cls, name: str, cells: Sequence[str], scheme: str | None) -> "MiscKey":
        """Some files give the key only to the words of entities."""
        values = set(map(cls(name).read, cells)) - {"_"}
        are_entities = scheme == "IO" or all(map(ENTITY_SHAPE.fullmatch, values))
        return cls(name, "O" if values and are_entities and "O" not in values else "_")

    def _is_own(self, attribute: str) -> bool:
        return attribute.startswith(f"{self.name}=")

    def read(self, misc: str) -> str:
        for attribute in filter(self._is_own, misc.split("|")):
            if value := attribute[len(self.name) + 1 :]:
                return _ESCAPED.sub(lambda match: match[1].replace("p", "|"), value)
        return self.missing

    def write(self, misc: str, value: str) -> str:
        if value == self.read(misc):
            return misc
        escaped = value.replace("\\", "\\\\").replace("|", "\\p")
        new = [] if value == self.missing else [f"{self.name}={escaped}"]
        return _replaced(misc, self._is_own, new)


class WholeMisc:
    """All that is not spacing, as one tag."""

    def read(self, misc: str) -> str:
        return "|".join(filter(_may_be_tag, attributes(misc))) or "_"

    def write(self, misc: str, value: str) -> str:
        if value == self.read(misc):
            return misc
        return _replaced(misc, _may_be_tag, attributes(self.read(value)))


class KeysAsColumns(NamedTuple):
    fields: Fields
    keys: dict[int, MiscKey]  # by their columns, which come after the real ones


def _count_keys(cells: Iterable[str]) -> Counter[str]:
    parts = (part for misc in cells for part in attributes(misc) if "=" in part)
    return Counter(part.partition("=")[0] for part in parts if _may_be_tag(part))


def with_keys_as_columns(fields: Fields, misc: int, sample: Sample) -> KeysAsColumns:
    """Add a column for each key that is asked for, or that has or had the model's tags."""
    options = sample.options
    cells = fields.columns[misc]
    counts = _count_keys(cells)
    remembered = misc_keys(options.remembered)
    asked = set(map(plain, [*str(options.tag_column).split(","), *remembered, *options.features]))
    found = [name for name in counts if fields.find(name) is None]
    spellings = set(map(plain, found))
    found += [name for name in dict.fromkeys(remembered) if plain(name) not in spellings]

    columns = list(fields.columns)
    keys = {}
    for name in found:
        is_asked_for = plain(name) in asked
        if is_asked_for or (sample.known_tags and 2 * counts[name] > len(cells)):
            if options.keeps_tags:  # then a word that lacks the key is one to be filled in
                key = MiscKey(name)
            else:
                key = MiscKey.as_used(name, cells, options.scheme)
            values = list(map(key.read, cells))
            if is_asked_for or share(sample.known_tags.__contains__, values) > 0.5:
                keys[len(columns)] = key
                columns.append(values)
    names = [*fields.names, *(key.name for key in keys.values())]
    return KeysAsColumns(Fields(columns, names, fields.excluded, misc_keys=found), keys)
