"""The table of the kinds of model: each one's scorer, and its defaults."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tagger.errors import UsageError
from tagger.schemes import OUTSIDE, detect_scheme
from tagger.scorers.base import Scorer
from tagger.scorers.encoder_crf import AwesomeScorer, PretrainedScorer
from tagger.scorers.entity_crf import EntityScorer
from tagger.scorers.many_tags.crf import PartsScorer, PretrainedPartsScorer
from tagger.scorers.many_tags.hmm import SparseHMMScorer
from tagger.settings import MANY_TAGS, Architecture


class Kind(NamedTuple):
    scorer: type[Scorer] | None = None  # None is the handout's own, in hmm.py or crf.py
    order: int = 1
    rnn_dim: int = 0
    takes_lexicon: bool = True


KINDS = {
    "hmm": Kind(),
    "awesome hmm": Kind(order=2, takes_lexicon=False),
    "awesome hmm, many tags": Kind(SparseHMMScorer, order=2, takes_lexicon=False),
    "crf": Kind(rnn_dim=64),
    "awesome crf": Kind(AwesomeScorer, rnn_dim=48),
    "awesome crf, entities": Kind(EntityScorer, rnn_dim=48),
    "awesome crf, many tags": Kind(PartsScorer, rnn_dim=64),
    "encoder": Kind(PretrainedScorer, takes_lexicon=False),
    "encoder, many tags": Kind(PretrainedPartsScorer, takes_lexicon=False),
}


def kind_of(architecture: Architecture) -> Kind:
    name = architecture.kind
    if architecture.encoder:
        name = "encoder"
    elif architecture.awesome:
        name = f"awesome {name}"
    if architecture.shortlist:
        name += ", many tags"
    elif architecture.entities:
        name += ", entities"
    return KINDS[name]


def suited_to(architecture: Architecture, tags: Sequence[str]) -> Architecture:
    """A new awesome CRF whose tags mark entities is of the kind for those."""
    is_able = kind_of(architecture).scorer is AwesomeScorer
    if is_able and detect_scheme(tags) and any(tag in OUTSIDE for tag in tags):
        return replace(architecture, entities=True)
    return architecture


def choose_architecture(
    kind: str,
    num_tags: int,
    *,
    order: int | None = None,
    awesome: bool = False,
    rnn_dim: int | None = None,
    tag_dim: int = 0,
    fine_tune: bool = False,
    encoder: str | None = None,
    ablate: Sequence[str] = (),
    shortlist: bool | None = None,
) -> Architecture:
    """Turn a constructor's arguments into an architecture. The table fills in each None."""
    needs_tables = kind == "hmm" and bool(tag_dim or {"dictionary", "interpolation"} & {*ablate})
    can_shortlist = bool(encoder) or (awesome and not needs_tables)
    if shortlist is None:
        shortlist = can_shortlist and num_tags > MANY_TAGS
    elif shortlist and not can_shortlist:
        raise UsageError("shortlists need an encoder or an awesome model, and an HMM of counts")
    usual = kind_of(Architecture(kind, awesome=awesome, encoder=encoder, shortlist=shortlist))
    return Architecture(
        kind,
        order=usual.order if order is None else order,
        awesome=awesome,
        rnn_dim=usual.rnn_dim if rnn_dim is None else rnn_dim,
        tag_dim=tag_dim,
        fine_tune=fine_tune,
        encoder=str(encoder) if encoder else None,  # it may be a folder's Path
        ablate=tuple(ablate),
        shortlist=bool(shortlist),
    )
