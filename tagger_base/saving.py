"""Model files of format 2 call `tagger_base.saving.rebuild`."""

from tagger.storage.saving import rebuild  # noqa: F401
