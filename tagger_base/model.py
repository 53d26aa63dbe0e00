"""Another name for tagger/model.py."""

from tagger.model import Model  # noqa: F401
