"""Cut a corpus into folds, so that no sentence is both learned from and held out."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from corpus import TaggedCorpus, Word
from tagger.errors import TaggerError
from tagger.formats.layouts import Passage
from tagger.formats.reader import CorpusFile

Spelling = tuple[Word, ...]  # sentences that have the same one are repeats, whatever their tags


class HeldOut(NamedTuple):
    passage: Passage
    path: Path
    number: int  # among the sentences of all the files, from 1


def cut_into_folds(corpus: TaggedCorpus, count: int) -> list[list[HeldOut]]:
    """Share out the tagged sentences. A repeat goes where its first copy went.

    Neighbouring sentences share a topic, and new text does not, so a fold is one run of each file.
    """
    tagged: list[HeldOut] = []
    how_far: dict[Spelling, float] = {}  # through its file each first copy is
    earlier = 0
    for path, file in corpus.files.items():
        numbered = enumerate(file.sentences, earlier + 1)
        own = [HeldOut(passage, path, n) for n, passage in numbered if any(passage.tags)]
        for i, sentence in enumerate(own):
            how_far.setdefault(spelling_of(sentence.passage), (i + 0.5) / len(own))
        tagged += own
        earlier += len(file.sentences)
    if len(how_far) < count:
        cause = f"{count:,} folds need as many different tagged sentences"
        remedy = "give more tagged text, or fewer --folds"
        raise TaggerError(f"{cause}, and {corpus.name} has {len(how_far):,}; {remedy}")
    in_order = sorted(how_far, key=how_far.__getitem__)
    fold_of = {spelling: i * count // len(in_order) for i, spelling in enumerate(in_order)}
    folds: list[list[HeldOut]] = [[] for _ in range(count)]
    for sentence in tagged:
        folds[fold_of[spelling_of(sentence.passage)]].append(sentence)
    return folds


def spelling_of(passage: Passage) -> Spelling:
    return tuple(map(str, passage.words))


def without(corpus: TaggedCorpus, held_out: Collection[HeldOut]) -> TaggedCorpus:
    """Return the rest, with vocabularies of its own. Untagged repeats are left out too."""
    spellings = {spelling_of(sentence.passage) for sentence in held_out}
    files = {}
    for path, file in corpus.files.items():
        if rest := [one for one in file.sentences if spelling_of(one) not in spellings]:
            files[path] = CorpusFile(file.layout, rest)
    return TaggedCorpus(*(path for path in corpus.paths if path in files), files=files)
