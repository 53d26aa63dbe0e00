"""Another name for tagger_base/model.py. Model files of format 1 call `model.rebuild`."""

from tagger_base.model import MIN_TOKENS_FOR_KERNELS, Model, observed_scores  # noqa: F401
from tagger_base.saving import rebuild  # noqa: F401
