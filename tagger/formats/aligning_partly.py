"""Take the tags of an output whose words are not all the gold's, for --align."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tagger.formats.reader import CorpusFile
from tagger.formats.stand_ins import is_written_as
from tagger.formats.word_matching import UNMATCHED, Matching, match_words
from tagger.schemes import WordSpan, spans, with_letters


class PartlyAligned(NamedTuple):
    tags: list[str | None]  # the output's tag for each gold word
    is_matched: np.ndarray  # whether the output has each
    misaligned: dict[int, list[WordSpan]]  # by gold sentence, the entities on words that it lacks


def partly_aligned(
    output: CorpusFile, gold: CorpusFile, scheme: str | None = None
) -> PartlyAligned:
    matching = match_words(output, gold)
    tags: list[str | None] = []
    for own, match in zip(matching.gold.tags, matching.matches):
        tag = None if match == UNMATCHED else matching.output.tags[match]
        tags.append(own if is_written_as(own or "", tag or "") else tag)
    misaligned = _unmatched_entities(matching, scheme) if scheme else {}
    return PartlyAligned(tags, np.array(matching.matches) != UNMATCHED, misaligned)


def _unmatched_entities(matching: Matching, scheme: str) -> dict[int, list[WordSpan]]:
    """An entity such as `Ann's` is a wrong answer, and must not vanish with its word.

    Each is put on the gold word after the last match before it, or else on the sentence's first. A
    sentence that matches nothing is an extra line, and has no entities.
    """
    gold, output, matches = matching
    in_gold = {match: place for place, match in enumerate(matches) if match != UNMATCHED}
    found = defaultdict(list)
    for sentence in output.sentences:
        matched = [place for place in sentence if place in in_gold]
        if len(matched) in (0, len(sentence)):
            continue
        tags = with_letters([output.tags[place] or "O" for place in sentence], scheme)
        for kind, start, end in spans(tags):
            words = sentence[start:end]
            if any(place in in_gold for place in words):  # then the gold's words show it
                continue
            before = [place for place in matched if place < words.start]
            neighbour = in_gold[before[-1] if before else matched[0]]
            number = int(gold.sentence_of[neighbour])
            own = gold.sentences[number]
            position = neighbour + 1 - own.start if before else 0
            position = min(position, len(own) - 1)
            found[number].append(WordSpan(kind, position, position + 1))
    return found
