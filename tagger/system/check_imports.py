"""Imported before `corpus` or `trellis`, this says so if another file of that name hides ours."""

from tagger.system.imports import SHARED, refuse_hidden

refuse_hidden(*SHARED)
