"""A model's entity scheme: found in the training text, unless the user names one."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from tagger_base.core import Core
from corpus import TaggedCorpus
from tagger import schemes
from tagger.batch import Batch
from tagger.errors import UsageError, log
from tagger.formats.strays import Strays
from tagger.settings import SCHEMES, scheme_named


class Entities(Core):
    def set_scheme(self, name: str, coming_tags: Iterable[str] = ()) -> None:
        """Use this scheme, or "none" for plain tags, now and in any further training."""
        name, tags = scheme_named(name), self.tagset[:-2]
        entities = (tag for tag in [*tags, *coming_tags] if tag != "O")
        if name != "none" and not any(schemes.belongs(tag, name) for tag in entities):
            examples = " ".join(f"{letter}-PER" for letter in SCHEMES[name])
            raise UsageError(f"--scheme {name} needs tags such as {examples}, and there are none")
        self.config.resources["scheme"] = name
        self._use_scheme(tags, None if name == "none" else name)

    def strays(self, name: str) -> Strays | None:
        """Return a watcher for the tags of a file."""
        tags, counts = self.tagset[:-2], self._usage()
        return Strays(name, self.scheme, tags, counts) if self.scheme else None

    def _usage(self) -> np.ndarray:
        """Return how often each tag was given, or with none given, how often a teacher chose it."""
        given = self.word_counts.as_given.tag_counts
        return given if given.any() else self.word_counts.tag_counts

    def _learn_scheme(self, corpus: TaggedCorpus, data: Batch) -> None:
        resources, tags, counts = self.config.resources, self.tagset[:-2], self._usage()
        asked = resources.get("scheme")
        tally = dict(zip(tags, counts.tolist()))
        if not (asked or schemes.are_entity_tags(tally)):
            _warn_if_nearly_entity_tags(tally)
            self._use_scheme(tags, None)
            return
        # The larger count stands, so training twice on a file counts it once.
        earlier = Counter({(s, t): count for s, t, count in resources.get("moves", ())})
        moves = schemes.count_moves(data) | earlier
        resources["moves"] = [[*move, count] for move, count in sorted(moves.items())]
        scheme = asked or schemes.detect_scheme(tags, counts, moves)
        self._use_scheme(tags, None if scheme == "none" else scheme)
        if not asked:
            log.info("the tags mark entities in the %s scheme (--scheme names another)", scheme)
        for file in corpus.files.values():
            if strays := self.strays(file.layout.name):
                strays.add(file.sentences)
                strays.notes.warn()


def _warn_if_nearly_entity_tags(tally: dict[str, int]) -> None:
    typed = [tag for tag in tally if schemes.split_tag(tag)[1]]
    others = sorted(tally.keys() - {*typed, *schemes.OUTSIDE}, key=lambda tag: (-tally[tag], tag))
    if typed and others and 2 * sum(tally[tag] for tag in others) < sum(tally.values()):
        cause = f"{typed[0]} looks like an entity tag, but too many are like {others[0]}"
        log.warning("%s, so there is no F1; --scheme settles it", cause)
