"""Choose the column of words and the column of tags.

The flags come first, then the columns that the model was trained on, then the file's header, and
then the custom of word first and tag last. A column is never taken for the tags of a trained
model unless it has such tags or is empty, since the output would overwrite it.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from tagger.errors import TaggerError
from tagger.formats.guessing import names
from tagger.formats.guessing.feature_columns import FeatureColumn, find_features
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import are_probabilities
from tagger.formats.options import Memory, is_for_conllu

KNOWN_ENOUGH = 0.2  # a small training file leaves most of a rich tag set unknown


class ColumnChoice(NamedTuple):
    fields: Fields
    word: int
    tag: int  # the width, if the tags go into a column that the file lacks
    word_given: bool  # by a flag, now or in training
    tag_given: bool
    joined: tuple[int, ...] = ()  # all the columns of the tags, if there are several
    features: Sequence[FeatureColumn] = ()
    feature_labels: Sequence[str] = ()  # as they were asked for
    uses_lemmas: bool = False

    @property
    def adds_column(self) -> bool:
        return self.tag >= self.fields.width

    @property
    def tag_columns(self) -> list[int]:
        return list(self.joined or [self.tag])

    @property
    def lemma(self) -> int | None:
        """The column that is named for lemmas, unless it is read as the words or the tags."""
        taken = {self.word, *self.tag_columns, *self.fields.excluded}
        free = [column for column in range(self.fields.width) if column not in taken]
        return names.best(names.LEMMAS, self.fields.names, free)

    def feature_columns(self, width: int) -> Iterator[int]:
        """Yield those of a row of this width. An open range passes over the words and the tags."""
        taken = {self.word, *self.fields.excluded, *([] if self.adds_column else [self.tag])}
        for one in self.features:
            if one.is_open:
                yield from (column for column in range(one.column, width) if column not in taken)
            else:
                yield one.column

    def others(self) -> list[int]:
        taken = {self.word, self.tag, *self.joined, *self.fields.excluded}
        taken |= {one.column for one in self.features if not one.is_open}
        return [column for column in range(self.fields.width) if column not in taken]

    def candidates(self) -> list[int]:
        """Return the others, less those whose names say that they are no tags."""
        return [i for i in self.others() if not names.matches(names.OTHERS, self.fields.name(i))]

    def memory(self) -> Memory:
        """Return what a model keeps. A word column that was detected will be detected again."""
        fields = self.fields
        memory: Memory = {
            "width": fields.width,
            "noun": fields.noun,
            "tag": self.tag,
            "tag_name": fields.name(self.tag),
        }
        if self.joined:
            joined = [fields.name(column).lower() for column in self.joined]
            memory["tag_name"] = ",".join(joined)
            memory["joined"] = joined
        own_names = map(fields.name, self.tag_columns)
        if keys := [name for name in own_names if name in fields.misc_keys]:
            memory["misc_keys"] = keys
        if self.word_given:
            memory["word"] = self.word
            memory["word_name"] = fields.name(self.word)
        if self.features:
            memory["features"] = [one._asdict() for one in self.features]
            memory["feature_labels"] = list(self.feature_labels)
        return memory

    def __str__(self) -> str:
        title = self.fields.title
        tags = f"tags in {title(self.tag)}"
        if self.joined:
            tags = f"tags in columns {', '.join(map(self.fields.name, self.joined))} together"
        if self.adds_column:
            tags = f"no {self.fields.noun} of tags"
        rest = min((one.column for one in self.features if one.is_open), default=self.fields.width)
        if self.features:
            tags += f", features in {self.fields.titles([one.column for one in self.features])}"
        if rest < self.fields.width:
            tags += " and those after it"
        lemma = self.lemma if self.uses_lemmas else None
        if lemma is not None:
            tags += f", lemmas in {title(lemma)}"
        if unused := [
            i for i in self.others() if i < rest and i != lemma and self.fields.values(i)
        ]:
            hint = "" if self.tag_given or self.adds_column else " (--column picks another)"
            tags += f", {self.fields.titles(unused)} unused{hint}"
        return f"words in {title(self.word)}, {tags}"


def choose(fields: Fields, sample: Sample, standard: Collection[int] = ()) -> ColumnChoice:
    """`standard` has the columns of tags that the layout itself defines, the default first."""
    options = sample.options
    old_word, old_tag = _remembered_columns(fields, sample, standard)
    tag = fields.find(options.tag_column)
    word = fields.find(options.word_column)
    if tag is not None and _was_left_out(fields, sample) == tag:
        tag = None
    if tag is None and old_tag != word:
        tag = old_tag
    if word is None and old_word != tag:
        word = old_word
    word_given = word is not None
    tag_given = tag is not None
    if word is None:
        word = _usual_word(fields, tag)
    if word == tag:
        raise TaggerError(
            f"{sample.name}: {fields.title(word)} cannot be both the words and the tags; "
            "change --column or --word-column"
        )
    features: Sequence[FeatureColumn] = ()
    if options.features:
        features = find_features(fields, sample, _was_left_out(fields, sample))
    untagged = ColumnChoice(
        fields,
        word,
        tag=fields.width,
        word_given=word_given,
        tag_given=tag_given,
        features=features,
        feature_labels=options.features,
        uses_lemmas=options.uses_lemmas,
    )
    if sample.raw and not standard:
        return untagged
    if tag is None:
        tag = _find_tags(untagged, sample, standard)
    return untagged._replace(tag=tag)


def one_wider(fields: Fields, sample: Sample) -> Memory | None:
    """Return the latest training file that had one column more than this one."""
    return next((m for m in sample.options.remembered if m.get("width") == fields.width + 1), None)


def has_known_tags(fields: Fields, column: int, sample: Sample) -> bool:
    informative, overall = fields.known_shares(column, sample.known_tags)
    if one_wider(fields, sample):
        return informative > 0.5  # a file that is one column short more likely lacks its tags
    return informative >= KNOWN_ENOUGH or overall > 0.5


def _was_left_out(fields: Fields, sample: Sample) -> int | None:
    """If this is the training files' table less its tags, return where those were."""
    if sample.learning or not (memory := one_wider(fields, sample)):
        return None
    if "features" in memory and not fields.values(min(memory["tag"], fields.width - 1)):
        return None  # the column is there and empty, and rows of features vary in length
    has_tags = any(has_known_tags(fields, column, sample) for column in range(fields.width))
    return None if has_tags else memory["tag"]


