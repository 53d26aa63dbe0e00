"""Another name for tagger_base/decoding.py."""

from tagger_base.decoding import best_taggings, decode, repair  # noqa: F401
