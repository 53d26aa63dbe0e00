"""Ways to choose a tagging from a lattice (sections B.4 and E), and the rules that all obey.

To add a decoder, write a function like `_sample`, list it in SEARCHES, and add its name to
DECODERS in tagger/settings.py. `decode` then sees to entity rules, shortlists and sentences of
probability 0.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

import trellis
from tagger import arguments
from tagger.batch import select_spans, sentence_of, tag_ngrams
from tagger.errors import log
from tagger.inference.lattice import Lattice, Taggings, first_best
from tagger.inference.search import beam_search
from tagger.inference.shortlist import Shortlist
from tagger.settings import Decoder, check_width

Allowed = np.ndarray | None  # at [s, t], whether tag t may follow tag s


def _viterbi(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> Taggings:
    return trellis.viterbi(lattice)


def _posterior(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> Taggings:
    return _scored(lattice, _most_agreeing(trellis.marginals(lattice), lattice.offsets, allowed))


def _sample(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> Taggings:
    return _scored(lattice, trellis.sample(lattice))


def _local(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> Taggings:
    return _scored(lattice, first_best(lattice.emissions))


def _beam(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> Taggings:
    return _scored(lattice, _best_in_beam(lattice, decoder.beam))


def _greedy(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> Taggings:
    return _scored(lattice, _best_in_beam(lattice, width=1))


def _greedy_from_right(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> Taggings:
    return _scored(lattice, _best_in_beam(lattice.mirrored(), width=1).flip(0))


# By the name that --decoder takes. "baseline" needs no lattice, and is in `Model.decode`.
SEARCHES: dict[str, Callable[[Lattice, Decoder, Allowed], Taggings]] = {
    "viterbi": _viterbi,
    "posterior": _posterior,
    "sample": _sample,
    "local": _local,
    "beam": _beam,
    "greedy": _greedy,
    "greedy-rtl": _greedy_from_right,
}


def _scored(lattice: Lattice, tags: Tensor) -> Taggings:
    return Taggings(tags, lattice.path_scores(tags.cpu().numpy()))


def _best_in_beam(lattice: Lattice, width: int) -> Tensor:
    best = []
    for piece in lattice.pieces(cells_per_token=width * lattice.num_tags):
        tags, _ = beam_search(piece, width)
        best.append(tags[:, 0])
    return torch.cat(best)


@torch.inference_mode()
def decode(lattice: Lattice, decoder: Decoder, allowed: Allowed = None) -> np.ndarray:
    """Return one tag for each token. It breaks no entity rule, and gives up on no sentence."""
    _check_lattice(lattice)
    arguments.check_decoder(decoder)
    decoder.check(lattice.order)
    found = _search(lattice, decoder, allowed)
    tags = found.tags.cpu().numpy()
    (stuck,) = (found.scores.cpu().numpy() == -inf).nonzero()
    if len(stuck):
        part = lattice.select(stuck)
        if (trellis.viterbi(part).scores == -inf).any():
            log.warning(
                "some sentences have probability 0 under this model, and are tagged with as few "
                "impossible steps as can be; train with a --lambda above 0 to avoid this"
            )
        if isinstance(part, Shortlist):  # its candidates may all break the rules, which come later
            again = _search_slots(part, decoder, soften=True)
        else:
            again = _search(part.softened(), decoder, allowed)
        tokens, _ = select_spans(lattice.offsets, stuck)
        tags[tokens] = again.tags.cpu().numpy()
    return repair(tags, lattice.offsets, allowed)


def _check_lattice(lattice: object) -> None:
    if not isinstance(lattice, Lattice):
        remedy = "make one with model.lattice(model.integerize(sentences))"
        raise TypeError(f"expected a Lattice, not {arguments.described(lattice)}; {remedy}")


def _search(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> Taggings:
    if decoder.name not in SEARCHES:
        raise ValueError(f"the decoder {decoder.name} has no function in SEARCHES")
    lattice = lattice.obeying(allowed)
    if isinstance(lattice, Shortlist) and decoder.name != "viterbi":  # which takes one as it is
        return _search_slots(lattice, decoder)
    return SEARCHES[decoder.name](lattice, decoder, allowed)


def _search_slots(lattice: Shortlist, decoder: Decoder, soften: bool = False) -> Taggings:
    """Search a shortlist as ordinary lattices, whose "tags" are each token's candidates."""
    pieces = (piece.softened() if soften else piece for piece in lattice.pieces())
    slots, scores = zip(*(_search(piece, decoder, None) for piece in pieces))
    return Taggings(lattice.in_tags(torch.cat(slots)), torch.cat(scores))


class BestTaggings(NamedTuple):
    tags: np.ndarray  # (tokens, count), the best first
    scores: np.ndarray  # (sentences, count), and -inf where a sentence has no more taggings


def best_taggings(lattice: Lattice, count: int, allowed: Allowed = None) -> BestTaggings:
    """Return exactly the `count` best taggings of each sentence.

    A beam that knows the best way to finish from each state never drops one of them.
    """
    _check_lattice(lattice)
    check_width(count, "the number of taggings")
    pieces = lattice.obeying(allowed).pieces(cells_per_token=count * lattice.num_tags)
    found = [beam_search(p, count, trellis.sweep_backward(p, torch.amax)) for p in pieces]
    tags, scores = map(torch.cat, zip(*found))
    return BestTaggings(lattice.in_tags(tags).cpu().numpy(), scores.cpu().numpy())


def repair(tags: np.ndarray, offsets: np.ndarray, allowed: Allowed) -> np.ndarray:
    """Change as few tags as it takes to obey `allowed`."""
    if allowed is None:
        return tags
    k = len(allowed) - 1
    before, after = tag_ngrams(tags, offsets, k, 1)
    sentences = sentence_of(offsets + np.arange(len(offsets)))
    broken = np.unique(sentences[~allowed[before, after]])
    if not len(broken):
        return tags
    tokens, offsets = select_spans(offsets, broken)
    tags = tags.copy()
    votes = torch.from_numpy(tags[tokens, None] == np.arange(k)).double()
    tags[tokens] = _most_agreeing(votes, offsets, allowed).numpy()
    return tags


def _most_agreeing(votes: Tensor, offsets: np.ndarray, allowed: Allowed) -> Tensor:
    """Return the allowed tagging with the most votes, given votes of shape (tokens, tags)."""
    if allowed is None:
        return first_best(votes)
    free = Lattice(votes, votes.new_zeros(1, *allowed.shape), offsets)
    return trellis.viterbi(free.obeying(allowed)).tags
