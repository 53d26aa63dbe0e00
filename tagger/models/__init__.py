"""A recipe for each kind of model: all that the handout leaves open, or that improves on it."""

from typing import Any

from tagger.models.awesome_crf import AwesomeCRF
from tagger.models.awesome_hmm import AwesomeHMM
from tagger.models.pretrained import PretrainedCRF
from tagger.models.recipe import Recipe
from tagger.models.smoothed_hmm import SmoothedHMM
from tagger.settings import Architecture

PLAIN: dict[str, type[Recipe]] = {"hmm": SmoothedHMM, "crf": Recipe}
AWESOME: dict[str, type[Recipe]] = {"hmm": AwesomeHMM, "crf": AwesomeCRF}


def recipe_for(architecture: Architecture) -> type[Recipe]:
    recipes = AWESOME if architecture.awesome else PLAIN
    return PretrainedCRF if architecture.encoder else recipes[architecture.kind]


def design(kind: str, unigram: bool, order: int | None, awesome: bool, *rest: Any) -> Architecture:
    """Turn a constructor's arguments into an architecture. The recipe fills in each None."""
    rnn_dim, tag_dim, fine_tune, encoder, ablate = rest
    recipe = recipe_for(Architecture(kind, awesome=awesome, encoder=encoder))
    order = 0 if unigram else recipe.order if order is None else order
    sizes = recipe.rnn_dim if rnn_dim is None else rnn_dim, tag_dim
    encoder = encoder and str(encoder)
    return Architecture(kind, order, awesome, *sizes, fine_tune, encoder, (*ablate,))
