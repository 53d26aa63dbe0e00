"""Turn an awesome HMM into the one for hundreds of tags, when further training brings that many.

A few sentences of morphology have few tags, so a growing corpus starts with whole tables. Those
soon fill the memory. Both HMMs are estimated from the same counts, so nothing is lost by changing.
"""

from dataclasses import replace

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.errors import log
from tagger.layers.config import FeatureSet
from tagger.options import TrainOptions
from tagger.scorers.base import copy_into_corners
from tagger.scorers.hmm_base import HMMScorer
from tagger.scorers.kinds import choose_architecture
from tagger.scorers.many_tags.hmm import SparseHMMScorer
from tagger.settings import MANY_TAGS
from tagger.system.signals import uninterrupted
from tagger.workflows.building import needs_whole_tables


def outgrows_its_tables(model: Model, corpus: TaggedCorpus, options: TrainOptions) -> bool:
    """Would a new HMM with all these tags be the one for hundreds, where this one is not?"""
    built, num_tags = model.architecture, len({*model.tags, *corpus.tags})
    if model.conditional or built.shortlist or not len(model.tags) <= MANY_TAGS < num_tags:
        return False
    anew = choose_architecture(
        "hmm", num_tags, awesome=built.awesome, tag_dim=built.tag_dim, ablate=built.ablate
    )
    return anew.shortlist and not needs_whole_tables(options, num_tags)


@uninterrupted()
def drop_tables(model: Model) -> None:
    """Rebuild the model in place, from its counts."""
    log.info("the tags now pass %d, so this becomes the HMM for hundreds of tags", MANY_TAGS)
    text, smoothing, device = model.parts.text_counts, model.smoothing, model.device
    architecture = replace(model.architecture, shortlist=True)
    old, features = model.scorer, FeatureSet(tokens=model.config.features.tokens)
    config = replace(model.config, architecture=architecture, features=features, loading=False)
    model.use_config(config, model.scheme)
    assert isinstance(model.scorer, SparseHMMScorer) and text is not None
    model.scorer.start_from(text)
    if model.scorer.feature_guesser and isinstance(old, HMMScorer) and old.feature_guesser:
        copy_into_corners(model.scorer.feature_guesser, old.feature_guesser)
    model.to(device)
    model.smoothing = smoothing
