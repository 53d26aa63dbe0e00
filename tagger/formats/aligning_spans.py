"""Match an output's entities to the gold's words by their characters.

A span cuts the word that it ends in, so two files of the same texts need not have the same words.
"""

from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from os.path import commonprefix
from typing import NamedTuple

from tagger.formats.aligning import WordsDiffer
from tagger.formats.guessing.shapes import Tags
from tagger.formats.layouts import Passage
from tagger.formats.reader import CorpusFile
from tagger.formats.span_tags import LabelledSpan
from tagger.schemes import WordSpan, spans, tags_for, with_letters
from tagger.text.characters import composed


class AlignedEntities(NamedTuple):
    tags: Tags  # one for each gold word
    # The entities that no tags can show, as they end within a gold word or run on past a gold
    # sentence. They are by that sentence's number, each with the words that it touches there.
    misaligned: dict[int, list[WordSpan]]


class _Characters:
    """A file's words end to end, with no white space."""

    def __init__(self, file: CorpusFile) -> None:
        self.name = file.layout.name
        self.sentences = file.sentences
        words = [word for sentence in self.sentences for word in _as_written(sentence)]
        self.text = "".join(words)
        self.word_starts = list(accumulate(map(len, words), initial=0))
        self.first_words = list(accumulate((len(s.words) for s in self.sentences), initial=0))

    def word_at(self, place: int) -> int:
        return bisect_right(self.word_starts, place) - 1

    def sentence_of(self, word: int) -> int:
        return bisect_right(self.first_words, word) - 1

    def describe(self, place: int) -> str:
        if place >= len(self.text):
            return f"{self.name} has ended"
        word = self.word_at(place)
        number = self.sentence_of(word)
        position = word - self.first_words[number]
        sentence = self.sentences[number]
        line = sentence.line_of(position)
        return f"{self.name}, line {line}, has '{sentence.forms[position]:.60}'"

    def entities(self, scheme: str) -> list[LabelledSpan]:
        found = []
        starts = self.word_starts
        for first, sentence in zip(self.first_words, self.sentences):
            tags = with_letters([tag or "O" for tag in sentence.tags], scheme)
            for kind, start, end in spans(tags):
                found.append(LabelledSpan(starts[first + start], starts[first + end], kind))
        return [span for span in found if span.start < span.end]


def _as_written(sentence: Passage) -> list[str]:
    split = sentence.split
    forms = [split.between(*span) for span in split.spans] if split else sentence.words
    return [composed("".join(form.split())) for form in forms]


def aligned_entities(output: CorpusFile, gold_file: CorpusFile, scheme: str) -> AlignedEntities:
    gold = _Characters(gold_file)
    found = _Characters(output)
    if gold.text != found.text:
        place = len(commonprefix([gold.text, found.text]))
        cause = f"{found.describe(place)}, where {gold.describe(place)}"
        raise WordsDiffer(f"{cause}; tag the same texts in the same order")

    aligned: dict[int, list[WordSpan]] = defaultdict(list)
    misaligned: dict[int, list[WordSpan]] = defaultdict(list)
    for start, end, kind in found.entities(scheme):
        first = gold.word_at(start)
        after_last = gold.word_at(end - 1) + 1
        number = gold.sentence_of(first)
        has_edges = gold.word_starts[first] == start and gold.word_starts[after_last] == end
        shift, limit = gold.first_words[number], gold.first_words[number + 1]
        entity = WordSpan(kind, first - shift, min(after_last, limit) - shift)
        if has_edges and after_last <= limit:
            aligned[number].append(entity)
        else:
            misaligned[number].append(entity)

    tags: Tags = []
    for number, sentence in enumerate(gold.sentences):
        tags += tags_for(aligned[number], len(sentence.words), scheme)
    return AlignedEntities(tags, misaligned)
