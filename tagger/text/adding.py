"""Teach a learned splitter more sentences, and keep what it knows.

Without the earlier text, nothing would keep the network right on it. So the network stays as it
is, its tables grow, and the sentences are learned as corrections to its scores.
"""

from collections.abc import Sequence
from copy import deepcopy
from random import Random

import numpy as np

from tagger.inference import backends
from tagger.text.correcting import Correcting
from tagger.text.corrections import Corrections
from tagger.text.examples import Examples
from tagger.text.keyed import counted
from tagger.text.learned import LearnedTokenizer
from tagger.text.learning import LEAST_COUNT, Interrupted, bridges_in, learn, own_randomness
from tagger.text.multiwords import Multiwords
from tagger.text.seen import Seen, hashes_of
from tagger.text.sentences import Split

NEARLY_ALL = 0.95  # of a network's features. Some depend on the sentences' order, or on chance


def learn_further(earlier: LearnedTokenizer, sentences: Sequence[Split]) -> LearnedTokenizer:
    """Return a splitter that knows these sentences too, or raise `Interrupted`.

    The earlier one is left as it is, since a teacher and its student may share it.
    """
    seen = earlier.seen or Seen.guess(earlier.keys, earlier.lower_case, earlier.multiwords)
    if _include_earlier_text(sentences, earlier, seen):
        return learn(sentences, start=earlier)
    with own_randomness() as chance:
        return _add(sentences, earlier, seen, chance)


def _include_earlier_text(
    sentences: Sequence[Split], earlier: LearnedTokenizer, seen: Seen
) -> bool:
    if not np.isin(seen.sentences, hashes_of(sentences)).all():
        return False
    if not seen.guessed:
        return True
    # With no hashes of the network's own text, its words and features must stand for it.
    examples = Examples(sentences, earlier.units)
    if not earlier.lower_case <= examples.lower_case:
        return False
    text, _ = examples.draw(Random(0), shuffled=False)
    are_common = counted(text.keys).at(earlier.keys) >= LEAST_COUNT
    return bool(are_common.mean() >= NEARLY_ALL)


def _add(
    sentences: Sequence[Split], earlier: LearnedTokenizer, seen: Seen, chance: Random
) -> LearnedTokenizer:
    units = earlier.units.extended(sentences, seen.uncut)
    examples = Examples(sentences, units, earlier.lower_case)
    text, labels = examples.draw(chance, shuffled=False)
    new_bridges = np.setdiff1d(bridges_in(text, labels), earlier.bridges)
    new_scripts = [script for script in units.scripts if script not in earlier.units.scripts]
    corrections = earlier.corrections or Corrections.none(bool(earlier.multiwords.words))

    tokenizer = deepcopy(earlier)
    tokenizer.seen = seen.plus(sentences, units.scripts)
    tokenizer.units = units
    tokenizer.multiwords = Multiwords.of(tokenizer.seen.tokens)
    tokenizer.lower_case = examples.lower_case
    tokenizer.bridges = np.union1d(earlier.bridges, new_bridges)
    tokenizer.corrections = corrections.allowing(new_bridges, new_scripts)
    # The features are counted last, so that after an interruption they are still free to move.
    counts = seen.features.plus(counted(text.keys))

    with backends.job(len(labels)):
        run = Correcting(tokenizer, text, labels, seen.features)
        try:
            run.fit(chance)
            tokenizer.corrections = run.result(finished=True)
        except KeyboardInterrupt:
            if not run.optimizer.steps:
                raise
            tokenizer.corrections = run.result(finished=False)
            tokenizer.unfinished = True
            raise Interrupted(tokenizer) from None
    tokenizer.seen.features = counts.only(counts.rows >= LEAST_COUNT)
    tokenizer.unfinished = False
    return tokenizer
