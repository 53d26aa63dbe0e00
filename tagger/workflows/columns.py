"""Use a model that tags several columns together as a tagger of just some of them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, combinations

from tagger.model import Model
from corpus import Tag, TaggedCorpus
from tagger.decoding.columns import ChosenColumns
from tagger.errors import UsageError, log
from tagger.formats.options import joint_names, named_columns
from tagger.settings import JOINT
from tagger.workflows.knowledge import fill_tags

SHOWN = "shown"  # a key among the model's memories of columns


def chosen_columns(
    model: Model, column: str | None, whole: bool = False, given: Iterable[Tag | None] = ()
) -> ChosenColumns | None:
    """Return the columns that `column` names, or None if that is all of the model's.

    If it names none of them, and there is no place for `whole` tags, a model that shows only some
    columns by default shows those of the `given` tags, or else its usual ones.
    """
    own = joint_names(model.columns)
    names = named_columns(column, own)
    shown = next((memory[SHOWN] for memory in model.columns if SHOWN in memory), None)
    if shown and not (names or whole):
        return columns_like(model, given) or _columns(model, shown)
    return _columns(model, names) if 0 < len(names) < len(own) else None


def _columns(model: Model, names: Sequence[str]) -> ChosenColumns:
    return _made(tuple(names), tuple(joint_names(model.columns)), tuple(model.tags))


_made = lru_cache(maxsize=16)(ChosenColumns)  # as a service asks for the same with each sentence


def check_column(model: Model, column: str) -> None:
    own = joint_names(model.columns) or [memory["tag_name"].lower() for memory in model.columns]
    if not (isinstance(column, str) and named_columns(column, own)):
        remedy = f"choose from {', '.join(own)}" if any(own) else "leave it out"
        raise UsageError(f"the model has no column {column}; {remedy}")


def show_by_default(model: Model, names: Sequence[str]) -> None:
    """Have these columns stand for the model's tags wherever a word has room for only one."""
    whole = ",".join(joint_names(model.columns))
    model.parts.columns.remember([{"tag_name": whole, SHOWN: list(names)}])


def columns_like(model: Model, tags: Iterable[Tag | None]) -> ChosenColumns | None:
    """Return those of the model's columns that most of these tags belong to, if it is not all."""
    own, counts = joint_names(model.columns), Counter(filter(None, tags))
    subsets = chain.from_iterable(combinations(own, size) for size in range(1, len(own)))
    for names in subsets if counts else ():
        chosen = _columns(model, names)
        if 2 * sum(counts[tag] for tag in chosen.tags) > counts.total():
            return chosen
    return None


def with_whole_tags(model: Model, corpus: TaggedCorpus) -> TaggedCorpus:
    """If the corpus has only some of the model's columns, have the model fill in the others.

    Otherwise a bare NOUN would be learned as a new tag, and a rival to the model's own nouns.
    """
    chosen = columns_in(model, corpus)
    if chosen is None:
        return corpus
    log.info("%s has the tags of %s, so the model fills in the rest", corpus.name, chosen)
    sentences = [
        [(word, tag and chosen.with_gaps(tag)) for word, tag in zip(passage.words, passage.tags)]
        for passage in corpus.passages
    ]
    taggings = [
        [given and whole for given, whole in zip(passage.tags, filled)]
        for passage, filled in zip(corpus.passages, fill_tags(model, sentences))
    ]
    return corpus.retagged(taggings, model.tagset)


def columns_in(model: Model, corpus: TaggedCorpus) -> ChosenColumns | None:
    """Files of whole tags may be among the corpus's, and do not count."""
    joints = len(joint_names(model.columns)) - 1
    if joints < 1:
        return None
    tags = (tag for passage in corpus.passages for tag in passage.tags)
    return columns_like(model, (tag for tag in tags if tag and tag.count(JOINT) < joints))
