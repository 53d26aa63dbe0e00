"""What sentences that were added to a learned splitter change in its network's scores."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from tagger.batch import word_arcs
from tagger.inference.lattice import Lattice
from tagger.packing import Payload, pack_array, pack_tensor, unpack_array, unpack_tensor
from tagger.text.features import Described
from tagger.text.keyed import Keyed
from tagger.text.sentences import INSIDE, LABELS, PART, TOKEN

UNTAUGHT = 3.0  # how far behind TOKEN a label starts, where the network has never had to score it
# Between two letters of a new script, a word is as likely to go on as to end.
_UNDECIDED = torch.tensor([0 if label in (INSIDE, TOKEN) else -UNTAUGHT for label in LABELS])


@dataclass
class Corrections:
    scores: Keyed  # what a feature adds to each label
    bridges: np.ndarray  # the neighbours that only added sentences had inside a word
    scripts: list[str]  # that only added sentences had letter by letter
    transitions: Tensor  # added within those scripts, whose words have lengths of their own
    network_has_parts: bool  # did its own text have multiword tokens?
    # If their learning was interrupted, what they were before it. The prior stays centred there.
    settled: "Corrections | None" = None

    @classmethod
    def none(cls, network_has_parts: bool) -> "Corrections":
        no_keys = np.zeros(0, np.int64)
        return cls(
            scores=Keyed(no_keys, np.zeros((0, len(LABELS)), np.float32)),
            bridges=no_keys,
            scripts=[],
            transitions=torch.zeros(len(LABELS) + 1, len(LABELS) + 1),
            network_has_parts=network_has_parts,
        )

    def allowing(self, bridges: np.ndarray, scripts: list[str]) -> "Corrections":
        bridges = np.union1d(self.bridges, bridges)
        return replace(self, bridges=bridges, scripts=self.scripts + scripts)

    def applied(self, lattice: Lattice, text: Described, rows: np.ndarray) -> Lattice:
        """Correct the network's lattice for these rows of a text.

        Its scores are noise for a label that was ruled out all through its training, and between
        letters that it never saw apart. Those are replaced.
        """
        untaught = np.zeros(lattice.emissions.shape, bool)
        untaught[:, INSIDE] = np.isin(text.neighbours()[rows], self.bridges)
        untaught[:, PART] = not self.network_has_parts
        foreign = text.amid(self.scripts)[rows]
        behind = lattice.emissions[:, [TOKEN]] - UNTAUGHT
        emissions = torch.where(torch.from_numpy(untaught), behind, lattice.emissions)
        emissions = torch.where(torch.from_numpy(foreign)[:, None], _UNDECIDED, emissions)
        emissions += torch.from_numpy(self.scores.at(text.keys[rows]).sum(1))
        corrected = lattice._replace(emissions=emissions).without(lattice.emissions.isinf())
        return with_transitions(corrected, self.transitions, foreign)

    def packed(self) -> Payload:
        data: Payload = {
            "scores": self.scores.packed(),
            "bridges": pack_array(self.bridges),
            "scripts": self.scripts,
            "transitions": pack_tensor(self.transitions),
            "network_has_parts": self.network_has_parts,
        }
        if self.settled:
            data["settled"] = self.settled.packed()
        return data

    @classmethod
    def unpacked(cls, data: Payload) -> "Corrections":
        return cls(
            scores=Keyed.unpacked(data["scores"]),
            bridges=unpack_array(data["bridges"]),
            scripts=data["scripts"],
            transitions=unpack_tensor(data["transitions"]),
            network_has_parts=data["network_has_parts"],
            settled=cls.unpacked(data["settled"]) if "settled" in data else None,
        )


def with_transitions(lattice: Lattice, added: Tensor, where: np.ndarray) -> Lattice:
    """Add to the scores of the transitions into some of a lattice's units."""
    if not where.any():
        return lattice
    arcs = torch.zeros(len(where) + lattice.num_sentences, 1, 1)
    arcs[word_arcs(lattice.offsets)[where]] = 1
    return lattice._replace(transitions=lattice.transitions + arcs * added)
