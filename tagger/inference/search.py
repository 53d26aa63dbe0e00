"""Beam search, of which greedy and n-best search are special cases."""

from math import inf

import torch
from torch import Tensor

from tagger.inference.lattice import TIE_ABSOLUTE, Lattice
from tagger.inference.steps import Steps, stop_scores


def beam_search(lattice: Lattice, width: int, outlook: Tensor | None = None) -> tuple[Tensor, ...]:
    """Keep the `width` best prefixes at each position. Prefixes that end alike are not merged.

    Prefixes are ranked by their score plus `outlook`, a table with a guess at the rest of the
    path from each state. By default that is the move to EOS at the last word, and 0 before it.
    If it is the true best suffix, the result is exactly the `width` best taggings.

    Return tags (tokens, width) and scores (sentences, width), best first. Where fewer taggings
    were found, the remaining scores are -inf.
    """
    steps, k = Steps.of(lattice), lattice.num_tags
    stop = stop_scores(lattice).flatten(1)
    num_states = stop.shape[1]
    if outlook is None:
        outlook = stop.new_zeros(len(lattice.emissions), num_states)
        outlook[lattice.tensor(lattice.offsets[1:] - 1)] = stop
    scores = stop.new_zeros(lattice.num_sentences, 1)
    states = torch.full(scores.shape, num_states - 1, device=stop.device)  # BOS
    finals, choices = stop.new_full((len(stop), width), -inf), []
    tags = torch.arange(k, device=stop.device)
    emissions, outlooks = steps.split(lattice.emissions), steps.split(outlook.flatten(1))
    for emission, transition, ahead in zip(emissions, steps.transitions(lattice), outlooks):
        size = len(emission)
        cells = (states[:size, :, None] * (k + 1) + tags).flatten(1)  # (size, items * k)
        extended = (scores[:size, :, None] + emission[:, None]).flatten(1)
        extended = extended + transition.flatten(1).expand(size, -1).gather(1, cells)
        promise = extended + ahead.gather(1, cells % num_states)
        choices.append(_top(promise, width))
        scores, states = extended.gather(1, choices[-1]), cells.gather(1, choices[-1]) % num_states
        # Each sentence's row is last written at its last word, where its promise is its score.
        finals[:size, : scores.shape[1]] = promise.gather(1, choices[-1])
    return _read_back(steps, choices, k, width), finals[steps.rank]


def _top(scores: Tensor, count: int) -> Tensor:
    """Return the places of each row's best scores. Ties go to the earlier place."""
    below_best = (scores - scores.amax(1, keepdim=True)).nan_to_num(-inf, neginf=-inf)
    rounded = (below_best / TIE_ABSOLUTE).round()
    return rounded.argsort(dim=1, descending=True, stable=True)[:, :count].clone()


def _read_back(steps: Steps, choices: list[Tensor], k: int, width: int) -> Tensor:
    """Follow the backpointers. The choice c stands for tag c % k after item c // k."""
    items = torch.arange(width, device=choices[0].device).repeat(len(choices[0]), 1)
    path = []
    for choice in reversed(choices):
        chosen = choice.gather(1, items[: len(choice)].clamp(max=choice.shape[1] - 1))
        items[: len(choice)] = chosen // k
        path.append(chosen % k)
    return steps.join(path[::-1])
