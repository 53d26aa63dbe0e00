"""Match the words of a tagger's output to those of the file that it was given."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from tagger.errors import TaggerError
from tagger.formats.reader import CorpusFile
from tagger.formats.stand_ins import is_written_as
from tagger.symbols import BOS_WORD, EOS_WORD, OOV_WORD

LONGEST_QUOTED = 60


class WordsDiffer(TaggerError):
    """An output lacks the gold's words, or its text."""


class _Token(NamedTuple):
    word: str
    tag: str | None
    line: int


def aligned_tags(output: CorpusFile, gold: CorpusFile) -> list[str | None]:
    """Return the output's tag for each gold word. Where its sentences end does not matter."""
    tags = []
    line = 1
    found = (token for token in _tokens(output) if token.word not in (BOS_WORD, EOS_WORD))
    for ours, theirs in zip_longest(_tokens(gold), found):
        if theirs:
            line = theirs.line
        # The course's taggers write OOV_WORD for any word outside their vocabulary.
        if not (
            ours and theirs and (theirs.word == OOV_WORD or is_written_as(ours.word, theirs.word))
        ):
            here = f"the word is {_quoted(theirs)}" if theirs else "the file ends"
            there = f", line {ours.line}, has {_quoted(ours)}" if ours else " has ended"
            cause = f"{output.layout.name}, line {line}: {here}, where {gold.layout.name}{there}"
            raise WordsDiffer(f"{cause}; tag the same words in the same order")
        tags.append(ours.tag if is_written_as(ours.tag or "", theirs.tag or "") else theirs.tag)
    return tags


def _tokens(file: CorpusFile) -> Iterator[_Token]:
    for passage in file.sentences:
        for position, (word, tag) in enumerate(zip(passage.words, passage.tags)):
            yield _Token(word, tag, passage.line_of(position))


def _quoted(token: _Token) -> str:
    return f"'{token.word[:LONGEST_QUOTED]}'"
