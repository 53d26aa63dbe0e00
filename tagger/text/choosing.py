"""Put a splitter together."""

from collections.abc import Mapping

from tagger.text.conventions import Conventions
from tagger.text.rules import Rules
from tagger.text.sentences import Cutter
from tagger.text.stream import Splitter


def make_splitter(counts: Mapping[str, int], learned: Cutter | None = None) -> Splitter:
    """`counts` are of the words that the text's own should be like."""
    conventions = Conventions(counts)
    if learned:
        return Splitter(learned, conventions.spell, "the learned tokenizer")
    return Splitter(Rules(conventions), conventions.spell, "rules")
