"""Match an output's entities to the gold's words by their characters.

A span cuts the word that it ends in, so two files of the same texts need not have the same words.
"""

from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from os.path import commonprefix

from tagger.errors import TaggerError
from tagger.formats.guessing.shapes import Tags
from tagger.formats.layouts import Passage
from tagger.formats.reader import CorpusFile
from tagger.schemes import WordSpan, spans, tags_for, with_letters
from tagger.text.characters import composed

# The type of an entity that does not start and end with the gold's words, in one of its sentences.
MISALIGNED = "{} (misaligned)"


class _Letters:
    """A file's words end to end, with no white space."""

    def __init__(self, file: CorpusFile) -> None:
        self.name = file.layout.name
        self.sentences = file.sentences
        words = [word for sentence in self.sentences for word in _as_written(sentence)]
        self.text = "".join(words)
        self.edges = list(accumulate(map(len, words), initial=0))  # in characters
        self.firsts = list(accumulate((len(s.words) for s in self.sentences), initial=0))  # words

    def word_at(self, place: int) -> int:
        return bisect_right(self.edges, place) - 1

    def sentence_of(self, word: int) -> int:
        return bisect_right(self.firsts, word) - 1

    def describe(self, place: int) -> str:
        if place >= len(self.text):
            return f"{self.name} has ended"
        word = self.word_at(place)
        number = self.sentence_of(word)
        position = word - self.firsts[number]
        sentence = self.sentences[number]
        line = sentence.line_of(position)
        return f"{self.name}, line {line}, has '{sentence.forms[position]:.60}'"


def _as_written(sentence: Passage) -> list[str]:
    split = sentence.split
    forms = [split.between(*span) for span in split.spans] if split else sentence.words
    return [composed("".join(form.split())) for form in forms]


def aligned_entities(output: CorpusFile, gold: CorpusFile, scheme: str) -> Tags:
    """Return a tag for each gold word, such that the tags mark the output's entities."""
    ours = _Letters(gold)
    theirs = _Letters(output)
    if ours.text != theirs.text:
        place = len(commonprefix([ours.text, theirs.text]))
        cause = f"{theirs.describe(place)}, where {ours.describe(place)}"
        raise TaggerError(f"{cause}; tag the same texts in the same order")
    entities: defaultdict[int, list[WordSpan]] = defaultdict(list)  # by the gold's sentence
    for first, sentence in zip(theirs.firsts, theirs.sentences):
        for kind, start, end in spans(with_letters([t or "O" for t in sentence.tags], scheme)):
            _add(entities, kind, theirs.edges[first + start], theirs.edges[first + end], ours)
    tags: Tags = []
    for number, sentence in enumerate(ours.sentences):
        tags += tags_for(entities[number], len(sentence.words), scheme)
    return tags


def _add(
    entities: defaultdict[int, list[WordSpan]], kind: str, start: int, end: int, gold: _Letters
) -> None:
    """Add the entity that covers these characters."""
    if start == end:
        return
    first = gold.word_at(start)
    after_last = gold.word_at(end - 1) + 1
    number = gold.sentence_of(first)
    has_edges = gold.edges[first] == start and gold.edges[after_last] == end
    if not has_edges or after_last > gold.firsts[number + 1]:
        kind = MISALIGNED.format(kind)
        after_last = first + 1
    shift = gold.firsts[number]
    entities[number].append(WordSpan(kind, first - shift, after_last - shift))
