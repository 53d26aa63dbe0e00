"""Second thoughts on a choice of columns: what would be read without a hitch, and wrongly."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from tagger.errors import TaggerError
from tagger.formats.guessing import names
from tagger.formats.guessing.choice import ColumnChoice, has_known_tags, one_wider
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import ENTITY_SHAPE, is_punctuation, repeats, tag_share
from tagger.text.counting import share

_NUMERIC = re.compile("-?[0-9][-0-9.,:e]*")
AS_RECORDS = 'save the table as JSON records, such as {"text": "We nap."}'
USE_LEMMAS = "to learn lemmas, name the real tags with --column, or leave it out, and add --lemmas"
HEADS = "heads or other numbers"
LEMMAS = "lemmas or other words"


def check_choice(choice: ColumnChoice, sample: Sample) -> None:
    fields = choice.fields
    asked = sample.options.tag_column
    words = fields.values(choice.word)
    if _are_sentences(words) and not choice.word_given:
        raise TaggerError(
            f"{sample.name}: {fields.title(choice.word)} holds whole sentences; if their words "
            f"are split, pass --format parallel, and if not, {AS_RECORDS}; or see --word-column"
        )
    doubt = _doubt_words(choice, sample)
    if choice.adds_column or not fields.values(choice.tag):
        doubt = doubt or _doubt_no_tags(choice, sample)
    elif sample.learning and names.matches(names.LEMMAS, fields.name(choice.tag)):
        doubt = f"each lemma is read as a tag; {USE_LEMMAS}"
    elif sample.learning and not (asked and not asked.isdigit() and choice.tag_given):
        doubt = doubt or _doubt_tags(choice, sample.known_tags)
    if doubt:
        sample.notes.doubt(doubt)


def _are_sentences(values: Sequence[str]) -> bool:
    return share(lambda text: text.count(" ") > 1 or text.startswith(("['", '["')), values) > 0.5


def why_no_tags(choice: ColumnChoice, sample: Sample) -> str:
    fields = choice.fields
    asked = sample.options.tag_column
    if asked and fields.find(asked) is None and choice.adds_column:
        cause = f"it has no {fields.noun} {asked}, but {fields.listing()}"
    elif choice.adds_column:
        cause = f"it has the words in {fields.title(choice.word)}, and no {fields.noun} of tags"
    else:
        cause = f"{fields.title(choice.tag)} is empty"
    filled = [column for column in choice.others() if fields.values(column)]
    if (other := best_other(choice, sample.known_tags)) is None and not filled:
        return cause
    if other is None:
        other = filled[-1]
    return f"{cause}; {fields.title(other)} has values, so try --column {fields.label(other)}"


def best_other(choice: ColumnChoice, known: Collection[str]) -> int | None:
    """Return the column that looks most like tags, besides the one chosen."""
    fields = choice.fields
    words = choice.fields.columns[choice.word]
    scores = {}
    for column in choice.candidates():
        values = fields.values(column)
        if values and not _resemblance(fields.columns[column], words, known):
            score = tag_share(values, known)
            if repeats(values) and len(set(values)) > 1:
                score += 0.5
            if score > 0:
                scores[column] = score
    return max(scores, key=lambda column: scores[column], default=None)


def _resemblance(values: Sequence[str], words: Sequence[str], known: Collection[str]) -> str | None:
    """Say what the values look like, if that is not tags."""
    pairs = [(value, word) for value, word in zip(values, words) if not is_punctuation(value)]
    counts = Counter(value for value, _ in pairs)
    if share(_NUMERIC.fullmatch, counts) > 0.9:  # labels may be numbers too, but most are 0
        return HEADS if 2 * counts["0"] <= len(pairs) else None
    if tag_share(values, known) > 0.5:
        return None
    alike = len(pairs) > 1 and _alike(values, words) > 0.5
    varied = len(pairs) >= 200 and len(counts) > 0.7 * len({word for _, word in pairs}) > 50
    return LEMMAS if alike or varied else None


def _alike(values: Sequence[str], words: Sequence[str]) -> float:
    """A lemma mostly starts as its word does."""
    pairs = [(value, word) for value, word in zip(values, words) if not is_punctuation(value)]
    matching = sum(value[:1].casefold() == word[:1].casefold() for value, word in pairs)
    return matching / max(1, len(pairs))


def _doubt_words(choice: ColumnChoice, sample: Sample) -> str | None:
    fields = choice.fields
    known = sample.known_tags
    words = fields.values(choice.word)
    title = fields.title(choice.word)
    rest = [column for column in sorted([*choice.others(), choice.tag]) if column < fields.width]
    if len(words) < 2 or not rest or names.matches(names.WORDS, fields.name(choice.word)):
        return None
    other = fields.values(rest[0])
    if len(rest) == 1 and _are_sentences(other) and (not repeats(other) or other[0][-1] in ".!?"):
        remedy = "if they are the text, put them in a file of their own"
        return f"{fields.title(rest[0])} looks like whole sentences; {remedy}"
    if choice.word_given and not has_known_tags(fields, choice.word, sample):
        return None
    if fields.width > 2 and all(map(str.isdigit, words)) and len({*words}) > 3:
        return f"{title} holds only numbers, and is read as the words; see --word-column"
    wordy = [
        column
        for column in rest
        if tag_share(fields.values(column), known) < 0.5
        and len({*fields.values(column)}) >= len({*words})
        and _alike(fields.columns[column], fields.columns[choice.word]) < 0.5
    ]
    if wordy and tag_share(words, known) > 0.5:
        flags = f"--column {fields.label(choice.word)} --word-column {fields.label(wordy[0])}"
        return f"{title} looks like tags; if the columns are swapped, pass {flags}"
    return None


def _doubt_tags(choice: ColumnChoice, known: Collection[str]) -> str | None:
    fields = choice.fields
    other = best_other(choice, known)
    looks = _resemblance(fields.columns[choice.tag], fields.columns[choice.word], known)
    read = f"{fields.title(choice.tag)} is read as the tags"
    if other is None:
        return f"{read}, but looks like {looks}; see --column" if looks == LEMMAS else None
    better = f"{fields.title(other)} looks more like tags, so try --column {fields.label(other)}"
    if looks != LEMMAS and names.matches(names.TAGS, fields.name(choice.tag)):
        return None
    if looks:
        return f"{read}, but looks like {looks}; {better}"
    own = fields.values(choice.tag)
    theirs = fields.values(other)
    [(commonest, count)] = Counter(own).most_common(1)
    if count >= 0.9 * len(own) > 1 and commonest not in ("O", "0") and not choice.tag_given:
        return f"{read}, but is nearly always '{commonest}'; {better}"
    # Of two columns of entities, the last often has only those that are nested in others.
    both = share(ENTITY_SHAPE.fullmatch, own + theirs) > 0.9 and not choice.tag_given
    own_entities = share(lambda tag: tag != "O", own)
    their_entities = share(lambda tag: tag != "O", theirs)
    if both and 5 * own_entities < their_entities <= 0.5:
        return f"{read}, but has few entities; {better}"
    return None


def _doubt_no_tags(choice: ColumnChoice, sample: Sample) -> str | None:
    fields = choice.fields
    filled = [column for column in choice.candidates() if fields.values(column)]
    if sample.learning or sample.raw or not filled:
        return None
    if with_known_tags := [column for column in filled if has_known_tags(fields, column, sample)]:
        title = fields.title(with_known_tags[-1])
        label = fields.label(with_known_tags[-1])
        return f"{title} has this model's tags; --column {label} scores them"
    other = best_other(choice, sample.known_tags)
    if other is None or one_wider(fields, sample) or not choice.adds_column:
        return None
    return (
        f"{fields.title(other)} does not have this model's tags, so it is kept and not scored; "
        f"--column {fields.label(other)} scores and replaces it"
    )
