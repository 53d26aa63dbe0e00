"""Get the tags of a model that someone else saved. Nothing that it does can end the run."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tagger.model import Model
from corpus import Tag, integerize_passages
from tagger.errors import TaggerError
from tagger.features.word_counts import KNOWN
from tagger.formats.layouts import Passage
from tagger.system.limits import ran_out
from tagger.system.workers import in_own_process
from tagger.workflows.columns import columns_like

# A model is stopped only if it is several times slower than a transformer on one core.
SECONDS_TO_OPEN, WORDS_A_SECOND = 120, 50
FEWEST_TO_TELL = 500  # words, before it is odd that a model knows them all


class Answers(NamedTuple):
    model: str  # its kind
    column: str  # that it learned its tags from, in lower case, if that had a name
    tags: list[Tag]
    classes: np.ndarray  # whether each word is known, seen or novel to it


def answers_of(model: Model, sentences: Sequence[Passage]) -> Answers:
    """Tag by Viterbi. A model of several columns gives those that the sentences have."""
    batch = integerize_passages(sentences, model.vocab, model.tagset).without_tags()
    tags = list(model.tag_names(model.predict(batch)))
    if chosen := columns_like(model, (tag for sentence in sentences for tag in sentence.tags)):
        tags = chosen.parts_of(tags)
    column = model.columns[0]["tag_name"].lower() if model.columns else ""
    return Answers(model.kind_name(), column, tags, model.word_counts.classes(batch.words))


def guarded(work: Callable[[], Answers], words: int) -> Answers:
    """Open and run a model for so many `words`. Any failure, even a crash, is a `TaggerError`."""

    def explained() -> Answers:
        try:
            return work()
        except TaggerError:
            raise
        except Exception as error:  # a model may be of any class that the user has trusted
            if ran_out(error):
                raise TaggerError("the model needs more memory than this run may have") from None
            cause = f"{type(error).__name__}: {error}"
            raise TaggerError(f"the model failed ({cause}); try it alone, with --model") from None

    return in_own_process(explained, seconds=SECONDS_TO_OPEN + words / WORDS_A_SECOND)


def knows_every_word(classes: np.ndarray) -> bool:
    """Text that is new to a model nearly always has some new word, unless it is very short."""
    return len(classes) >= FEWEST_TO_TELL and bool((classes == KNOWN).all())
