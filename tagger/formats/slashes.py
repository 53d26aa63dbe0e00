"""Tell `cat/N`, a tagged word, from `and/or`, a word with a slash in it.

No token shows which it is, so the rest of the file and the tags already known decide.
docs/formats.md states the rules.
"""

from collections.abc import Collection
from itertools import chain

from tagger.errors import log

SAMPLE_TOKENS = 5_000  # surveyed in each block of the file
SURE_SENTENCE = 3  # this many tagged tokens and no others make a sentence tagged in any file


class MalformedToken(ValueError):
    """Holds the position of the token in its sentence, and the complaint."""


class SlashSplitter:
    """Splits the tokens of one file, in the light of all that it has surveyed of that file."""

    def __init__(self, name: str, known_tags: Collection[str], format: str | None) -> None:
        self.name, self.known_tags, self.format = name, known_tags, format
        self.own_tags: set[str] = set()
        self.tokens = self.slashed = self.known = self.likely = 0
        self.warned = False

    def survey(self, sentences: list[list[str]]) -> None:
        tokens = list(chain.from_iterable(sentences))
        if sum("/" in token for token in tokens) > SAMPLE_TOKENS:
            tokens = tokens[:: len(tokens) // SAMPLE_TOKENS]
        slashed = [token for token in tokens if "/" in token]
        self.tokens += len(tokens)
        self.slashed += len(slashed)
        self.known += sum(token.rpartition("/")[2] in self.known_tags for token in slashed)
        self.likely += sum(map(self._likely_tagged, slashed))

    @property
    def mostly_tagged(self) -> bool:
        if 2 * self.likely > self.tokens:
            return True
        # Tags in lower case or digits look like words, so they need stronger evidence.
        enough = not self.known_tags or self.slashed >= 20
        return enough and self.slashed >= 0.9 * self.tokens > 0

    @property
    def partly_tagged(self) -> bool:
        if self.format == "raw":
            return False
        if not self.known_tags:
            return 10 * self.likely >= self.tokens
        if self.format is not None:
            return self.known > 0
        return 2 * self.known > self.slashed or 20 * self.known >= self.tokens

    def split(self, tokens: list[str]) -> tuple[list[str], list[str | None]]:
        """Return one sentence's words and tags, with None for each missing tag."""
        slashes = sum("/" in token for token in tokens)
        if slashes == len(tokens) and self._wholly_tagged(tokens):
            words, _, tags = map(list, zip(*[token.rpartition("/") for token in tokens]))
            if all(words) and all(tags):
                self.own_tags.update(tags)
                return words, tags
            pairs = [self._split_token(token, i, sure=True) for i, token in enumerate(tokens)]
        elif slashes and (self.mostly_tagged or self.partly_tagged):
            pairs = [self._split_token(token, i, sure=False) for i, token in enumerate(tokens)]
            self._warn_if_doubtful(pairs)
        else:
            return tokens, [None] * len(tokens)
        return [word for word, _ in pairs], [tag for _, tag in pairs]

    def _wholly_tagged(self, tokens: list[str]) -> bool:
        if self.mostly_tagged:
            return 2 * self.likely <= self.tokens or any(map(self._likely_tagged, tokens))
        if self.format == "raw" or len(tokens) < SURE_SENTENCE:
            return False
        return 2 * sum(map(self._likely_tagged, tokens)) > len(tokens)

    def _split_token(self, token: str, position: int, sure: bool) -> tuple[str, str | None]:
        word, slash, tag = token.rpartition("/")
        if not slash or not token.strip("/") or (not tag and _is_url(token)):
            return token, None
        if not tag:
            raise MalformedToken(
                position, f"'{token}' has no tag after its slash; write word/TAG or the bare word"
            )
        takes_new_tags = 10 * self.likely >= self.tokens
        if not (sure or self._is_tag(tag) or (takes_new_tags and self._likely_tagged(token))):
            return token, None
        if not word:
            raise MalformedToken(
                position, f"'{token}' has no word before its slash; a tagged slash is //{tag}"
            )
        return word, tag

    def _is_tag(self, text: str) -> bool:
        return text in self.known_tags or text in self.own_tags

    def _likely_tagged(self, token: str) -> bool:
        tag = token.rpartition("/")[2]
        if self._is_tag(tag):
            return True
        return bool(tag) and not (tag[0].islower() or tag[0].isdigit() or _is_url(token))

    def _warn_if_doubtful(self, pairs: list[tuple[str, str | None]]) -> None:
        if self.warned or self.format is not None or 100 * self.likely >= self.tokens:
            return
        if tagged := [f"{word}/{tag}" for word, tag in pairs if tag]:
            self.warned = True
            log.warning(
                "%s has very few tags, such as in '%s'; if those are plain words, "
                "pass --format raw", self.name, tagged[0],
            )  # fmt: skip


def _is_url(token: str) -> bool:
    return "://" in token or token.startswith("www.")
