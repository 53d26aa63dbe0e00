"""What the user, or a saved model, says about files in place of what would be detected."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from tagger.errors import UsageError
from tagger.settings import JOINT, scheme_named
from tagger.text.stream import Splitter

FORMATS = (
    "course", "vertical", "penn", "columns", "csv", "parallel", "conllu", "webanno", "jsonl",
    "spans", "trees", "raw", "text", "lines",
)  # fmt: skip
OUTPUT_FORMATS = ("course", "columns", "conllu", "jsonl", "spans")
RUNNING_FORMATS = ("text", "lines")
# A file with no column of these names is read as if none were given.
CONLLU_TAGS = ("upos", "xpos", "feats")

Memory = dict[str, Any]  # the columns of one training file, as `ColumnChoice.memory` gives them


def joint_names(memories: Sequence[Memory]) -> list[str]:
    """Return the columns that a model tags together, in lower case, if there are several."""
    return next((memory["joined"] for memory in memories if "joined" in memory), [])


def named_columns(label: str | None, names: Sequence[str]) -> list[str]:
    """Return those of the names that --column lists, or none if it also lists some other."""
    listed = {name.strip() for name in (label or "").lower().split(",")}
    return [name for name in names if name in listed] if listed.issubset(names) else []


def misc_keys(memories: Sequence[Memory]) -> list[str]:
    """Return the keys of CoNLL-U's MISC that held a model's tags."""
    return [key for memory in memories for key in memory.get("misc_keys", ())]


def in_usual_order(names: Iterable[str]) -> list[str]:
    """However the flag lists the columns, the tags come out the same."""
    distinct = set(names)
    usual = [name for name in CONLLU_TAGS if name in distinct]
    return usual + sorted(distinct.difference(CONLLU_TAGS))


def split_joint(tag: str, count: int) -> list[str]:
    """Return a value for each of `count` columns, even from a tag that has some other number."""
    values = tag.split(JOINT, count - 1)
    return [value or "_" for value in values] + ["_"] * (count - len(values))


def column_values(tags: Iterable[str]) -> set[str]:
    """Return the tags, and the value in each column of those that have several."""
    return {name for tag in tags for name in (tag, *tag.split(JOINT))}


def is_for_conllu(label: str | None) -> bool:
    return all(name.strip() in CONLLU_TAGS for name in str(label).lower().split(","))


def feature_labels(labels: str | Iterable[str | int]) -> tuple[str, ...]:
    """Return a name or a number for each column. `3-5` is three, and `3-` stays as it is."""
    listed = labels.split(",") if isinstance(labels, str) else labels
    found: list[str] = []
    for label in (str(one).strip() for one in listed):
        if span := re.fullmatch(r"([0-9]{1,4})-([0-9]{1,4})", label):
            found += map(str, range(int(span[1]), int(span[2]) + 1))
        if not label or (span and int(span[1]) > int(span[2])):
            example = "lemma,upos or 2,3 or 2-5"
            raise UsageError(f"--features takes names or numbers of columns, as in {example}")
        if not span:
            found.append(label)
    return tuple(dict.fromkeys(found))


def remembered_features(memories: Sequence[Memory]) -> list[str]:
    """Return the columns of features as they were named in the latest training."""
    return next((memory["feature_labels"] for memory in memories if "features" in memory), [])


class _Default(str):
    """The default column is UPOS in CoNLL-U, but must be told from a user's asking for `upos`."""


DEFAULT_COLUMN = _Default("upos")


@dataclass(frozen=True)
class ReadOptions:
    """A column is a name in the file's header, or a number from 1."""

    format: str | None = None
    column: str | int | None = DEFAULT_COLUMN
    encoding: str | None = None
    word_column: str | int | None = field(default=None, repr=False)
    separator: str | None = field(default=None, repr=False)
    remembered: Sequence[Memory] = field(default=(), repr=False)
    # Gives the splitter for running text, from the files beside it that are already split. Each is
    # a `CorpusFile`, which cannot be named here because the reader imports this module.
    splitter: Callable[[Sequence[Any]], Splitter] | None = field(default=None, repr=False)
    # The scheme of the tags that are made from spans, or "none" if a span's label is a plain tag.
    scheme: str | None = field(default=None, repr=False)
    # The columns to learn from, beside the words: a list, or one string as --features takes it.
    features: Sequence[str] = field(default=(), repr=False)
    keeps_tags: bool = field(default=False, repr=False)  # so that gaps in them are to be expected
    uses_lemmas: bool = field(default=False, repr=False)  # for the log, which names their column
    may_be_cut: bool = field(default=False, repr=False)  # so that `word/` is an untagged word

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", feature_labels(self.features))
        if self.scheme:
            object.__setattr__(self, "scheme", scheme_named(self.scheme))  # as the class is frozen

    @property
    def tag_column(self) -> str | None:
        return None if self.column is None or self.column is DEFAULT_COLUMN else str(self.column)

    @property
    def tag_names(self) -> list[str]:
        """Return what the flags and the training files call the column of tags."""
        names = [self.tag_column, *(memory["tag_name"] for memory in self.remembered)]
        return [name for name in names if name and not name.isdigit()]


DETECT = ReadOptions()
