"""The loop of expectation-maximisation (section B.5), for every kind of HMM."""

from collections.abc import Callable
from typing import TypeVar

Counts = TypeVar("Counts")


def run_em(
    e_step: Callable[[], tuple[Counts, float]],
    m_step: Callable[[Counts], None],
    most_steps: int,
    go_on: Callable[[int, float], bool],
) -> float:
    """Take turns at counting and maximising. Return the final parameters' log-likelihood.

    `e_step` returns the expected counts and the log-likelihood. `go_on` is given the number of
    M steps so far and that log-likelihood, and says whether to take another.
    """
    done = 0
    while True:
        counts, log_likelihood = e_step()
        if not go_on(done, log_likelihood) or done >= most_steps:
            return log_likelihood
        m_step(counts)
        done += 1
