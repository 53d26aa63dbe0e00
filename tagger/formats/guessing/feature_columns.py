"""Find the columns that --features names, or that a model was trained with."""

from collections.abc import Sequence
from typing import NamedTuple

from tagger.errors import TaggerError
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.sample import Sample
from tagger.formats.options import Memory
from tagger.text.counting import plural

# An empty column is missing, if its share of values in training makes that this unlikely.
CHANCE_OF_EMPTY = 1e-4


class FeatureColumn(NamedTuple):
    name: str  # what the model calls it: its header in lower case, or else its number
    column: int
    filled: float  # the share of its cells that have a value

    @property
    def is_open(self) -> bool:
        """Does it stand for the rest of the row too, as `3-` does?"""
        return is_open_range(self.name)


def is_open_range(label: str) -> bool:
    return label.endswith("-") and label[:-1].isdecimal()


def find_features(fields: Fields, sample: Sample, left_out: int | None) -> list[FeatureColumn]:
    """`left_out` is where the training files had their tags, if this file lacks that column."""
    labels = list(sample.options.features)
    if not any(fields.columns):  # an empty file lacks nothing
        return []
    memories = [memory for memory in sample.options.remembered if "features" in memory]
    alike = [memory for memory in memories if memory["feature_labels"] == labels]
    for memory in alike:
        if found := _as_in_training(memory, fields, left_out):
            return _checked(found, memory, fields, sample)
    if alike and not (fields.names and all(fields.find(label) is not None for label in labels)):
        raise _missing(_titles(alike[0]), fields, sample)
    found = [_labelled(label, fields, sample) for label in labels]
    if not memories:
        return found
    return _checked(_renamed(found, memories[0], sample), memories[0], fields, sample)


def _columns_of(memory: Memory) -> list[FeatureColumn]:
    return [FeatureColumn(**one) for one in memory["features"]]


def _titles(memory: Memory) -> str:
    names = [one.name for one in _columns_of(memory)]
    titles = f"{plural(memory['noun'], len(names))} {', '.join(names)}"
    return f"{titles} of a table of {memory['width']}" if names[0].isdecimal() else titles


def _missing(titles: str, fields: Fields, sample: Sample) -> TaggerError:
    cause = f"{sample.name} has {fields.listing()}, but the model's features are in {titles}"
    return TaggerError(f"{cause}; add what is missing, or say where it is with --features")


def _labelled(label: str, fields: Fields, sample: Sample) -> FeatureColumn:
    column = fields.find(label[:-1] if is_open_range(label) else label)
    if column is None:
        cause = f"{sample.name} has no {fields.noun} {label}, but {fields.listing()}"
        raise TaggerError(f"{cause}; add it, or change --features")
    name = label if is_open_range(label) else fields.name(column).lower() or str(column + 1)
    return FeatureColumn(name, column, len(fields.values(column)) / max(1, _size(fields)))


def _size(fields: Fields) -> int:
    return max(map(len, fields.columns))


def _as_in_training(memory: Memory, fields: Fields, left_out: int | None) -> list[FeatureColumn]:
    """Go by the names if both files have them, and else by place, if the two files are alike."""
    found = []
    for one in _columns_of(memory):
        has_name = not one.name.rstrip("-").isdecimal()
        column: int | None = None
        if has_name and fields.names:
            column = fields.find(one.name)
        elif left_out is not None:
            column = one.column - (one.column > left_out)
        elif one.is_open or fields.width - memory["width"] in (0, 1):  # 1 is for --confidence
            column = one.column
        if column is None or column >= fields.width:
            return []
        found.append(one._replace(column=column))
    return found


def _renamed(found: list[FeatureColumn], memory: Memory, sample: Sample) -> list[FeatureColumn]:
    """A file that has other names for the model's columns gives them in the model's order."""
    own = _columns_of(memory)
    if {one.name for one in own} <= {one.name for one in found} and not _by_place(own, found):
        return found
    if len(found) != len(own):
        cause = f"--features {','.join(sample.options.features)} does not suit a model"
        remedy = "name as many columns, in that order, or leave --features out"
        raise TaggerError(f"{cause} whose features are in {_titles(memory)}; {remedy}")
    return [theirs._replace(column=one.column) for one, theirs in zip(found, own)]


def _by_place(own: Sequence[FeatureColumn], found: Sequence[FeatureColumn]) -> bool:
    return len(own) == len(found) and all(one.name.isdecimal() for one in own)


def _checked(
    found: list[FeatureColumn], memory: Memory, fields: Fields, sample: Sample
) -> list[FeatureColumn]:
    """CoNLL-U always has all its columns, and shows that it lacks one by leaving it empty."""
    usual = {one.name: one.filled for one in _columns_of(memory)}
    for one in found:
        chance = (1 - usual.get(one.name, 0)) ** _size(fields)
        if chance < CHANCE_OF_EMPTY and not fields.values(one.column):
            cause = f"{sample.name}: {fields.title(one.column)} is empty, and the model needs it"
            raise TaggerError(f"{cause}; fill it in, or train a model without it in --features")
    return found
