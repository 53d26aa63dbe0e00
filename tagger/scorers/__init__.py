"""A recipe for each kind of model: all that the handout leaves open, or that improves on it."""

from typing import Any

from tagger.errors import UsageError
from tagger.scorers.awesome_crf import AwesomeCRF
from tagger.scorers.awesome_hmm import AwesomeHMM
from tagger.scorers.many_tags.crf import ManyTagCRF, ManyTagPretrainedCRF
from tagger.scorers.many_tags.hmm import ManyTagHMM
from tagger.scorers.pretrained import PretrainedCRF
from tagger.scorers.recipe import Recipe
from tagger.scorers.smoothed_hmm import SmoothedHMM
from tagger.settings import MANY_TAGS, Architecture

PLAIN: dict[str, type[Recipe]] = {"hmm": SmoothedHMM, "crf": Recipe}
AWESOME: dict[str, type[Recipe]] = {"hmm": AwesomeHMM, "crf": AwesomeCRF, "encoder": PretrainedCRF}
SHORTLISTED: dict[str, type[Recipe]] = {
    "hmm": ManyTagHMM, "crf": ManyTagCRF, "encoder": ManyTagPretrainedCRF
}  # fmt: skip


def recipe_for(architecture: Architecture) -> type[Recipe]:
    recipes = SHORTLISTED if architecture.shortlist else AWESOME
    if architecture.encoder:
        return recipes["encoder"]
    return (recipes if architecture.awesome else PLAIN)[architecture.kind]


def design(kind: str, num_tags: int, unigram: bool, order: int | None, *rest: Any) -> Architecture:
    """Turn a constructor's arguments into an architecture. The recipe fills in each None."""
    awesome, rnn_dim, tag_dim, fine_tune, encoder, ablate, shortlist = rest
    by_counting = not (tag_dim or {"dictionary", "interpolation"} & {*ablate})
    able = bool(encoder or (awesome and (kind == "crf" or by_counting)))
    if shortlist and not able:
        raise UsageError("shortlists need an encoder or an awesome model, and an HMM of counts")
    shortlist = able and num_tags > MANY_TAGS if shortlist is None else bool(shortlist)
    recipe = recipe_for(Architecture(kind, awesome=awesome, encoder=encoder, shortlist=shortlist))
    order = 0 if unigram else recipe.order if order is None else order
    sizes = recipe.rnn_dim if rnn_dim is None else rnn_dim, tag_dim
    encoder = encoder and str(encoder)
    return Architecture(kind, order, awesome, *sizes, fine_tune, encoder, (*ablate,), shortlist)
