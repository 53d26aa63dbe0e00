"""Algorithms 1 to 4 of the handout: batched, in the log domain, in plain PyTorch.

A model turns sentences into a `Lattice` of scores; these functions turn scores into answers. They
know nothing of words. A tag that is ruled out at a position simply scores -inf there.

A *state* is what the future needs to know of the past: the last tag, or at second order the last
two. So a table such as α has shape (tokens, k + 1), or (tokens, k + 1, k + 1), and the same lines
serve both orders. Entry k is the boundary, BOS or EOS.

The code here is the definition. For a large job, `@accelerated` runs a faster stand-in that was
tested against this very text. Once you edit this file, or with `--backend plain`, the code here
always runs. docs/backends.md has the details. `@piecewise` only saves memory, by handing a
function a few sentences at a time.
"""

from collections.abc import Callable
from math import inf

import numpy as np
import torch
from torch import Tensor

from logsumexp_safe import logsumexp
from tagger.inference.backends import accelerated
from tagger.inference.lattice import Counts, Lattice, Taggings, first_best
from tagger.inference.pieces import piecewise
from tagger.inference.steps import Steps, start_states, stop_scores

# How to add up paths along an axis: logsumexp gives their total, and amax the best of them.
Plus = Callable[[Tensor, int], Tensor]


def sweep_forward(lattice: Lattice, plus: Plus) -> Tensor:
    """The loop of Algorithm 1: add up the paths from BOS to each state (equation 12).

    Each turn takes position j of all the sentences at once. `log_partition` adds the step to EOS.
    """
    steps = Steps.of(lattice)
    alpha = start_states(lattice)  # (sentences, s)
    table = []
    for emission, transition in zip(steps.emissions(lattice), steps.transitions(lattice)):
        if len(emission) < len(alpha):  # shorter sentences have ended
            alpha = alpha[: len(emission)]
        # α_j(t) = Σ_s α_{j-1}(s) · p(t | s) · p(w_j | t). In logs, each product is a sum.
        paths = alpha.unsqueeze(-1) + transition  # (sentences, s, t)
        alpha = plus(paths, 1) + emission  # (sentences, t)
        table.append(alpha)
    return steps.join(table)  # back in the order of the tokens


def sweep_backward(lattice: Lattice, plus: Plus) -> Tensor:
    """Add up the paths from each state to EOS (Algorithm 4, line 12)."""
    steps = Steps.of(lattice)
    stop = stop_scores(lattice)[steps.longest_first]
    emissions, transitions = steps.emissions(lattice), steps.transitions(lattice)
    table = [stop[: steps.sizes[-1]]]
    for j in range(len(steps.sizes) - 1, 0, -1):
        beta = plus(transitions[j] + (emissions[j] + table[-1])[:, None], -1)
        table.append(torch.cat([beta, stop[len(beta) : steps.sizes[j - 1]]]))
    return steps.join(table[::-1])


def _final_scores(lattice: Lattice, alpha: Tensor) -> Tensor:
    """Extend each sentence's paths to EOS. The shape is (sentences, states)."""
    at_last_word = alpha[lattice.tensor(lattice.offsets[1:] - 1)]
    return (at_last_word + stop_scores(lattice)).flatten(1)


@accelerated("forward")
@piecewise
def forward(lattice: Lattice) -> Tensor:
    """Return log α: the total score of the prefixes that end in each state."""
    return sweep_forward(lattice, logsumexp)


@accelerated("backward")
@piecewise
def backward(lattice: Lattice) -> Tensor:
    """Return log β: the total score of the suffixes that follow each state (Algorithm 4).

    Only the entries of states whose tags are allowed at their position have a meaning.
    """
    return sweep_backward(lattice, logsumexp)


@accelerated("log_partition")
@piecewise
def log_partition(lattice: Lattice) -> Tensor:
    """Return log Z for each sentence: the total score of all its taggings (Algorithm 1).

    For an HMM that is log p(words) (equation 4), and for a CRF the normaliser (equation 36).
    It is differentiable. A sentence with no possible tagging gives -inf, and gradient 0.
    """
    return logsumexp(_final_scores(lattice, sweep_forward(lattice, logsumexp)), 1)


def observed_scores(lattice: Lattice, tags: np.ndarray) -> Tensor:
    """Return the same total over only the taggings that agree with the tags that are given."""
    if lattice.is_tagging(tags):  # then there is just one
        return lattice.path_scores(tags)
    return log_partition(lattice.restricted(tags))


