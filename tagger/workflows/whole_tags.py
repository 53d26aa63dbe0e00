"""Train a model of several columns further, on a corpus that has only some of them."""

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.decoding.columns import ChosenColumns
from tagger.errors import log
from tagger.formats.options import joint_names
from tagger.settings import JOINT
from tagger.workflows.columns import columns_like, show_by_default, shown_by_default
from tagger.workflows.knowledge import fill_tags


def with_whole_tags(model: Model, corpus: TaggedCorpus) -> TaggedCorpus:
    """If the corpus has only some of the model's columns, have the model fill in the others.

    Otherwise a bare NOUN would be learned as a new tag, and a rival to the model's own nouns.
    A model that shows only some columns by default shows the corpus's from now on.
    """
    chosen = _columns_in(model, corpus)
    if chosen is None:
        return corpus
    log.info("%s has the tags of %s, so the model fills in the rest", corpus.name, chosen)
    if shown_by_default(model) not in ([], chosen.names):
        log.info("the model will give the tags of %s by default", chosen)
        show_by_default(model, chosen.names)
    sentences = [
        [(word, tag and chosen.with_gaps(tag)) for word, tag in zip(passage.words, passage.tags)]
        for passage in corpus.passages
    ]
    taggings = [
        [given and whole for given, whole in zip(passage.tags, filled)]
        for passage, filled in zip(corpus.passages, fill_tags(model, sentences))
    ]
    return corpus.retagged(taggings, model.tagset)


def _columns_in(model: Model, corpus: TaggedCorpus) -> ChosenColumns | None:
    """Files of whole tags may be among the corpus's, and do not count."""
    joints = len(joint_names(model.columns)) - 1
    if joints < 1:
        return None
    tags = (tag for passage in corpus.passages for tag in passage.tags)
    return columns_like(model, (tag for tag in tags if tag and tag.count(JOINT) < joints))
