"""EM for the weights of a mixture whose components are fixed."""

from typing import NamedTuple

import numpy as np


class Mixture(NamedTuple):
    weights: np.ndarray  # (components,)
    log_likelihoods: list[float]  # at the start, and after each iteration


def fit_mixture(
    probabilities: np.ndarray,
    counts: np.ndarray | None = None,
    start: np.ndarray | None = None,
    iterations: int = 200,
    tolerance: float = 1e-8,
) -> Mixture:
    """Find the weights λ that maximise Σᵢ counts[i] log Σⱼ λⱼ probabilities[i, j].

    Events that no component with weight can explain say nothing of λ, and are left out. A weight
    that starts at 0 is never given any credit, so it stays 0.
    """
    weights = np.ones(probabilities.shape[1]) if start is None else np.asarray(start, float)
    if (weights < 0).any() or not weights.sum() > 0:
        raise ValueError("starting weights must be at least 0, and not all 0")
    weights = weights / weights.sum()
    counts = np.ones(len(probabilities)) if counts is None else counts
    explained = (probabilities @ weights > 0) & (counts > 0)
    probabilities = probabilities[explained]
    counts = counts[explained]
    mixed = probabilities @ weights
    history = [float(counts @ np.log(mixed))]
    if len(counts) == 0:
        return Mixture(weights, history)
    for _ in range(iterations):
        credit = weights * ((counts / mixed) @ probabilities)  # E: who produced the events?
        weights = credit / credit.sum()  # M
        mixed = probabilities @ weights
        history.append(float(counts @ np.log(mixed)))
        if history[-1] - history[-2] <= tolerance * abs(history[-1]):
            break
    return Mixture(weights, history)
