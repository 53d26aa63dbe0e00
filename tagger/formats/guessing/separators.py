"""Find what joins a word to its tag, as in `cat_N`, and read tokens such as `Ann/NNP/B-PER`."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

from tagger.formats.guessing.choice import ColumnChoice, choose, has_known_tags
from tagger.formats.guessing.column_checks import check_choice
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.shapes import NO_VALUE, TAG_SHAPE, Tags, is_punctuation, repeats
from tagger.formats.guessing.slashes import MalformedToken, SlashSplitter
from tagger.text.counting import share

SEPARATORS = "/_|\\#"  # a tie goes to the first
MAX_FIELDS = 10
SURVEYED_TOKENS = 1_000
_PREFIXED = re.compile(r".+_[BIESLUM]_[^_]+")
_OUTSIDE = re.compile(r"[^_]+_O")


class Separator(NamedTuple):
    mark: str
    support: float  # the share of the tokens in which it joins a word to a tag


def make_splitter(sample: Sample, sentences: list[list[str]]) -> SlashSplitter:
    if sample.raw:
        return SlashSplitter(sample, sample.options.separator or "/")
    slash = find_separator(sample, sentences).mark
    tagged = [row for row in sentences if 2 * sum(slash in token for token in row) > len(row)]
    tokens = [token for token in chain.from_iterable(tagged) if slash in token][:SURVEYED_TOKENS]
    if 2 * len(tagged) < len(sentences) or not tokens:
        return SlashSplitter(sample, slash)
    if slash == "_" and _has_prefixes(tokens):
        return PrefixSplitter(sample, slash)
    width = 2
    while width < MAX_FIELDS and _has_fields(tokens, slash, width + 1):
        width += 1
    rows = [row for token in tokens if len(row := token.rsplit(slash, width - 1)) == width]
    fields = Fields(list(zip(*rows)), noun="field")
    if width == 2 and not _has_other_fields(fields, sample):
        return SlashSplitter(sample, slash)
    choice = choose(fields, sample)
    check_choice(choice, sample)
    return FieldSplitter(sample, slash, choice)


def tagged_share(sample: Sample, sentences: list[list[str]]) -> float:
    """Return the share of the tokens that look like a word and a tag, whatever joins them."""
    return find_separator(sample, sentences).support


def find_separator(sample: Sample, sentences: list[list[str]]) -> Separator:
    """Return the likeliest separator."""
    has_title = len(sentences) > 2 and set(SEPARATORS).isdisjoint("".join(sentences[0]))
    if has_title:
        sentences = sentences[1:]
    tokens = list(islice(chain.from_iterable(sentences), SURVEYED_TOKENS))
    marks = [sample.options.separator] if sample.options.separator else SEPARATORS
    candidates = [Separator(mark, _support(sample, tokens, mark)) for mark in marks]
    return max(candidates, key=lambda candidate: candidate.support)


def _support(sample: Sample, tokens: list[str], slash: str) -> float:
    """Words hold the other separators more often than slashes, so those need firmer evidence."""
    parts = [token.rpartition(slash) for token in tokens if slash in token]
    ends = [tag for word, _, tag in parts if word and tag]
    support = len(ends) / max(1, len(tokens))
    if slash in ("/", sample.options.separator) or not ends:
        return support
    known = sum(tag in sample.known_tags for tag in ends)
    shaped = sum(bool(TAG_SHAPE.fullmatch(tag)) or is_punctuation(tag) for tag in ends)
    nearly_all = support >= 0.9 and (len(ends) >= 20 or repeats(ends))
    return support if nearly_all or 2 * shaped > len(tokens) > 1 or 10 * known >= len(tokens) else 0


def _has_prefixes(tokens: list[str]) -> bool:
    usual = share(lambda token: _PREFIXED.fullmatch(token) or _OUTSIDE.fullmatch(token), tokens)
    return usual > 0.8 and any(map(_PREFIXED.fullmatch, tokens))


def _has_fields(tokens: list[str], slash: str, width: int) -> bool:
    """The slashes of `3/4/NUM` and `//SYM` are no sign of a third field."""
    rows = [token.rsplit(slash, width - 1) for token in tokens if "://" not in token]
    full = [row for row in rows if len(row) == width and all(row)]
    fractions = share(lambda row: row[0][-1].isdigit() and row[1].isdigit(), full)
    return len(full) > 1 and len(full) >= 0.75 * len(rows) and fractions < 0.5


def _has_other_fields(fields: Fields, sample: Sample) -> bool:
    """Two fields are a word and its tag, unless flags say not, or the model's files had three."""
    options = sample.options
    if fields.find(options.word_column) == 1 and fields.find(options.column) == 0:
        return not sample.known_tags or has_known_tags(fields, 0, sample)
    wider = any(m.get("width", 0) > 2 and m.get("noun") == "field" for m in options.remembered)
    return wider and not (sample.learning or has_known_tags(fields, 1, sample))


class PrefixSplitter(SlashSplitter):
    """For `Ann_B_PER sings_O`, where the separator is in the tags too."""

    def split(self, tokens: list[str]) -> tuple[list[str], Tags]:
        words, tags = super().split(tokens)
        for i, (token, tag) in enumerate(zip(tokens, tags)):
            if tag and tag != "O" and _PREFIXED.fullmatch(token):
                word, _, prefix = words[i].rpartition("_")
                words[i] = word
                tags[i] = f"{prefix}_{tag}"
        return words, tags

    def retag(self, tokens: Sequence[str], old: Tags, new: Iterable[str]) -> list[str]:
        cut = [t.rpartition("_")[0] if tag and "_" in tag else t for t, tag in zip(tokens, old)]
        return super().retag(cut, old, new)

    def holds_tag(self, tag: str) -> bool:
        return super().holds_tag(tag) or bool(_PREFIXED.fullmatch(f"word_{tag}"))


class FieldSplitter(SlashSplitter):
    """Only the first field may hold the separator itself."""

    choice: ColumnChoice

    def __init__(self, sample: Sample, slash: str, choice: ColumnChoice) -> None:
        super().__init__(sample, slash)
        self.choice = choice
        self.width = choice.fields.width

    def __str__(self) -> str:
        return f"{self.width} fields joined by {self.slash}, {self.choice}"

    def split(self, tokens: list[str]) -> tuple[list[str], Tags]:
        words = []
        tags = []
        for position, token in enumerate(tokens):
            fields = [*self._fields(token), "_"]
            if len(fields) != self.width + 1 or not fields[self.choice.word]:
                cause = f"'{token}' does not have the {self.width} fields of the other tokens"
                raise MalformedToken(position, f"{cause}; write _ for a missing one")
            words.append(fields[self.choice.word])
            tags.append(None if fields[self.choice.tag] in NO_VALUE else fields[self.choice.tag])
        return words, tags

    def holds_tag(self, tag: str) -> bool:
        return super().holds_tag(tag) and tag not in NO_VALUE

    def _fields(self, token: str) -> list[str]:
        if self.slash in token and token != self.slash:
            return token.rsplit(self.slash, self.width - 1)
        return [token if column == self.choice.word else "_" for column in range(self.width)]

    def retag(self, tokens: Sequence[str], old: Tags, new: Iterable[str]) -> list[str]:
        rows = map(self._fields, tokens)
        column = self.choice.tag
        pairs = zip(rows, new, strict=True)
        return [self.slash.join([*row[:column], tag, *row[column + 1 :]]) for row, tag in pairs]
