"""A recipe for each kind of model: all that the handout leaves open, or that improves on it."""

from typing import Any

from tagger.models.awesome_crf import AwesomeCRF
from tagger.models.awesome_hmm import AwesomeHMM
from tagger.models.pretrained import PretrainedCRF
from tagger.models.recipe import Recipe
from tagger.models.smoothed_hmm import SmoothedHMM
from tagger.settings import Architecture

RECIPES: dict[tuple[str, bool], type[Recipe]] = {  # by the kind, and whether it is awesome
    ("hmm", False): SmoothedHMM,
    ("hmm", True): AwesomeHMM,
    ("crf", False): Recipe,
    ("crf", True): AwesomeCRF,
}


def recipe_for(architecture: Architecture) -> type[Recipe]:
    kind = architecture.kind, bool(architecture.awesome)
    return PretrainedCRF if architecture.encoder else RECIPES[kind]


def design(kind: str, unigram: bool, order: int | None, awesome: bool, *rest: Any) -> Architecture:
    """Turn a constructor's arguments into an architecture. The recipe fills in each None."""
    rnn_dim, tag_dim, fine_tune, encoder, ablate = rest
    recipe = recipe_for(Architecture(kind, awesome=awesome, encoder=encoder))
    order = 0 if unigram else recipe.order if order is None else order
    sizes = recipe.rnn_dim if rnn_dim is None else rnn_dim, tag_dim
    return Architecture(
        kind, order, awesome, *sizes, fine_tune, encoder and str(encoder), (*ablate,)
    )
