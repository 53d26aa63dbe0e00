"""The probability of an entity: the total of all the taggings that have its type and both its ends.

That is α before the entity, times the paths through it that keep it whole, times β after it, over
Z. The tags on either side are free, so long as they do not make it longer.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np
import torch

import trellis
from tagger.batch import word_arcs
from tagger.inference.lattice import Lattice
from tagger.inference.steps import start_states
from tagger.schemes import continues, entity_type, spans


def with_entities(
    probabilities: np.ndarray, lattice: Lattice, tags: np.ndarray, names: Sequence[str]
) -> np.ndarray:
    """Put each entity's probability in place of its words' own `probabilities`."""
    probabilities, columns, done = probabilities.copy(), lattice.tags_of_columns(), 0
    names = [*names, "O"]  # the boundary is last, and an empty slot of a shortlist is -1
    joins = np.array([[continues(s, t) for t in names] for s in names])
    types = np.unique([entity_type(name) or "" for name in names], return_inverse=True)[1]
    spelled = np.array(names, object)[tags]
    for piece in lattice.pieces():
        found = [
            (start + first, last - first)
            for start, end in pairwise(piece.offsets)
            for _, first, last in spans(spelled[done + start : done + end])
        ]
        if found:
            starts, lengths = np.array(found).T
            own = columns[done : done + len(piece.emissions)]
            totals = _totals(piece, own, joins, types, starts, lengths, types[tags[done + starts]])
            for start, length, total in zip(done + starts, lengths, totals):
                probabilities[start : start + length] = total
        done += len(piece.emissions)
    return probabilities


def _totals(
    lattice: Lattice,
    columns: np.ndarray,
    joins: np.ndarray,
    types: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    wanted: np.ndarray,
) -> np.ndarray:
    """`joins[s, t]` says whether t goes on with the entity of s. All entities step together."""
    # Tables with a row for each arc let EOS be one more word, whose only tag is the boundary.
    words, arcs = word_arcs(lattice.offsets), lattice.arc_offsets[-1]
    rows, width = lattice.tensor(words), lattice.num_tags + 1
    tags = np.full((arcs, width), len(joins) - 1)
    tags[words, :-1] = columns
    emissions = lattice.emissions.new_full((arcs, width), -inf)
    emissions[:, -1] = 0
    emissions[rows] = torch.nn.functional.pad(lattice.emissions, (0, 1), value=-inf)
    before = start_states(lattice)[:1].repeat_interleave(int(arcs), 0)
    before[rows + 1] = trellis.forward(lattice)
    after = torch.zeros_like(before)
    after[rows] = trellis.backward(lattice)

    totals, going = before.new_empty(len(starts)), np.arange(len(starts))
    alpha = before[lattice.tensor(words[starts])]
    for step in range(lengths.max() + 1):  # the last step leads out of the entity
        arc, ends = words[starts[going]] + step, lengths[going] == step
        inside = (step > 0) & ~ends
        fits = joins[tags[arc - 1, :, None], tags[arc, None]] == inside[:, None, None]
        if step == 0:
            fits &= (types[tags[arc]] == wanted[:, None])[:, None]
        at, over = lattice.tensor(arc), lattice.tensor(ends)
        moves = lattice.transitions[at] if lattice.positional else lattice.transitions
        scores = emissions[at, None].masked_fill(lattice.tensor(~fits), -inf)  # (entities, s, t)
        alpha = alpha[..., None] + moves + (scores[:, None] if lattice.order == 2 else scores)
        alpha = alpha.logsumexp(1)
        totals[lattice.tensor(going[ends])] = (alpha + after[at])[over].flatten(1).logsumexp(1)
        alpha, going = alpha[~over], going[~ends]
    log_z = lattice.per_token(trellis.log_partition(lattice))[lattice.tensor(starts)]
    return (totals - log_z).exp().nan_to_num(0).clamp(max=1).cpu().numpy()
