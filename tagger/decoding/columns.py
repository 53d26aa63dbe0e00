"""Some of the columns of a model that tags several together, such as the XPOS of NOUN¦NNS¦_."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from integerize import Integerizer
from tagger.batch import UNTAGGED, Batch
from tagger.decoding.posteriors import Posteriors
from tagger.settings import JOINT


class Gold(NamedTuple):
    batch: Batch
    names: list[str]  # of the numbers in its `tags`


class ChosenColumns:
    """The model still decodes whole tags. This cuts them down, to be written or scored."""

    def __init__(
        self, names: Sequence[str], all_names: Sequence[str], whole_tags: Sequence[str]
    ) -> None:
        self.names = [name for name in all_names if name in names]
        self._places = [all_names.index(name) for name in self.names]
        self.all_names = all_names
        self._whole_tags = whole_tags
        self._parts = {tag: self._cut(tag) for tag in whole_tags}
        self.tags = list(dict.fromkeys(self._parts.values()))
        # For each whole tag, the place of its part in `tags`
        self.numbers = np.fromiter(Integerizer(self.tags).indices(self._parts.values(), 0), int)

    def __str__(self) -> str:
        return ",".join(self.names)

    def _cut(self, tag: str) -> str:
        values = tag.split(JOINT)
        if len(values) != len(self.all_names):  # it is no whole tag, but a part already
            return tag
        return JOINT.join(values[place] for place in self._places)

    def parts_of(self, tags: Iterable[str]) -> list[str]:
        return [self._parts.get(tag) or self._cut(tag) for tag in tags]

    def with_gaps(self, part: str) -> str:
        """Put a part's values in their places in a whole tag, and leave the other places empty."""
        values = part.split(JOINT)
        if len(values) != len(self._places):
            return part
        by_place = dict(zip(self._places, values))
        return JOINT.join(by_place.get(place, "") for place in range(len(self.all_names)))

    def gold(self, batch: Batch) -> Gold:
        """Renumber the given tags, whether whole or not, as parts. Unknown parts come last."""
        parts = self.parts_of([*self._whole_tags, *batch.novel_tags])
        names = Integerizer([*self.tags, *parts])
        numbers = np.array([*names.indices(parts, UNTAGGED), UNTAGGED])
        renumbered = replace(batch, tags=numbers[batch.tags], novel_tags=names[len(self.tags) :])
        return Gold(renumbered, list(names))

    def posteriors(self, whole: Posteriors) -> Posteriors:
        """A part is as likely as all the whole tags that have it, together."""
        sums = np.zeros((len(whole.tags), len(self.tags)))
        words = np.arange(len(sums))[:, None]
        np.add.at(sums, (words, self.numbers[whole.tags]), whole.probabilities)
        return Posteriors(np.broadcast_to(np.arange(len(self.tags)), sums.shape), sums.clip(0, 1))
