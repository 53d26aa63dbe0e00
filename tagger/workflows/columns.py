"""Use a model that tags several columns together as a tagger of just some of them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, combinations

from tagger.model import Model
from corpus import Tag
from tagger.decoding.columns import ChosenColumns
from tagger.errors import UsageError
from tagger.formats.options import joint_names, named_columns

SHOWN = "shown"  # a key among the model's memories of columns


def chosen_columns(
    model: Model, column: str | None, whole: bool = False, given: Iterable[Tag | None] = ()
) -> ChosenColumns | None:
    """Return the columns to use, or None for all of the model's.

    `whole` says that there is room for them all, as in CoNLL-U. `given` has any gold tags.
    """
    own = joint_names(model.columns)
    if names := named_columns(column, own):  # the user has chosen
        return _columns(model, names) if len(names) < len(own) else None
    shown = shown_by_default(model)
    if whole or not shown:
        return None
    return columns_like(model, given) or _columns(model, shown)


def _columns(model: Model, names: Sequence[str]) -> ChosenColumns:
    return _made(tuple(names), tuple(joint_names(model.columns)), tuple(model.tags))


_made = lru_cache(maxsize=16)(ChosenColumns)  # as a service asks for the same with each sentence


def check_column(model: Model, column: str) -> None:
    own = joint_names(model.columns) or [memory["tag_name"].lower() for memory in model.columns]
    if not (isinstance(column, str) and named_columns(column, own)):
        remedy = f"choose from {', '.join(own)}" if any(own) else "leave it out"
        raise UsageError(f"the model has no column {column}; {remedy}")


def shown_by_default(model: Model) -> list[str]:
    return next((memory[SHOWN] for memory in model.columns if SHOWN in memory), [])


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
