"""Find the given tags that are likeliest to be wrong, by models that have not learned from them.

A model alone also disputes many right tags of rare words. So its probability for each tag is
weighted by how often the word has that tag elsewhere in the corpus.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from corpus import Tag, TaggedCorpus, Word
from tagger.batch import UNTAGGED, sentence_of
from tagger.decoding.posteriors import Posteriors
from tagger.formats.text import display_name
from tagger.schemes import continues, with_letter
from tagger.workflows.confidence import lattice_for_posteriors
from tagger.workflows.folds import HeldOut
from tagger.workflows.inspecting import Inspection

RIVALS = 8  # the model's likeliest tags, against which the given one is weighed
PSEUDO_COUNT = 0.5  # for each tag of each word
CONTEXT = 5  # words on each side


class Suspect(NamedTuple):
    file: str
    line: int
    word: Word
    given: Tag
    predicted: Tag
    probability: float  # that the given tag is wrong
    context: str  # with the word in square brackets
    sentence: int  # its number in the corpus, from 1
    position: int  # the word's number in the sentence, from 1


class _Verdict(NamedTuple):
    of_given: float  # the given tag's probability. Near 0 it has digits that 1 minus it lacks
    of_others: float  # that of all the tags but the predicted one, which breaks a tie
    predicted: Tag


class Suspects:
    def __init__(self, corpus: TaggedCorpus, most: int, scheme: str | None) -> None:
        self.most, self.scheme = most, scheme
        self.uses = Counter[tuple[Word, Tag | None]]()
        for file in corpus.files.values():
            for passage in file.sentences:
                self.uses.update(zip(passage.words, passage.tags))
        self._ranked: list[tuple[_Verdict, Suspect]] = []

    def add(self, chunk: Inspection, sentences: Sequence[HeldOut], fold_size: int) -> np.ndarray:
        """Weigh a chunk's given tags. Return how far each word's is disputed, from 0 up."""
        gold, offsets = chunk.batch.tags, chunk.batch.offsets
        posteriors = _posteriors_with_given_tags(chunk)
        of_given, rivals = posteriors.of(gold), posteriors.likeliest(RIVALS)
        disputed = (gold != UNTAGGED) & (rivals.probabilities[:, 0] > of_given)
        # A tag that the model cannot give may be a slip, or only one of many rare tags, so it
        # matters how many words have one.
        unknown_rate = max(1, (disputed & (of_given == 0)).sum()) / fold_size
        strength, numbers = np.zeros(len(gold)), sentence_of(offsets)
        for j in np.flatnonzero(disputed).tolist():
            sentence, position = sentences[numbers[j]], int(j - offsets[numbers[j]])
            if self._is_inside_an_entity(sentence.passage.tags, position):
                continue
            chances = {
                chunk.names[tag]: p
                for tag, p in zip(rivals.tags[j].tolist(), rivals.probabilities[j].tolist())
                if p > 0
            }
            word, given = sentence.passage.words[position], chunk.names[gold[j]]
            verdict = self._weigh(word, given, chances | {given: of_given[j]}, unknown_rate)
            if verdict.predicted != given:
                self._ranked.append((verdict, _suspect(sentence, position, given, verdict)))
                strength[j] = -np.log(max(verdict.of_given, np.finfo(float).tiny))
        self._ranked.sort(key=lambda pair: (pair[0].of_given, pair[0].of_others))
        del self._ranked[self.most :]
        return strength

    def _is_inside_an_entity(self, tags: Sequence[Tag | None], position: int) -> bool:
        """An entity is disputed at its first word, or every `of` in a name would be a suspect."""
        if not (self.scheme and position):
            return False
        before, own = (tag or "O" for tag in tags[position - 1 : position + 1])
        return continues(with_letter(before, self.scheme), with_letter(own, self.scheme))

    def _weigh(
        self, word: Word, given: Tag, chances: dict[Tag, float], unknown_rate: float
    ) -> _Verdict:
        weights = {}
        for tag, chance in chances.items():
            elsewhere = max(0, self.uses[word, tag] - (tag == given))
            weights[tag] = chance * (elsewhere + PSEUDO_COUNT)
        predicted, total = max(weights, key=weights.__getitem__), sum(weights.values())
        of_others = sum(weight for tag, weight in weights.items() if tag != predicted) / total
        of_given = weights[given] / total
        if of_given == 0:  # then it is as rare as such tags are, or rarer if the model is sure
            of_given = min(of_others, unknown_rate) if of_others else unknown_rate
        return _Verdict(float(of_given), float(of_others), predicted)

    def likeliest(self) -> list[Suspect]:
        return [suspect for _, suspect in self._ranked]


def _posteriors_with_given_tags(chunk: Inspection) -> Posteriors:
    """Any given tag that the model has is scored, though it would be pruned away as hopeless."""
    if chunk.scored:  # then they are only parts of its tags
        return chunk.posteriors
    model = chunk.model
    given = chunk.batch.without_novel_tags(len(model.tags)).tags
    return Posteriors.from_lattice(
        lattice_for_posteriors(model, chunk.batch, chunk.lattice.including(given), spared=given)
    )


def _suspect(sentence: HeldOut, position: int, given: Tag, verdict: _Verdict) -> Suspect:
    words = sentence.passage.forms
    before, after = words[max(0, position - CONTEXT) : position], words[position + 1 :][:CONTEXT]
    return Suspect(
        file=display_name(sentence.path),
        line=sentence.passage.line_of(position),
        word=str(words[position]),
        given=given,
        predicted=verdict.predicted,
        probability=1 - verdict.of_given,
        context=" ".join([*before, f"[{words[position]}]", *after]),
        sentence=sentence.number,
        position=position + 1,
    )
