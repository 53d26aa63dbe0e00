"""What the layouts of `word/tag` tokens share."""

from itertools import chain

from tagger.formats.guessing import remarks
from tagger.formats.guessing.sample import Sample
from tagger.formats.guessing.separators import make_splitter
from tagger.formats.guessing.shapes import TOKEN, is_punctuation, is_wordy, nearly_none
from tagger.formats.guessing.slashes import MalformedToken
from tagger.formats.layouts.base import NO_TAG, Layout, Passage
from tagger.formats.row_features import with_features
from tagger.text.counting import share

MAX_TITLE_WORDS = 20


class Slashed(Layout):
    def __init__(self, sample: Sample, rows: list[list[str]]) -> None:
        """`rows` has the tokens of each line of the sample."""
        super().__init__(sample)
        self.splitter = make_splitter(sample, rows)
        self.choice = self.splitter.choice
        self.first = sample.first
        tagged = [row for row in rows if not self.is_bare(row)] if not sample.raw else []
        rules = sum(len(row) == 1 and bool(sample.remarks.kind(row[0], True)) for row in rows)
        bare = max(0, len(rows) - len(tagged) - rules)
        self.tagged = len(tagged) >= max(1, bare)
        self.all_tagged = self.tagged and nearly_none(bare, len(tagged))
        slash = self.splitter.slash
        self.partly = any(slash not in token for token in chain.from_iterable(tagged))
        self.vocabulary = {token.partition(slash)[0] for token in chain.from_iterable(tagged)}
        ends = [row[-1].partition(slash)[0] for row in tagged]
        self.punctuated = share(is_punctuation, ends) > 0.8

    def holds_tag(self, tag: str) -> bool:
        return self.splitter.holds_tag(tag)

    def is_bare(self, tokens: list[str]) -> bool:
        """A remark may have a slash in a date, a path or a closing tag, but in few tokens."""
        slash = self.splitter.slash
        slashed = [token for token in tokens if slash in token[1:] and token[-1] != ">"]
        if 2 * len(slashed) >= len(tokens):
            return len(tokens) > 1 and all("://" in token for token in slashed)
        return not any(map(self.splitter.has_known_tag, slashed))

    def remark_kind(self, line: str, number: int) -> str | None:
        tokens = TOKEN.findall(line)
        bare = self.tagged and self.is_bare(tokens)
        if kind := self.sample.remarks.kind(line, bare):
            return kind
        return remarks.TITLE if bare and self._is_title(tokens, number) else None

    def _is_title(self, tokens: list[str], number: int) -> bool:
        """An untagged sentence is like the tagged ones in its words, its end and its spacing."""
        sample = self.sample
        first = number == self.first
        if self.partly or not self.all_tagged or sample.options.format == "course":
            return False
        if self.vocabulary.issuperset(tokens) or any(map(self.splitter.likely_tagged, tokens)):
            return False
        if len(tokens) > MAX_TITLE_WORDS or is_punctuation(tokens[-1]):
            return False
        double_spaced = len(sample.sentence_sizes) > 2 and max(sample.sentence_sizes) == 1
        if first and sample.stands_alone(number) and not double_spaced:
            return len(self.vocabulary) > 1 and any(map(is_wordy, tokens))
        foreign = first and share(self.vocabulary.__contains__, tokens) < 0.5
        return len(tokens) > 1 and tokens[0][0].isupper() and (self.punctuated or foreign)

    def with_features(self, passage: Passage) -> Passage:
        return passage  # `split_slashes` has seen to it

    def split_slashes(self, passages: list[Passage]) -> list[Passage]:
        """Given passages of whole tokens, with None for each tag, take the tags off the words."""
        if not passages:
            return []
        self.splitter.survey([passage.words for passage in passages])
        expects_tags = self.all_tagged and len(self.sample.rows) > 20
        expects_tags &= not self.sample.options.keeps_tags
        result = []
        keeps_bare_ones = not (expects_tags or self.choice)
        for passage in passages:
            if keeps_bare_ones and not self.splitter.may_have_tags(passage.words):
                result.append(passage)
                continue
            try:
                words, tags = self.splitter.split(passage.words) if passage.words else ([], [])
            except MalformedToken as fault:
                raise self.error(passage.line_of(fault.position), fault.complaint) from None
            if words and not any(tags) and expects_tags:
                self.notes.odd_line(passage.line_of(0), NO_TAG)
            if self.choice and self.choice.features:  # now, while the tokens have their fields
                slash, width = self.splitter.slash, self.choice.fields.width
                rows = (token.rsplit(slash, width - 1) for token in passage.words)
                words = with_features(words, rows, self.choice)
            result.append(
                Passage(words, tags, passage.lines, passage.first_line, passage.rows, passage.spans)
            )
        return result
