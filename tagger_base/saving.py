"""Model files of formats 2 and 3 call `tagger_base.saving.rebuild`."""

from tagger.storage.saving import rebuild  # noqa: F401
