"""All of the tagger but the course's own modules. docs/architecture.md has a map."""

__version__ = "1.0.0"
