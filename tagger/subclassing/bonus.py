"""Add a subclass's `emission_bonus` to a lattice. It is asked once for each distinct word."""

from math import inf
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from logsumexp_safe import logsumexp
from tagger.batch import UNTAGGED, Batch
from tagger.errors import TaggerError
from tagger.inference.lattice import Lattice
from tagger.inference.shortlist import Shortlist
from tagger.layers.matrices import ORDINARY, safe_log
from tagger.subclassing.attributes import parameters_by_name
from tagger.subclassing.calls import Call, Updatable


class HasBonus(Updatable, Protocol):
    def emission_bonus(self, words: list[str], counts: Tensor) -> Tensor: ...


def with_bonus(model: HasBonus, call: Call, lattice: Lattice, batch: Batch) -> Lattice:
    if call.bonus_normalisers is None:
        call.bonus_normalisers = _log_normalisers(model, call)
    words, row_of_token = np.unique(batch.words, return_inverse=True)
    spellings = batch.spell(words, model.scorer.word_counts.words)
    table = _checked_bonus(model, spellings, words, lattice.emissions.device)
    table = (table - call.bonus_normalisers).to(lattice.emissions)
    rows = lattice.tensor(row_of_token)
    if not isinstance(lattice, Shortlist):
        return lattice._replace(emissions=lattice.emissions + table.index_select(0, rows))
    # An empty slot takes the last tag's bonus, and stays at -inf.
    of_candidates = table[rows[:, None], lattice.tensor(lattice.candidates)]
    adjusted = lattice.but(
        emissions=lattice.emissions + of_candidates,
        rows=lambda tokens: lattice.rows(tokens) + table[rows[lattice.tensor(tokens)]],
    )
    return _with_a_candidate_each(adjusted)


def _with_a_candidate_each(lattice: Shortlist) -> Shortlist:
    """Where the bonus rules out all of a token's candidates, bring in its best tag that is left."""
    stuck = np.flatnonzero((lattice.emissions == -inf).all(1).cpu().numpy())
    if not len(stuck):
        return lattice
    tags = np.full(len(lattice.emissions), UNTAGGED)
    tags[stuck] = lattice.rows(stuck).argmax(1).cpu().numpy()
    return lattice.including(tags)


def _log_normalisers(model: HasBonus, call: Call) -> Tensor | float:
    """Return log Σ_w p(w | t) · exp(bonus) for each tag t, as in equation 18. OOV has no bonus.

    Without this, an HMM could raise its likelihood for ever by raising every bonus. One that
    depends on no parameter cannot be raised, and gets 0, as does a CRF's.
    """
    built = model.scorer.architecture
    if built.kind == "crf" or built.shortlist or not parameters_by_name(model):
        return 0.0
    counts, b = model.scorer.word_counts, call.matrices.read("B")
    numbers = np.arange(len(counts.words))
    words = numbers[numbers != counts.oov]
    table = b.new_zeros(len(numbers), counts.num_tags)
    spellings = [counts.words[word] for word in words.tolist()]
    with torch.inference_mode(False), torch.enable_grad():
        of_words = _checked_bonus(model, spellings, words, b.device)
    if not of_words.requires_grad:
        return 0.0
    table[torch.from_numpy(words)] = of_words
    return logsumexp(safe_log(b[ORDINARY, ORDINARY].T) + table, 0).nan_to_num(neginf=0)


def _checked_bonus(
    model: HasBonus, spellings: list[str], words: np.ndarray, device: torch.device
) -> Tensor:
    """Return the bonus for each of some words and each tag, once it is seen to make sense."""
    counts = model.scorer.word_counts
    given = torch.from_numpy(counts.as_given.pairs.rows(words)).to(device, torch.float32)
    answer = model.emission_bonus(spellings, given)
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
    scores = "it must return scores, where 0 changes nothing and -inf rules a tag out"
    if table.dtype == torch.bool:
        raise TaggerError(f"emission_bonus returned booleans; {scores}")
    if word := _first_where(~(table < inf).all(1), spellings):
        raise TaggerError(f"emission_bonus returned NaN or +inf for the word {word}; {scores}")
    if word := _first_where((table == -inf).all(1), spellings):
        remedy = "leave it at least one, even if it was never tagged in training"
        raise TaggerError(f"emission_bonus rules out every tag for the word {word}; {remedy}")
    return table.double()


def _first_where(is_wrong: Tensor, spellings: list[str]) -> str | None:
    return repr(spellings[int(is_wrong.nonzero()[0])]) if is_wrong.any() else None
