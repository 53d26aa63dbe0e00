"""Add a subclass's `emission_bonus` to a lattice. It is asked once for each distinct word."""

from collections.abc import Callable
from math import inf

import numpy as np
import torch
from torch import Tensor

from logsumexp_safe import logsumexp
from tagger.batch import Batch
from tagger.errors import TaggerError
from tagger.features.word_counts import WordCounts
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import Shortlist
from tagger.layers.matrices import ORDINARY, safe_log

Hook = Callable[[list[str], Tensor], Tensor]


def with_bonus(
    hook: Hook, lattice: Lattice, batch: Batch, counts: WordCounts, normalisers: Tensor | float
) -> Lattice:
    """`normalisers` is what to take away from each tag's bonus."""
    words, row_of_token = np.unique(batch.words, return_inverse=True)
    table = _asked(hook, batch.spell(words, counts.words), words, counts, lattice.emissions.device)
    table, rows = (table - normalisers).to(lattice.emissions), lattice.tensor(row_of_token)
    if not isinstance(lattice, Shortlist):
        return lattice._replace(emissions=lattice.emissions + table.index_select(0, rows))
    # An empty slot takes the last tag's bonus, and stays at -inf.
    of_candidates = table[rows[:, None], lattice.tensor(lattice.candidates)]
    return lattice.but(
        emissions=lattice.emissions + of_candidates,
        rows=lambda tokens: lattice.rows(tokens) + table[rows[lattice.tensor(tokens)]],
    )


def log_normalisers(hook: Hook, b: Tensor, counts: WordCounts) -> Tensor:
    """Return log Σ_w p(w | t) · exp(bonus) for each tag t, as in equation 18. OOV has no bonus.

    Without this, an HMM could raise its likelihood for ever by raising every bonus.
    """
    numbers = np.arange(len(counts.words))
    words = numbers[numbers != counts.oov]
    table = b.new_zeros(len(numbers), counts.num_tags)
    spellings = [counts.words[word] for word in words.tolist()]
    table[torch.from_numpy(words)] = _asked(hook, spellings, words, counts, b.device)
    return logsumexp(safe_log(b[ORDINARY, ORDINARY].T) + table, 0).nan_to_num(neginf=0)


def _asked(
    hook: Hook, spellings: list[str], words: np.ndarray, counts: WordCounts, device: torch.device
) -> Tensor:
    """Return the bonus for each of some words and each tag, once it is seen to make sense."""
    given = torch.from_numpy(counts.as_given.pairs.rows(words)).to(device, torch.float32)
    answer = hook(spellings, given)
    try:
        table = torch.as_tensor(answer, device=device)
    except (TypeError, ValueError, RuntimeError):
        raise TaggerError(f"emission_bonus must return a tensor, not {answer!r:.60}") from None
    if table.shape != given.shape:
        raise TaggerError(
            f"emission_bonus returned the shape {(*table.shape,)} for {len(words)} words and "
            f"{counts.num_tags} tags; it needs a row for each word, and a column for each of "
            "self.tags, which grow if further training brings new ones"
        )
    if table.dtype == torch.bool or not (table < inf).all():
        raise TaggerError(
            "emission_bonus returned NaN, +inf or booleans; it must return scores, where 0 "
            "changes nothing and -inf rules a tag out"
        )
    return table.double()
