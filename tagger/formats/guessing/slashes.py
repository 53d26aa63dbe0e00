"""Tell `cat/N`, a tagged word, from `and/or`, a word with a slash in it.

No token shows which it is, so the rest of the file and the tags already known decide.
docs/formats.md states the rules. "Slash" stands for whatever separator the file has.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, islice

from tagger.formats.guessing.choice import ColumnChoice
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import TAG_SHAPE, Tags, is_punctuation
from tagger.settings import JOINT

SAMPLE_TOKENS = 5_000  # surveyed in each block of the file
SURE_SENTENCE = 3  # this many tagged tokens and no others make a sentence tagged in any file


class MalformedToken(ValueError):
    """`position` is the token's place in its sentence."""

    def __init__(self, position: int, complaint: str) -> None:
        super().__init__(position, complaint)
        self.position = position
        self.complaint = complaint


class SlashSplitter:
    """Splits the tokens of one file, in the light of all that it has surveyed of that file."""

    choice: ColumnChoice | None = None  # among the fields of a token, if there are more than two

    def __init__(self, sample: Sample, slash: str) -> None:
        self.notes = sample.notes
        self.known_tags = _telling_tags(sample)
        self.format = sample.options.format
        self.keeps_tags = sample.options.keeps_tags
        self.may_be_cut = sample.options.may_be_cut
        self.slash = slash
        self.own_tags: set[str] = set()
        self.tokens = self.slashed = self.known = self.likely = 0
        self.warned = self.keeps_tags  # with which a few tags are no surprise

    def __str__(self) -> str:
        return f"word{self.slash}tag" if self.own_tags or self.known else "bare words"

    def survey(self, sentences: list[list[str]]) -> None:
        slash, size = self.slash, sum(map(len, sentences))
        with_slashes = chain.from_iterable(one for one in sentences if self.may_have_tags(one))
        found = (token for token in with_slashes if slash in token)
        if len(slashed := list(islice(found, SAMPLE_TOKENS + 1))) > SAMPLE_TOKENS:
            tokens = list(chain.from_iterable(sentences))[:: size // SAMPLE_TOKENS]
            slashed, size = [token for token in tokens if slash in token], len(tokens)
        self.tokens += size
        self.slashed += len(slashed)
        for token, count in Counter(slashed).items():
            if self.has_known_tag(token):
                self.known += count
            if self.likely_tagged(token):
                self.likely += count

    def may_have_tags(self, tokens: list[str]) -> bool:
        """This is far quicker than asking each token."""
        return self.slash in " ".join(tokens)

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
        if self.format is not None or self.keeps_tags:
            return self.known > 0
        return 2 * self.known > self.slashed or 20 * self.known >= self.tokens

    def split(self, tokens: list[str]) -> tuple[list[str], Tags]:
        """Return one sentence's words and tags, with None for each missing tag."""
        slash = self.slash
        slashes = len([token for token in tokens if slash in token])
        if slashes == len(tokens) and self._wholly_tagged(tokens):
            words, _, tags = map(list, zip(*[token.rpartition(slash) for token in tokens]))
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

    def retag(self, tokens: Sequence[str], old: Tags, new: Iterable[str]) -> list[str]:
        slash = self.slash
        return [
            f"{token.rpartition(slash)[0] if was else token}{slash}{tag}"
            for token, was, tag in zip(tokens, old, new, strict=True)
        ]

    def holds_tag(self, tag: str) -> bool:
        """Would a token with this tag be split where it was joined?"""
        return self.slash not in tag

    def _wholly_tagged(self, tokens: list[str]) -> bool:
        if self.mostly_tagged:
            if 2 * self.likely <= self.tokens or any(map(self.likely_tagged, tokens)):
                return True
            tag = tokens[0].rpartition(self.slash)[2]  # perhaps of a URL that is a whole sentence
            shaped = bool(TAG_SHAPE.fullmatch(tag)) or (bool(tag) and is_punctuation(tag))
            return shaped and self.slashed == self.tokens
        if self.format == "raw" or len(tokens) < SURE_SENTENCE:
            return False
        return 2 * sum(map(self.likely_tagged, tokens)) > len(tokens)

    def _split_token(self, token: str, position: int, sure: bool) -> tuple[str, str | None]:
        word, slash, tag = token.rpartition(self.slash)
        if not slash or not token.strip(slash) or (not tag and _is_url(token)):
            return token, None
        if not tag and self.may_be_cut:
            return word, None
        if not tag:
            remedy = f"write word{slash}TAG or the bare word"
            raise MalformedToken(position, f"'{token}' has no tag after its {slash}; {remedy}")
        takes_new_tags = 10 * self.likely >= self.tokens
        if not (sure or self._is_tag(tag) or (takes_new_tags and self.likely_tagged(token))):
            return token, None
        if not word:
            remedy = f"the word {slash} is written {slash}{slash}{tag}"
            raise MalformedToken(position, f"'{token}' has no word before its {slash}; {remedy}")
        return word, tag

    def _is_tag(self, text: str) -> bool:
        return text in self.known_tags or text in self.own_tags

    def has_known_tag(self, token: str) -> bool:
        return token.rpartition(self.slash)[2] in self.known_tags

    def likely_tagged(self, token: str) -> bool:
        _, slash, tag = token.rpartition(self.slash)
        if slash and self._is_tag(tag):
            return True
        return bool(slash and tag) and not (tag[0].islower() or tag[0].isdigit() or _is_url(token))

    def _warn_if_doubtful(self, pairs: list[tuple[str, str | None]]) -> None:
        if self.warned or self.format is not None or 100 * self.likely >= self.tokens:
            return
        if tagged := [word + self.slash + tag for word, tag in pairs if tag]:
            self.warned = True
            remedy = "if those are plain words, pass --format raw"
            self.notes.doubt(f"very few tags, such as in '{tagged[0]}'; {remedy}")


def _telling_tags(sample: Sample) -> Collection[str]:
    """Return the known tags that are enough to mark a token in bare text as tagged.

    One column of a joint tag is not, or DVD/CD would lose its CD, unless tags are to be kept.
    """
    whole = {tag for tag in sample.known_tags if JOINT in tag}
    return whole if whole and not sample.options.keeps_tags else sample.known_tags


def _is_url(token: str) -> bool:
    return "://" in token or token.startswith("www.")
