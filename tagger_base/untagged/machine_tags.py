"""A training corpus whose gaps a machine has filled."""

from collections.abc import Iterable
from itertools import islice

from corpus import Tag, TaggedCorpus


class MachineTagged(TaggedCorpus):
    """It trains a model as any corpus does, but a word that only the machine tagged stays "seen".

    `guesses` has a tag or None for every token, and the tags that were given stand. The sentences
    that had any come `repeats` times in all.
    """

    def __init__(
        self, original: TaggedCorpus, guesses: Iterable[Tag | None], repeats: int = 1
    ) -> None:
        vars(self).update(vars(original), _batch=None)
        self.original, guesses = original, iter(guesses)
        self.passages = [
            p._replace(tags=[a or b for a, b in zip(p.tags, islice(guesses, len(p.tags)))])
            for p in original.passages
        ]
        given = [new for new, old in zip(self.passages, original.passages) if any(old.tags)]
        self.passages += given * (repeats - 1)


def as_given(corpus: TaggedCorpus) -> TaggedCorpus:
    return corpus.original if isinstance(corpus, MachineTagged) else corpus
