"""Another name for tagger/model.py. Model files of format 1 call `model.rebuild`."""

from tagger.model import Model  # noqa: F401
from tagger.inference.backends import MIN_TOKENS_FOR_KERNELS  # noqa: F401
from tagger.storage.saving import rebuild  # noqa: F401
from trellis import observed_scores  # noqa: F401
