"""What a model thinks of each token of a text: its few likeliest tags, and their posteriors."""

from typing import Any, NamedTuple

import numpy as np

import trellis
from tagger.batch import UNTAGGED, Batch
from tagger.decoding import decoders
from tagger.inference.lattice import Lattice
from tagger.inference.pruning import choose
from tagger.inference.shortlist import EMPTY, Shortlist
from tagger.scorers.awesome_hmm import without_hopeless

KEPT = 6
LEAST = 1e-3  # a tag that is less likely is dropped, and no model's doubt counts for more


class Opinion(NamedTuple):
    tags: np.ndarray  # (tokens, KEPT)
    chances: np.ndarray  # the same shape, and 0 where a token has fewer tags

    def times(self, other: "Opinion") -> "Opinion":
        """Return the product of the two. A tag must be plausible to both to come first."""
        theirs = np.full_like(self.chances, LEAST)
        for tags, chances in zip(other.tags.T, other.chances.T):
            theirs += chances[:, None] * (self.tags == tags[:, None])
        product = self.chances * theirs
        return Opinion(self.tags, product / product.sum(1, keepdims=True).clip(min=1e-30))

    def best(self, above: float = 0.0) -> np.ndarray:
        """Return each token's likeliest tag, or UNTAGGED if its chance is not above this."""
        tags = np.take_along_axis(self.tags, self.chances.argmax(1)[:, None], 1)[:, 0]
        return np.where(self.chances.max(1) > above, tags, UNTAGGED)


def opinion_of(model: Any, text: Batch) -> Opinion:
    """The text's own tags stand, and so do the rules of entity tags."""
    tags, chances = [], []
    for chunk, lattice in model.lattices(text):
        lattice = _pruned(model, lattice.restricted(chunk.tags)).obeying(model.allowed)
        slots, scores = choose(trellis.marginals(lattice).log().float(), KEPT, np.log(LEAST))
        chosen = np.take_along_axis(lattice.tags_of_columns(), slots, 1)
        tags.append(np.where(slots == EMPTY, EMPTY, chosen))
        chances.append(scores.exp().cpu().numpy())
    return Opinion(np.concatenate(tags), np.concatenate(chances))


def _pruned(model: Any, lattice: Lattice) -> Lattice:
    """A second-order HMM is several times faster with a stricter dictionary than tagging has."""
    if model.conditional or isinstance(lattice, Shortlist):
        return lattice
    scores, priors = lattice.emissions, np.log(model.word_counts.tag_counts + 1.0)
    cutoffs = np.full(len(scores), np.log(LEAST))
    return lattice._replace(emissions=without_hopeless(scores, priors, cutoffs))


def lawful(model: Any, tags: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Tags that are chosen one by one may break the rules of entities. Mend them."""
    known = tags != UNTAGGED
    return np.where(known, decoders.repair(tags * known, offsets, model.allowed), UNTAGGED)
