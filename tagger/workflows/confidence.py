"""What a model can say of how sure it is."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

import numpy as np

from tagger_base.core import Core
from corpus import Tag, TaggedCorpus, Word
from tagger.batch import UNTAGGED, Batch
from tagger.decoding.posteriors import RAW, Posteriors, Temperature
from tagger.errors import TaggerError
from tagger.features.word_counts import KNOWN
from tagger.formats.text import display_name
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import EMPTY
from tagger.settings import Decoder
from tagger.workflows.calibrate import FEWEST_WORDS, fit_temperature

T = TypeVar("T")

MOST_TAGS_UNPRUNED = 30  # with more, k³ steps a word are too dear for a model that has a dictionary


class Marginals(Core):
    decode: Callable[..., np.ndarray]

    @property
    def calibrated(self) -> bool:
        return "temperature" in self.config.resources

    @property
    def temperature(self) -> Temperature:
        return Temperature.checked(self.config.resources.get("temperature", ()))

    @temperature.setter
    def temperature(self, value: Sequence[float]) -> None:
        self.config.resources["temperature"] = list(Temperature.checked(value))

    def marginals(
        self, sentences: Iterable[Sequence[Word]], calibrated: bool = True
    ) -> list[list[dict[Tag, float]]]:
        """Return p(tag | all the words) for each word of each sentence (Algorithm 4)."""
        names = self.tagset[:-2]

        def distributions(chunk: Batch, lattice: Lattice) -> Iterator[dict[Tag, float]]:
            found = self.beliefs(chunk, lattice, calibrated)
            for tags, chances in zip(found.tags.tolist(), found.chances.tolist()):
                yield {names[tag]: chance for tag, chance in zip(tags, chances) if tag != EMPTY}

        return self._for_each_word(sentences, distributions)

    def confidence(
        self, sentences: Iterable[Sequence[Word]], decoder: str = "viterbi", beam: int = 5
    ) -> list[list[tuple[Tag, float]]]:
        """Return each word's tag, with its probability or else that of the entity it is in."""
        names, chosen = self.tagset[:-2], Decoder(decoder, beam)

        def pairs(chunk: Batch, lattice: Lattice) -> Iterator[tuple[Tag, float]]:
            tags = self.decode(chunk, lattice, chosen)
            chances = self.sureness(self.beliefs(chunk, lattice), tags)
            return zip((names[tag] for tag in tags), chances.tolist())

        return self._for_each_word(sentences, pairs)

    def calibrate(self, held_out: TaggedCorpus) -> None:
        """Fit the temperature on tagged text that training never saw. No tag changes."""
        self.check_held_out(held_out)
        self.temperature = fit_temperature(self, held_out.batch(self.vocab, self.tagset))

    def check_held_out(self, held_out: TaggedCorpus) -> None:
        text = held_out.batch(self.vocab, self.tagset)
        name = ", ".join(map(display_name, held_out.paths))
        if (size := int((text.tags != UNTAGGED).sum())) < FEWEST_WORDS:
            cause = f"{name} has {size:,} tagged words, which is too few to calibrate on"
            raise TaggerError(f"{cause}; give at least {FEWEST_WORDS:,}")
        given = self.word_counts.as_given
        if not text.novel_words and given.count_pairs(text).within(given.pairs):
            cause = f"{name} seems to be training text, of which the model is rightly sure"
            raise TaggerError(f"{cause}; calibrate on text that was held out")

    def beliefs(self, batch: Batch, lattice: Lattice, calibrated: bool = True) -> Posteriors:
        """As in decoding, only the taggings that obey the rules of entities count."""
        temperature = self.temperature if calibrated else RAW
        if self.word_counts.num_tags > MOST_TAGS_UNPRUNED:
            lattice = self.recipe.pruned(lattice, None)
        lattice = temperature.applied(lattice, self.word_counts.classes(batch.words) == KNOWN)
        return Posteriors(lattice.obeying(self.allowed))

    def sureness(self, beliefs: Posteriors, tags: np.ndarray) -> np.ndarray:
        return beliefs.of_entities(tags, self.tagset[:-2]) if self.scheme else beliefs.of(tags)

    def _for_each_word(
        self, sentences: Iterable[Sequence[Word]], answer: Callable[[Batch, Lattice], Iterable[T]]
    ) -> list[list[T]]:
        batch, lengths = self.integerize_words(sentences)
        found = (item for scored in self.lattices(batch) for item in answer(*scored))
        return [list(islice(found, length)) for length in lengths]
