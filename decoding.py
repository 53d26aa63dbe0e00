"""Another name for tagger/decoding/decoders.py."""

from tagger.decoding.decoders import best_taggings, decode, repair  # noqa: F401
