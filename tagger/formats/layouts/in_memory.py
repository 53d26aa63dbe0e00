"""Sentences that a program hands over. They are written as the course's files are."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set

from tagger.features.dicts import Entries, word_from_dict
from tagger.features.given import WordWithFeatures
from tagger.formats.guessing.sample import Sample
from tagger.formats.layouts.base import Blocks, Layout, Passage
from tagger.formats.layouts.escaping import course_line
from tagger.formats.options import DETECT
from tagger.text.characters import composed

NAME = "<sentences>"  # in messages, where a sentence's number stands for its line
SHAPE = 'each sentence must be a list of words, or of pairs such as ("Papa", "N") or ("ate", None)'

Token = str | Entries | Sequence[str | Entries | None]  # a word, or a word and its tag or None


class InMemory(Layout):
    def __init__(self) -> None:
        super().__init__(Sample([], NAME, DETECT, known_tags=(), learning=True))

    @classmethod
    def fits(cls, sample: Sample) -> bool:
        return False  # no file is in this layout

    def __str__(self) -> str:
        return "lists of words"

    def read(self, blocks: Blocks) -> Iterator[list[Passage]]:
        raise NotImplementedError("these sentences come from `passage`, not from lines of text")

    def check_not_one_sentence(self, sentences: Sequence[object]) -> None:
        """With a pair of brackets left out, each word and its tag would pass for a sentence."""
        if sentences and all(map(_is_tuple_of_two_strings, sentences)):
            cause = f"{sentences[0]!r:.60} looks like a word and its tag, and not a sentence"
            raise self.error(1, f"{cause}; {SHAPE}")

    def passage(self, tokens: Iterable[Token], number: int) -> Passage:
        """Check one sentence, and compose its accents as every reader does."""
        if isinstance(tokens, str):
            raise self.error(number, f"a string is not split into words; {SHAPE}")
        if isinstance(tokens, Mapping | Set) or not isinstance(tokens, Iterable):
            raise self.error(number, f"cannot read {tokens!r:.60}; {SHAPE}")
        words: list[str] = []
        tags: list[str | None] = []
        for token in tokens:
            is_bare = not isinstance(token, tuple) and isinstance(token, str | Mapping)
            match (token, None) if is_bare else token:
                case (str() | {} as word, str() | None as tag) if word != "" and tag != "":
                    words.append(_as_word(word))
                    tags.append(None if tag is None else composed(str(tag)))
                case _:
                    raise self.error(number, f"cannot read {token!r:.60}; {SHAPE}")
        self.check_length(len(words), number)
        if any(isinstance(word, WordWithFeatures) for word in words):  # the first must show that
            words[0] = WordWithFeatures.of(words[0], getattr(words[0], "features", {}))
        return Passage(words, tags, lines=[], first_line=number)

    def render(self, passage: Passage, tags: Sequence[str]) -> str:
        return course_line(passage, tags, self.notes)


def _as_word(word: str | Entries) -> str:
    if not isinstance(word, str):
        return word_from_dict(word)
    return word if isinstance(word, WordWithFeatures) else composed(str(word))


def _is_tuple_of_two_strings(value: object) -> bool:
    return isinstance(value, tuple) and len(value) == 2 and all(isinstance(v, str) for v in value)
