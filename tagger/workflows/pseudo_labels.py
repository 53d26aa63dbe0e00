"""The training text of self-training: what a model makes of its gaps, and the filling of them."""

from dataclasses import replace

import numpy as np

from tagger.model import Model
import trellis
from corpus import TaggedCorpus
from tagger.batch import UNTAGGED, Batch
from tagger.decoding.decoders import repair
from tagger.decoding.posteriors import Posteriors
from tagger.inference.pruning import choose
from tagger.inference.shortlist import EMPTY
from tagger.scorers.awesome_hmm import with_dictionary

KEPT = 6  # of each token's tags
LEAST = 1e-3  # a tag that is less likely is dropped, and no model's doubt counts for more


class TrainingText:
    """The training sentences, and among them the `raw` ones, which lack some or all tags.

    Guesses are a tag or UNTAGGED for each token of `raw`.
    """

    def __init__(self, model: Model, corpus: TaggedCorpus) -> None:
        self.corpus, self.tags = corpus, model.tags
        self.data = data = model.batch_of(corpus).keeping_tags()
        unfinished = data.tags_per_sentence() < data.lengths
        self.raw = data.select(np.flatnonzero(unfinished))
        self.in_raw = np.repeat(unfinished, data.lengths)
        self.gaps = self.raw.tags == UNTAGGED
        # A saved model may have learned from a teacher, or from files that are not among these.
        earlier = model.scorer.earlier
        self.has_all_tagged_text = not (earlier and earlier.pairs.counts.any())

    def filled(self, guesses: np.ndarray) -> Batch:
        tags = self.data.tags.copy()
        tags[self.in_raw] = self.raw.filled(guesses).tags
        return replace(self.data, tags=tags)

    def filled_corpus(self, guesses: np.ndarray) -> TaggedCorpus:
        names = np.array([*self.tags, None], object)  # UNTAGGED is -1, and so takes the None
        return self.corpus.with_guesses(names[self.filled(guesses).tags].tolist())

    def share(self, marked: np.ndarray) -> str:
        return f"{marked[self.gaps].mean():.1%} of the {self.gaps.sum():,} untagged words"


def likeliest_tags(model: Model, text: Batch) -> Posteriors:
    """Return a few for each token. The text's own tags stand, and so do any entity rules."""
    tags, probabilities = [], []
    for chunk, lattice in model.lattices(text):
        lattice = lattice.restricted(chunk.tags)
        if not (model.conditional or model.architecture.shortlist):
            # A second-order HMM is several times faster with a stricter dictionary than usual.
            lattice = with_dictionary(lattice, model.word_counts, None, cutoff=np.log(LEAST))
        lattice = lattice.obeying(model.allowed)
        slots, scores = choose(trellis.marginals(lattice).log().float(), KEPT, np.log(LEAST))
        chosen = np.take_along_axis(lattice.tags_of_columns(), slots, 1)
        tags.append(np.where(slots == EMPTY, EMPTY, chosen))
        probabilities.append(scores.exp().cpu().numpy())
    return Posteriors(np.concatenate(tags), np.concatenate(probabilities))


def made_valid(tags: np.ndarray, offsets: np.ndarray, allowed: np.ndarray | None) -> np.ndarray:
    """Tags that are chosen one by one may break the rules of entities. Mend them."""
    guessed = tags != UNTAGGED
    return np.where(guessed, repair(np.where(guessed, tags, 0), offsets, allowed), UNTAGGED)
