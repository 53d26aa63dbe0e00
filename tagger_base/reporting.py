"""What reports need of a model: its tables, and each token's share of a probability."""

from typing import Any

import numpy as np
from torch import Tensor

from tagger_base.core import Core
import trellis
from logsumexp_safe import logsumexp
from tagger.errors import UsageError
from tagger.inference.lattice import Lattice
from tagger.scorers import memory
from tagger.scorers.printing import format_matrices

NO_TABLES = "a biRNN-CRF has no A or B to show, as its potentials depend on the context"


class Reporting(Core):
    A: Any
    B: Any

    def shares(self, lattice: Lattice, tags: np.ndarray, log_z: Tensor | None = None) -> Tensor:
        """Split `log_probs` by the chain rule: a term for each word, and for each EOS."""
        if not self.conditional and lattice.is_tagging(tags):
            return lattice.arc_scores(tags)
        if (wider := lattice.including(tags)) is not lattice:
            lattice, log_z = wider, None
        restricted = lattice.restricted(tags)
        if not self.conditional:  # the sum of α at j is the probability of all up to j
            return lattice.increments(*trellis.prefix_totals(restricted))
        # α under the given tags times β under none is Z · p(the tags up to j | words).
        through = trellis.forward(restricted) + trellis.backward(lattice)
        prefixes, totals = logsumexp(through.flatten(1), 1), trellis.log_partition(restricted)
        start = self.log_normalisers(lattice) if log_z is None else log_z
        return lattice.increments(prefixes, totals, start)

    def check_parameters_shown(self) -> None:
        if self.architecture.positional:
            raise UsageError(f"{NO_TABLES}; use --rnn_dim 0, or --trace")
        if self.architecture.shortlist:
            memory.check_whole_table(self.architecture, self.word_counts.num_tags)

    def format_parameters(self) -> str:
        self.updateAB()
        a, b = self.A, None if self.recipe.encoder else self.B
        what = "potentials" if self.conditional else "probabilities"
        return format_matrices(a, b, self.tagset, self.vocab, what)

    def printAB(self) -> None:
        print(NO_TABLES if self.architecture.positional else self.format_parameters())
