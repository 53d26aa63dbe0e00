"""Put a splitter together."""

from collections.abc import Mapping
from functools import partial

from tagger.text.conventions import Conventions
from tagger.text.normalising import cut_normalised
from tagger.text.rules import Rules
from tagger.text.sentence_counts import SentenceCounts
from tagger.text.sentences import Cutter
from tagger.text.stream import Splitter


def make_splitter(
    counts: Mapping[str, int],
    learned: Cutter | None = None,
    sentences: SentenceCounts | None = None,
) -> Splitter:
    """The counts are of the words, and of the sentences, that the text's own should be like."""
    conventions = Conventions(counts, sentences)
    cut = partial(cut_normalised, learned or Rules(conventions))
    return Splitter(cut, conventions.spell, "the learned tokenizer" if learned else "rules")
