"""Name the lines whose tags disagree with the entity scheme."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise

from tagger.formats.layouts import Passage
from tagger.formats.notes import Notes
from tagger.schemes import OUTSIDE, belongs, breaks_rule, some_tag_fits, split_tag, with_letter

PARTLY_TAGGED = "a word has no tag, so its sentence is left out of F1"


def _normal(tag: str, scheme: str) -> tuple[str, str]:
    letter, kind = split_tag(with_letter(tag, scheme))
    return letter, kind.casefold()


class Strays:
    """Watches one file, given a model's tags and how often each was seen in training."""

    def __init__(self, name: str, scheme: str, tags: Sequence[str], counts: Iterable[int]) -> None:
        self.notes = Notes(name)
        self.scheme = scheme
        by_count = sorted(zip(counts, tags), key=lambda pair: -pair[0])
        self.usual = {_normal(tag, scheme): tag for _, tag in reversed(by_count)}
        self.complaint = cache(self._complaint)
        self.tags: set[str] = set()  # that the file has

    @property
    def none_fits(self) -> bool:
        inside = self.tags.difference(OUTSIDE)
        return bool(inside) and not some_tag_fits(inside, self.scheme)

    def add(self, passages: Iterable[Passage]) -> None:
        for passage in passages:
            self.tags.update(filter(None, passage.tags))
            for position, pair in enumerate(pairwise(["O", *passage.tags, "O"])):
                if complaint := self.complaint(*pair):
                    line = passage.line_of(min(position, len(passage.tags) - 1))
                    self.notes.odd_line(line, complaint)

    def _complaint(self, before: str | None, tag: str | None) -> str | None:
        if tag is None:
            return None
        if tag in OUTSIDE and tag != "O":
            return f"the tag {tag} counts as O in F1; if it is a slip for the letter O, mend it"
        if not belongs(tag, self.scheme):
            return f"{tag} is no tag of the {self.scheme} scheme; mend it, or see --scheme"
        if tag != "O" and (usual := self.usual.get(_normal(tag, self.scheme), tag)) != tag:
            return f"the tag {tag} is usually spelled {usual}; mend it if they are the same"
        if before is not None and breaks_rule(before, tag, self.scheme):
            if before == "O":
                move = f"an entity starts with {tag}"
            elif tag == "O":
                move = f"an entity ends with {before}"
            else:
                move = f"{before} is followed by {tag}"
            return f"{move}, unlike in the {self.scheme} scheme; mend it, or see --scheme"
        return None


def note_partly_tagged(passages: Iterable[Passage], notes: Notes) -> None:
    for passage in passages:
        if None in passage.tags and any(passage.tags):
            notes.odd_line(passage.line_of(passage.tags.index(None)), PARTLY_TAGGED)
