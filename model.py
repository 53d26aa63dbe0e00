"""Another name for tagger/model.py. Model files of format 1 call `model.rebuild`."""

from tagger.model import MIN_TOKENS_FOR_KERNELS, Model, observed_scores  # noqa: F401
from tagger.storage.saving import rebuild  # noqa: F401
