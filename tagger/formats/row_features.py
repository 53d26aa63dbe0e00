"""Put the features in each word's row onto the word."""

import re
from collections.abc import Iterable, Sequence

from tagger.errors import TaggerError
from tagger.features.dicts import WORD_KEYS
from tagger.features.given import Features, WordWithFeatures, features_in
from tagger.formats.guessing.choice import ColumnChoice
from tagger.formats.guessing.sample import Sample

Cells = Sequence[object]  # of one word, by column. They are text, except in JSON

_WORD_AS_ITEM = re.compile(rf"(?:{'|'.join(map(re.escape, WORD_KEYS))})=(.+)")  # as in w[0]=Oslo


def check_features(choice: ColumnChoice | None, sample: Sample, layout: str) -> None:
    """Refuse a file with no columns, and columns that would give the answers away."""
    name, labels = sample.name, ",".join(sample.options.features)
    if not (choice and choice.features):
        cause = f"{name} is read as {layout}, and has no columns for the features {labels}"
        raise TaggerError(f"{cause}; give a file that has them, or see --format")
    fields = choice.fields
    tags_in_misc = any(fields.name(column) in fields.misc_keys for column in choice.tag_columns)
    for one in choice.features:
        title = fields.title(one.column)
        if one.is_open and fields.find("MISC") is not None:
            raise TaggerError(f"{name}: in CoNLL-U, --features takes no range; name each column")
        if one.column == choice.word:
            raise TaggerError(f"{name}: {title} has the words; take it out of --features")
        if one.is_open:
            continue
        if one.column in choice.tag_columns or (tags_in_misc and one.column == fields.find("MISC")):
            remedy = "take it out of --features, or name other tags with --column"
            raise TaggerError(f"{name}: {title} has the tags; {remedy}")
        is_last = one.column == fields.width - 1 and not fields.names
        if is_last and choice.adds_column and _are_tags(choice, one.column, sample):
            remedy = "add the features, or if these are they, add a column of _ for the tags"
            raise TaggerError(f"{name}: {title} seems to have tags, and not features; {remedy}")


def _are_tags(choice: ColumnChoice, column: int, sample: Sample) -> bool:
    informative, _ = choice.fields.known_shares(column, sample.known_tags)
    return informative > 0.5


def with_features(words: Sequence[str], rows: Iterable[Cells], choice: ColumnChoice) -> list[str]:
    names_by_width: dict[int, dict[int, str]] = {}
    has_open_range = any(one.is_open for one in choice.features)
    found: list[str] = []
    for word, cells in zip(words, rows, strict=True):
        if len(cells) not in names_by_width:
            names_by_width[len(cells)] = _names(choice, len(cells))
        features: Features = {}
        for column, name in names_by_width[len(cells)].items():
            features.update(features_in(name, cells[column] if column < len(cells) else ""))
        if has_open_range and "=" in word and (item := _WORD_AS_ITEM.fullmatch(word)):
            word = item[1]
        found.append(WordWithFeatures.of(word, features))
    return found


def _names(choice: ColumnChoice, width: int) -> dict[int, str]:
    """Return what the model calls each column of features, in a row of this width."""
    named = {one.column: one.name for one in choice.features if not one.is_open}
    # The columns of an open range go by the numbers that they had in training.
    shift = next((int(one.name[:-1]) - one.column for one in choice.features if one.is_open), 0)
    return {
        column: named.get(column) or choice.fields.name(column) or str(column + shift)
        for column in choice.feature_columns(width)
    }
