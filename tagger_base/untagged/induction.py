from tagger.workflows.induce import Unsorted, induce  # noqa: F401
