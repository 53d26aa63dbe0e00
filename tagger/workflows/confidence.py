"""What a model can say of how sure it is."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

import numpy as np

from tagger.model import Model
from corpus import Tag, Word
from tagger.batch import Batch
from tagger.decoding.entity_spans import with_entities
from tagger.decoding.path_scores import tagging_probabilities
from tagger.decoding.posteriors import Posteriors
from tagger.features.word_counts import KNOWN
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import EMPTY
from tagger.parts import RAW
from tagger.schemes import with_letters
from tagger.settings import VITERBI, Decoder

T = TypeVar("T")
Sentences = Iterable[Sequence[Word]]

MOST_TAGS_UNPRUNED = 30  # with more, k³ steps a word are too dear for a model that has a dictionary


def marginals(model: Model, sentences: Sentences, calibrated: bool) -> list[list[dict[Tag, float]]]:
    def distributions(batch: Batch, lattice: Lattice) -> Iterator[dict[Tag, float]]:
        found = Posteriors.from_lattice(lattice_for_posteriors(model, batch, lattice, calibrated))
        for tags, probabilities in zip(found.tags.tolist(), found.probabilities.tolist()):
            yield {names[tag]: p for tag, p in zip(tags, probabilities) if tag != EMPTY}

    names = model.tags
    return _for_each_word(model, sentences, distributions)


def tag_with_confidence(
    model: Model, sentences: Sentences, decoder: Decoder
) -> list[list[tuple[Tag, float]]]:
    def pairs(batch: Batch, lattice: Lattice) -> Iterator[tuple[Tag, float]]:
        tags = model.decode(batch, lattice, decoder)
        lattice = lattice_for_posteriors(model, batch, lattice)
        of_tags = Posteriors.from_lattice(lattice).of(tags)
        return zip(model.tag_names(tags), confidences(model, lattice, tags, of_tags).tolist())

    return _for_each_word(model, sentences, pairs)


def sentence_confidence(
    model: Model, sentences: Sentences, decoder: Decoder = VITERBI
) -> list[float]:
    """Return the probability that all of each sentence's tags are right. An empty one has 1."""
    batch, lengths = model.integerize_words(sentences)
    found: list[float] = []
    with model.job(len(batch.words)):
        for chunk, lattice in model.lattices(batch):
            tags = model.decode(chunk, lattice, decoder)
            calibrated = lattice_for_posteriors(model, chunk, lattice)
            found += tagging_probabilities(calibrated, tags).tolist()
    remaining = iter(found)
    return [next(remaining) if length else 1.0 for length in lengths]


def lattice_for_posteriors(
    model: Model,
    batch: Batch,
    lattice: Lattice,
    calibrated: bool = True,
    spared: np.ndarray | None = None,
) -> Lattice:
    """Apply the temperature. As in decoding, only taggings that obey any entity rules count.

    `spared` may give each word a tag that is not to be pruned away.
    """
    if len(model.tags) > MOST_TAGS_UNPRUNED:
        lattice = model.pruned(lattice, spared)
    temperature = model.temperature if calibrated else RAW
    is_known = model.word_counts.classes(batch.words) == KNOWN
    return temperature.applied(lattice, is_known).obeying(model.allowed)


def confidences(
    model: Model, lattice: Lattice, tags: np.ndarray, of_tags: np.ndarray
) -> np.ndarray:
    """Given each tag's probability, give each word of an entity that of the whole entity."""
    if not model.scheme:
        return of_tags
    return with_entities(of_tags, lattice, tags, with_letters(model.tags, model.scheme))


def _for_each_word(
    model: Model, sentences: Sentences, answer: Callable[[Batch, Lattice], Iterable[T]]
) -> list[list[T]]:
    batch, lengths = model.integerize_words(sentences)
    with model.job(len(batch.words)):
        found = (
            item for chunk, lattice in model.lattices(batch) for item in answer(chunk, lattice)
        )
        return [list(islice(found, length)) for length in lengths]
