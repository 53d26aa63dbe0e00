"""Which A and B a model hands out. Inside an override, they are the call's `LiveMatrices`.

Anywhere else they are the scorer's, where an edit goes into the parameters, unless an override of
`updateAB` makes others.
"""

from contextlib import suppress

import torch
from torch import Tensor

from tagger.layers.matrices import Name
from tagger.scorers.printing import labelled
from tagger.subclassing.calls import Updatable, current, running
from tagger.subclassing.live_matrices import refuse_lost_edits


def matrix(model: Updatable, name: Name) -> Tensor:
    if call := current(model):
        return call.matrices.get(name)
    if model.overrides("updateAB"):
        # A constructor may look at A or B before it has made all that its `updateAB` needs.
        with torch.no_grad(), suppress(AttributeError), running(model, "updateAB") as call:
            model.updateAB()
            if call.matrices.is_changed(name):
                return labelled(call.matrices.to_keep(name), name, model.scorer.config)
    return labelled(model.scorer.matrix(name), name, model.scorer.config)


def set_matrix(model: Updatable, name: Name, values: object) -> None:
    if call := current(model):
        call.matrices.set(name, values)
    else:
        refuse_lost_edits(model.scorer)
        model.scorer.set_matrix(name, values)


def reset_matrices(model: Updatable) -> None:
    if call := current(model):
        call.matrices.reset()
