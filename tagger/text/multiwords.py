"""Tokens that stand for several words, such as Spanish `del` for `de el`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import pairwise

from tagger.text.characters import PLAIN, composed
from tagger.text.sentences import END, LABEL, PART, START, Piece, Split, divide_span

NEARLY_ALWAYS = 0.9


def _key(token: str) -> str:
    return composed(token).translate(PLAIN).lower()


@dataclass
class TokenCounts:
    """How often each token was read as these several words, and how often as one word alone."""

    readings: defaultdict[str, Counter[tuple[str, ...]]] = field(
        default_factory=lambda: defaultdict(Counter)
    )
    alone: Counter[str] = field(default_factory=Counter)

    def plus(self, sentences: Sequence[Split]) -> "TokenCounts":
        total = TokenCounts(deepcopy(self.readings), self.alone.copy())
        for sentence in sentences:
            for numbers, span in sentence.tokens():
                if len(numbers) > 1:
                    words = tuple(_key(sentence.forms[i]) for i in numbers)
                    total.readings[_key(sentence.between(*span))][words] += 1
                else:
                    total.alone[sentence.forms[numbers[0]].lower()] += 1
        return total


@dataclass
class Multiwords:
    words: dict[str, list[str]]  # by token, all in lower case
    always: dict[str, bool]  # if not, the tagger says whether the token is expanded in its context

    @classmethod
    def of(cls, tokens: TokenCounts) -> "Multiwords":
        table = cls({}, {})
        for token, counts in tokens.readings.items():
            share = counts.total() / (counts.total() + tokens.alone[token])
            table.words[token] = list(counts.most_common(1)[0][0])
            # One character has no inside for the tagger to mark, so the majority decides.
            table.always[token] = share >= (NEARLY_ALWAYS if len(token) > 1 else 0.5)
        return table

    def expand(self, text: str, pieces: list[Piece]) -> list[Piece]:
        """Put their words in place of the multiword tokens among a text's pieces."""
        if not self.words:
            return pieces
        firsts = [i for i, piece in enumerate(pieces) if piece[LABEL] != PART]
        tokens = (pieces[first:last] for first, last in pairwise([*firsts, len(pieces)]))
        return [word for token in tokens for word in self._words_of(text, token)]

    def _words_of(self, text: str, token: Sequence[Piece]) -> Sequence[Piece]:
        """Take a token's pieces as the tagger found them, and return its words."""
        start = token[0][START]
        end = token[-1][END]
        written = text[start:end]
        key = _key(written)
        if key not in self.words or not (len(token) > 1 or self.always[key]):
            return token
        words = self.words[key]
        spans = divide_span(start, end, words)
        if "".join(words) == key and len(key) == len(written):
            words = [text[a:b] for a, b in spans]
        elif written.isupper() and len(written) > 1:
            words = [word.upper() for word in words]
        elif written[0].isupper():
            words = [words[0].capitalize(), *words[1:]]
        labels = [token[0][LABEL]] + [PART] * (len(words) - 1)
        return [(*span, label, word) for span, label, word in zip(spans, labels, words)]
