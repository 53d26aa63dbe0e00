"""Line an output up with the gold, in the way that suits the two layouts."""

from typing import NamedTuple

from tagger.cli.treebank_scoring import Comparison
from tagger.errors import TaggerError, log
from tagger.formats.aligning import WordsDiffer, aligned_tags
from tagger.formats.aligning_partly import partly_aligned
from tagger.formats.aligning_spans import aligned_entities
from tagger.formats.layouts.spans import Spans
from tagger.formats.reader import CorpusFile
from tagger.reports.entities import Misaligned


class Aligned(NamedTuple):
    """An output's answers, for each of the gold's words."""

    tags: list[str | None]
    lemmas: list[str | None]  # or none at all
    misaligned: Misaligned
    untagged: int  # how many words it has left so
    lacking: int = 0  # how many of the gold's words it does not have
    extra: int = 0  # and how many of its own match none of the gold's


def line_up(
    output: CorpusFile,
    gold: CorpusFile,
    scheme: str | None,
    treebanks: Comparison | None,
    partly: bool,
) -> Aligned:
    """`treebanks` compares the two if both are CoNLL-U. `partly` lets their words differ."""
    try:
        return _wholly(output, gold, scheme, treebanks)
    except WordsDiffer as difference:
        if not output.sentences:
            raise TaggerError(f"{output.layout.name} has no words to score") from None
        if not partly:
            raise TaggerError(f"{difference}, or add --align for partial credit") from None
    tags, is_matched, misaligned = partly_aligned(output, gold, scheme)
    answers = zip(tags, _tags_in(gold), is_matched)
    untagged = sum(1 for tag, given, is_there in answers if given and is_there and tag is None)
    matched, (words, _) = int(is_matched.sum()), output.sizes()
    return Aligned(
        tags, [], misaligned, untagged, lacking=len(tags) - matched, extra=words - matched
    )


def _wholly(
    output: CorpusFile, gold: CorpusFile, scheme: str | None, treebanks: Comparison | None
) -> Aligned:
    if scheme and any(isinstance(file.layout, Spans) for file in (output, gold)):
        tags, misaligned = aligned_entities(output, gold, scheme)
        words, tagged = output.sizes()
        return Aligned(tags, [], misaligned, untagged=words - tagged)
    lemmas = lemmas_in(output)
    if treebanks and not (treebanks.tally.mismatch or treebanks.tally.is_split_alike):
        cause = f"{output.layout.name} splits the text in another way"
        log.info("%s, so the accuracy counts the words that it lacks as errors", cause)
        own = _tags_in(output)
        tags, lemmas = treebanks.for_gold_words(own), treebanks.for_gold_words(lemmas)
        lacking = (treebanks.tally.matches or []).count(None)
        return Aligned(tags, lemmas, {}, untagged=own.count(None), lacking=lacking)
    try:
        tags = aligned_tags(output, gold)
    except WordsDiffer:
        if treebanks and treebanks.tally.mismatch:
            raise treebanks.difference() from None
        raise
    if treebanks and treebanks.tally.mismatch:
        cause = f"{output.layout.name} has the same words, but not the same tokens"
        log.warning("%s, so there are no CoNLL 2018 scores; keep the multiword ranges", cause)
    untagged = sum(1 for tag, given in zip(tags, _tags_in(gold)) if given and tag is None)
    return Aligned(tags, lemmas, {}, untagged)


def _tags_in(file: CorpusFile) -> list[str | None]:
    return [tag for passage in file.sentences for tag in passage.tags]


def lemmas_in(file: CorpusFile) -> list[str | None]:
    try:
        return [lemma for passage in file.sentences for lemma in file.layout.lemmas_of(passage)]
    except TaggerError as error:
        log.warning("%s. Until then, its lemmas are not scored", error)
        return []
