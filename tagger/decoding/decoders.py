"""Ways to choose a tagging from a lattice (sections B.4 and E), and the rules that all obey.

No decoder breaks the rules of entity tags, and none gives up on a sentence of probability 0.
"""

from math import inf

import numpy as np
import torch
from torch import Tensor

import trellis
from tagger.batch import select_spans, sentence_of, tag_ngrams
from tagger.errors import log
from tagger.inference.lattice import Lattice, first_best
from tagger.inference.search import beam_search
from tagger.inference.shortlist import Shortlist
from tagger.settings import Decoder

Allowed = np.ndarray | None  # at [s, t], whether tag t may follow tag s


@torch.inference_mode()
def decode(lattice: Lattice, decoder: Decoder, allowed: Allowed = None) -> np.ndarray:
    """Return one tag for each token."""
    decoder.check(lattice.order)
    tags, scores = _search(lattice, decoder, allowed)
    stuck = np.flatnonzero((scores == -inf).cpu().numpy())
    if len(stuck):
        part = lattice.select(stuck)
        if (trellis.viterbi(part).scores == -inf).any():
            log.warning(
                "some sentences have probability 0 under this model, and are tagged with as few "
                "impossible steps as can be; train with a --lambda above 0 to avoid this"
            )
        tokens, _ = select_spans(lattice.offsets, stuck)
        if isinstance(part, Shortlist):  # its candidates may all break the rules, which come later
            tags[tokens], _ = _search_slots(part, decoder, soften=True)
        else:
            tags[tokens], _ = _search(part.softened(), decoder, allowed)
    return repair(tags, lattice.offsets, allowed)


def _search(lattice: Lattice, decoder: Decoder, allowed: Allowed) -> tuple[np.ndarray, Tensor]:
    """Return the decoder's tags, and the score of each sentence's tagging."""
    lattice = lattice.obeying(allowed)
    if isinstance(lattice, Shortlist) and decoder.name != "viterbi":
        return _search_slots(lattice, decoder)
    match decoder.name:
        case "viterbi":
            tags, scores = trellis.viterbi(lattice)
            return tags.cpu().numpy(), scores
        case "posterior":
            tags = _most_agreeing(trellis.marginals(lattice), lattice.offsets, allowed)
        case "sample":
            tags = trellis.sample(lattice)
        case "local":
            tags = first_best(lattice.emissions)
        case "greedy-rtl":
            tags = _beam(lattice.mirrored(), 1).flip(0)
        case _:
            tags = _beam(lattice, decoder.beam if decoder.name == "beam" else 1)
    return tags.cpu().numpy(), lattice.path_scores(tags.cpu().numpy())


def _search_slots(
    lattice: Shortlist, decoder: Decoder, soften: bool = False
) -> tuple[np.ndarray, Tensor]:
    pieces = (piece.softened() if soften else piece for piece in lattice.pieces())
    slots, scores = zip(*(_search(piece, decoder, None) for piece in pieces))
    return lattice.in_tags(lattice.tensor(np.concatenate(slots))).cpu().numpy(), torch.cat(scores)


def _beam(lattice: Lattice, width: int) -> Tensor:
    pieces = lattice.pieces(cells_per_token=width * lattice.num_tags)
    return torch.cat([beam_search(piece, width)[0][:, 0] for piece in pieces])


def best_taggings(lattice: Lattice, count: int, allowed: Allowed = None) -> tuple[np.ndarray, ...]:
    """Return exactly the `count` best taggings, (tokens, count), and their scores.

    A beam that knows the best way to finish from each state never drops one of them. A sentence
    with fewer possible taggings has scores of -inf for the rest.
    """
    pieces = lattice.obeying(allowed).pieces(cells_per_token=count * lattice.num_tags)
    found = [beam_search(p, count, trellis.sweep_backward(p, torch.amax)) for p in pieces]
    return tuple(lattice.in_tags(torch.cat(parts)).cpu().numpy() for parts in zip(*found))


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
    (tokens, offsets), tags = select_spans(offsets, broken), tags.copy()
    votes = torch.from_numpy(tags[tokens, None] == np.arange(k)).double()
    tags[tokens] = _most_agreeing(votes, offsets, allowed).numpy()
    return tags


def _most_agreeing(votes: Tensor, offsets: np.ndarray, allowed: Allowed) -> Tensor:
    """Return the allowed tagging with the most votes, given votes of shape (tokens, tags)."""
    if allowed is None:
        return first_best(votes)
    free = Lattice(votes, votes.new_zeros(1, *allowed.shape), offsets)
    return trellis.viterbi(free.obeying(allowed)).tags