@accelerated("tagging_loss")
def tagging_loss(lattice: Lattice, tags: np.ndarray) -> Tensor:
    """Return -log p(tags | words) for each sentence, given a tag for every token (equation 34).

    Its gradient is the expected counts less the observed counts.
    """
    return log_partition(lattice) - lattice.path_scores(tags)


@accelerated("prefix_totals")
@piecewise
def prefix_totals(lattice: Lattice) -> tuple[Tensor, Tensor]:
    """Return the log of the sum of α at each token, and log Z for each sentence."""
    alpha = forward(lattice)
    return logsumexp(alpha.flatten(1), 1), logsumexp(_final_scores(lattice, alpha), 1)


@accelerated("marginals")
@piecewise
def marginals(lattice: Lattice) -> Tensor:
    """Return p(tag at j = t | words) = α β / Z, shape (tokens, tags) (Algorithm 4, line 7).

    A sentence with no possible tagging gets zeros.
    """
    through = forward(lattice) + backward(lattice)
    if lattice.order == 2:
        through = logsumexp(through, 1)
    return through[:, :-1].softmax(1).nan_to_num(0)


@accelerated("expected_counts")
def expected_counts(lattice: Lattice) -> Counts:
    """Return how often each emission and transition is used, on average over the taggings.

    These are the gradient of log Z with respect to the scores (equation 27), so back-propagation
    does the work of Algorithm 4.
    """
    emissions = lattice.emissions.detach().requires_grad_()
    transitions = lattice.transitions.detach().requires_grad_()
    totals = []
    with torch.enable_grad():
        for piece in Lattice(emissions, transitions, lattice.offsets).pieces():
            totals.append(log_partition(piece))
            totals[-1].sum().backward()
    assert emissions.grad is not None and transitions.grad is not None
    return Counts(torch.cat(totals).detach(), emissions.grad, transitions.grad)


@accelerated("viterbi")
@piecewise
def viterbi(lattice: Lattice) -> Taggings:
    """Return each sentence's best tagging and its score (Algorithm 2).

    Among tied taggings, the lowest tag number wins, starting from the last word.
    """
    best = sweep_forward(lattice, torch.amax)
    tags = _trace_back(lattice, best, first_best)
    return Taggings(tags, _final_scores(lattice, best).amax(1))


@piecewise
def sample(lattice: Lattice) -> Tensor:
    """Draw one tagging of each sentence from p(tags | words) (Algorithm 3)."""

    def draw(scores: Tensor) -> Tensor:
        # With Gumbel noise added, each entry is the largest with probability softmax(scores).
        uniform = torch.rand_like(scores)
        return (scores - (-uniform.log()).log()).argmax(-1)

    return _trace_back(lattice, forward(lattice), draw)


def _trace_back(lattice: Lattice, alpha: Tensor, choose: Callable[[Tensor], Tensor]) -> Tensor:
    """Follow backpointers from EOS, working out only those that lie on the chosen path.

    States are numbered as they lie in a flattened table: the state (r, s) is r * width + s.
    """
    steps = Steps.of(lattice)
    width = lattice.num_tags + 1
    final = _final_scores(lattice, alpha)
    states = torch.arange(final.shape[1], device=final.device)
    by_last_tag = states.view(-1, width).T.flatten()
    state = by_last_tag[choose(final[:, by_last_tag])][steps.longest_first]
    forgotten = states[:: len(states) // width]  # each value of the tag that a step leaves behind
    alphas, transitions = steps.split(alpha.flatten(1)), steps.transitions(lattice)
    path = []
    for j in range(len(steps.sizes) - 1, -1, -1):
        size = steps.sizes[j]
        tag = state[:size] % width
        path.append(tag)
        if j > 0:
            before = state[:size, None] // width + forgotten  # (size, width)
            cells = before * width + tag[:, None]
            arcs = transitions[j].flatten(1).expand(size, -1).gather(1, cells)
            choice = choose(alphas[j - 1][:size].gather(1, before) + arcs)
            state[:size] = before.gather(1, choice[:, None])[:, 0]
    impossible = lattice.per_token(final.amax(1) == -inf)
    return steps.join(path[::-1]).masked_fill(impossible, 0)
