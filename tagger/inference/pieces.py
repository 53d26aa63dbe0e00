"""Bound memory by working on a few sentences at a time."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import TypeVar, cast

import torch
from torch import Tensor

from tagger.inference.lattice import Counts, Lattice, Taggings

Answer = Tensor | tuple[Tensor, ...]  # each tensor has a row for each token, sentence or arc
Function = TypeVar("Function", bound=Callable[..., Answer])


def piecewise(function: Function) -> Function:
    """Run `function` on each of a lattice's pieces, and join the answers."""

    @wraps(function)
    def joined(lattice: Lattice, *args: object, **kwargs: object) -> Answer:
        answers = [function(piece, *args, **kwargs) for piece in lattice.pieces()]
        return lattice.in_tags(join(answers))

    return cast(Function, joined)


def join(answers: Sequence[Answer]) -> Answer:
    """Put the answers for some runs of sentences end to end."""
    first = answers[0]
    if len(answers) == 1:
        return first
    if isinstance(first, Tensor):
        return torch.cat(cast(list[Tensor], answers))
    fields = [torch.cat(parts) for parts in zip(*answers)]
    if isinstance(first, Taggings | Counts):
        return type(first)(*fields)
    return tuple(fields)