def _remembered_columns(
    fields: Fields, sample: Sample, standard: Collection[int]
) -> tuple[int | None, int | None]:
    """Return the columns of the words and the tags, so far as a training file was like this one."""

    def suits(column: int) -> bool:
        return not fields.values(column) or has_known_tags(fields, column, sample)

    memories = sample.options.remembered
    for memory in memories:
        tag = fields.find(memory["tag_name"] or None)
        if tag is not None and (sample.learning or tag in standard or suits(tag)):
            return fields.find(memory.get("word_name") or None), tag
    if not standard:  # a layout with standard columns is matched by their names alone
        for memory in memories:
            word = memory.get("word")
            tag = memory.get("tag", fields.width)
            alike = memory.get("width") == fields.width or word is not None
            if alike and max(tag, word or 0) < fields.width and tag not in fields.excluded:
                # The name of an empty column says what it is for.
                by_name = bool(fields.names) and not fields.values(tag)
                if suits(tag) and not by_name:
                    return word, tag
    for memory in memories:
        if (word := fields.find(memory.get("word_name") or None)) is not None:
            return word, None
        if "word" in memory and not fields.names and _was_left_out(fields, sample) == memory["tag"]:
            if memory["tag"] < memory["word"]:  # without the tags, the words move one to the left
                return memory["word"] - 1, None
            return memory["word"], None
    return None, None


def _usual_word(fields: Fields, tag: int | None) -> int:
    free = [column for column in range(fields.width) if column not in fields.excluded]
    if (named := names.best(names.WORDS, fields.names, free)) is not None:
        return named
    free = [column for column in free if column != tag] or free
    likely = [
        column
        for column in free
        if any(fields.columns[column]) and not names.matches(names.TAGS, fields.name(column))
    ]
    candidates = likely or free
    return candidates[0] if candidates else 0


def _find_tags(choice: ColumnChoice, sample: Sample, standard: Collection[int]) -> int:
    fields = choice.fields
    others = choice.candidates()
    asked = sample.options.tag_column
    usual = next(iter(standard), names.best(names.TAGS, fields.names, others))
    if usual is None:
        free = [column for column in others if not fields.name(column) or fields.values(column)]
        while len(free) > 1 and are_probabilities(fields.values(free[-1])):
            free.pop()
        usual = free[-1] if free else None
    # One flag covers all the files of a run, so one that lacks the column may be untagged text.
    lacking = asked is not None and (asked.isdigit() or bool(fields.names))
    lacking = lacking and not is_for_conllu(asked)
    if usual is not None and sample.learning and not lacking:
        return usual
    if usual is not None and (not fields.values(usual) or has_known_tags(fields, usual, sample)):
        return usual
    with_known_tags = [column for column in others[::-1] if has_known_tags(fields, column, sample)]
    known = sample.known_tags
    return max(with_known_tags, key=lambda i: fields.known_shares(i, known), default=fields.width)
