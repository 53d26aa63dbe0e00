from tagger.workflows.teach import Lesson  # noqa: F401
