"""Earlier names for what is in tagger/workflows/induce.py."""

from tagger.workflows.induce import induce, with_classes  # noqa: F401

Unsorted = with_classes
